"""Searches for the best portfolio of one cycle."""
