"""How the adversaries of each sector first try to get in."""

import numpy as np

from eval.advice.methods import Trial

# By parent technique, in the classes for which shares of real breaches are published.
WAYS_IN = {"exploits": "T1190", "valid accounts": "T1078", "phishing": "T1566"}


def first_moves(trial: Trial, sector: str) -> dict[str, float]:
    """The share of first attempts, with each adversary counted by its weight."""
    model, weights = trial.cast(sector)
    c = model.campaigns
    chance = weights @ [c.behaviour.next_move(c.vocabulary, g)[0] for g in range(len(weights))]
    parents = np.array([t.partition(".")[0] for t in model.techniques])[c.vocabulary.technique]
    found = {name: float(chance[parents == t].sum()) for name, t in WAYS_IN.items()}
    return found | {"other": float(chance[~np.isin(parents, [*WAYS_IN.values()])].sum())}
