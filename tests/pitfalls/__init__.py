"""Faults that other simulators have had, each tried under every method that it can touch."""
