"""Bounds on what a flag or an argument may ask for."""

MAX_ADVERSARIES = 20
LIKELY_ADVERSARIES = 10  # that a plan faces, unless the user sets another number
MAX_BUDGET = 10_000
MAX_ADVERSARY_BUDGET = 1_000
MAX_SEED = 2**31 - 1
NODE_LIMIT = 200_000  # of one search for the optimum, unless the user sets another
EXACT_EPISODES = 1_000_000  # of an evaluation that also get exact risk, unless the user sets more
MAX_NODES = 10**9
MAX_CYCLES = 20
RULES_VERSIONS = (1, 2)
MAX_MONEY = 10**12  # a cost or a budget in the user's own unit
