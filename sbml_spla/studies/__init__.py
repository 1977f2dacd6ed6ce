"""Ensembles and sweeps, on threads or on an executor, in memory or streamed to a file."""
