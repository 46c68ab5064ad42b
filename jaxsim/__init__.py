"""Decide which security work to do next."""
