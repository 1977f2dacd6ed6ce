"""From a file with the spatial package to a core model and its sidecar settings."""
