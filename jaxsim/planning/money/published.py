"""Published levels of loss, in US dollars. They were read from model-made conversions."""

import math

from jaxsim.planning.records import LossLevel

DOLLARS = "USD"
READ = "a model-made conversion of the report"
IRIS_CHANCE = 0.093  # of a significant public incident in a year, for a typical firm
# Below this revenue: the multiplier of that chance, the median loss and its 95th percentile.
_IRIS = {
    10e6: (0.60, 357e3, 9.1e6),
    100e6: (0.67, 357e3, 9.1e6),
    1e9: (0.80, 466.7e3, 12.3e6),
    10e9: (1.20, 1.8e6, 61.8e6),
    100e9: (2.49, 2.2e6, 266.2e6),
    math.inf: (3.46, 2.2e6, 266.2e6),
}
# Multipliers of that chance. Which of IRIS's sectors each of ours belongs to is model-labelled.
_IRIS_SECTORS = {
    1.60: "education",
    1.55: "technology telecommunications media",
    1.50: "legal",
    1.44: "finance",
    1.34: "healthcare government defense",
    1.19: "retail",
    1.15: "hospitality",
    1.03: "manufacturing aerospace chemical pharmaceuticals",
    0.94: "entertainment",
    0.92: "agriculture nonprofit",
    0.91: "construction",
    0.78: "transportation",
    0.76: "mining",
    0.62: "utilities energy",
}
# Below this revenue: claims in a year, their mean, and the edition.
_COALITION = {
    25e6: (0.0121, 77e3, 2026),
    100e6: (0.0399, 139e3, 2025),
    math.inf: (0.0572, 268e3, 2026),
}
# Where no revenue is given, the range of losses spans all revenues below this. Above it, IRIS's
# losses are so much larger that the range would say nothing to most users.
USUAL_REVENUE = 1e9
_Z_95 = 1.6448536269514722


def spread(median: float, bad: float) -> float:
    """The sigma of the lognormal loss whose 95th percentile is `bad`."""
    return math.log(bad / median) / _Z_95


def mean_loss(median: float, bad: float) -> float:
    return median * math.exp(spread(median, bad) ** 2 / 2)


def published_levels(revenue: float, sector: str | None) -> list[LossLevel]:
    """Of a typical peer."""
    times, median, bad = next(own for limit, own in _IRIS.items() if revenue < limit)
    times *= next((x for x, names in _IRIS_SECTORS.items() if sector in names.split()), 1)
    claims, mean, edition = next(own for limit, own in _COALITION.items() if revenue < limit)
    return [
        LossLevel(
            name="iris",
            title="Public incidents",
            source="Cyentia Institute, IRIS 2025",
            read=READ,
            currency=DOLLARS,
            incidents_per_year=-math.log1p(-IRIS_CHANCE * times),
            mean=mean_loss(median, bad),
            median=median,
            bad=bad,
        ),
        LossLevel(
            name="coalition",
            title="Insured claims",
            source=f"Coalition, {edition} Cyber Claims Report",
            read=READ,
            currency=DOLLARS,
            incidents_per_year=claims,
            mean=mean,
        ),
    ]


def levels_without_revenue(sector: str | None) -> list[LossLevel]:
    """Return a typical peer's levels in every band of revenue below `USUAL_REVENUE`."""
    starts = sorted({0, *(limit for limit in (*_IRIS, *_COALITION) if limit < USUAL_REVENUE)})
    return [level for revenue in starts for level in published_levels(revenue, sector)]
