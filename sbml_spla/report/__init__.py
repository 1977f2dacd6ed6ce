"""Advice in words: the report of ``check``, and the sidecar that ``init`` prints."""
