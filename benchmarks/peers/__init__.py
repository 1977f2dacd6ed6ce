"""Other simulators, which run in a Python of their own."""
