"""From sympy expressions to compiled code, and the cache that keeps it."""
