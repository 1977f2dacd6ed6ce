"""A network placed in a space, with every number filled in: what the methods step."""
