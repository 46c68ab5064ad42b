"""Searches for portfolios, roadmaps and attack paths.

`knapsack`, `beam_search` and its `AttackPaths` are public. The modules are internal.
"""

from jaxsim.search.interface import AttackPaths, beam_search, knapsack

__all__ = ["AttackPaths", "beam_search", "knapsack"]
