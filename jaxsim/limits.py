"""Bounds on what a flag or an argument may ask for."""

MAX_ADVERSARIES = 20
LIKELY_ADVERSARIES = 10  # how many a plan faces, unless the user sets another number
STANDARD_BUDGET = 100  # the relative effort that a plan may spend in a cycle, by default
MAX_BUDGET = 10_000
MAX_ADVERSARY_BUDGET = 1_000
MAX_SEED = 2**31 - 1
NODE_LIMIT = 200_000  # portfolios that one exact search may try, by default
EXACT_EPISODES = 1_000_000  # how many of an evaluation's episodes get exact risk, by default
MAX_NODES = 10**9
MAX_CYCLES = 20
MONTHS = 12  # in a year, and in a cycle by default
MAX_CYCLE_MONTHS = 60
MAX_ITEMS = 1_000  # that may be asked for as the limit on one cycle's work
MAX_ADDED_ITEMS = 100  # work items of a user's own
MAX_ITEM_NAME = 80  # characters in the name of one of those
MAX_ITEM_TEXT = 2_000  # characters in any other of its cells
MAX_ORGANISATIONS = 1_000  # in a fleet
MAX_SIZE = 10**12  # of one of them
MAX_NAME = 200  # characters in an organisation's name
MAX_MONEY = 10**12  # a cost or a budget in the user's own unit
MAX_PLANT_LOSS = 100  # times the loss from an incident in the office
MAX_OFFERED = 100  # techniques among which an adversary chooses
YEARS = 3  # over which running costs and savings are counted
MAX_YEARS = 30
MAX_INCIDENTS = 100  # in a year
DONE = 0.89  # work that is deployed this far counts as finished, since tiers show at most 90%
