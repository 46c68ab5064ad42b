"""Searches for portfolios, roadmaps and attack paths."""
