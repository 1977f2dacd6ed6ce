"""The sidecar: TOML or a dict, checked and converted to frozen settings."""
