"""Bounds on what a flag or an argument may ask for."""

MAX_ADVERSARIES = 20
MAX_BUDGET = 10_000
MAX_ADVERSARY_BUDGET = 1_000
MAX_SEED = 2**31 - 1
