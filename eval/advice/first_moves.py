"""How the adversaries of each sector first try to get in."""

from eval.advice.methods import Trial
from eval.evidence.measures import first_attempts

_TITLES = {"exploit": "exploits", "account": "valid accounts", "phishing": "phishing"}


def first_moves(trial: Trial, sector: str) -> dict[str, float]:
    shares = first_attempts(trial.case(trial.cast(sector), trial.assessments[0][1]))
    found = {title: shares[name] for name, title in _TITLES.items()}
    return found | {"other": 1 - sum(found.values())}
