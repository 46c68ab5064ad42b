"""Readers of what ATT&CK and its Navigator publish."""
