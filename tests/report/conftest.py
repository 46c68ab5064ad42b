from pathlib import Path

import pytest

import jaxsim

QUOTES = Path(__file__).parents[2] / "examples" / "school-quotes.csv"


@pytest.fixture(scope="session")
def school(district):
    """A roadmap with subscriptions, an estimate, and work beyond its core."""
    return jaxsim.plan(
        district,
        sector="school",
        controls=QUOTES,
        budget=120_000,
        cycles=3,
        include=["antivirus"],
        method="exact",
        node_limit=500,
    )
