"""What the user says of money, beside the costs."""

from dataclasses import dataclass

from jaxsim import limits
from jaxsim.errors import InputError, check_range, quoted
from jaxsim.planning.money.published import DOLLARS, mean_loss
from jaxsim.planning.records import LossLevel
from jaxsim.sheets.controls.figures import amount_in, same_currency

Amount = float | str  # as text, it is typed as on the controls sheet
INCIDENTS = "The number of incidents in a year"
MOST_SPREAD = 10_000  # a bad loss, in typical ones


@dataclass(frozen=True)
class MoneyFigures:
    years: int = limits.YEARS
    revenue: float | None = None  # in US dollars
    own: LossLevel | None = None


def _amount(
    given: Amount, name: str, currency: str | None, why: str = ""
) -> tuple[float, str | None]:
    """Return an amount and its currency. `why` says what settles the currency that is needed."""
    value, named = amount_in(given, name, currency) if isinstance(given, str) else (given, None)
    check_range(name, value, 0, limits.MAX_MONEY, whole=False)
    if not value:
        raise InputError(f"{name} is 0. Give an amount above that, or leave it out.")
    if not same_currency(named, currency):
        raise InputError(
            f"{name} is {quoted(given)}, but it is needed in {currency}{why}. Convert it."
        )
    return float(value), currency or named


def revenue_in_dollars(revenue: Amount) -> float:
    why = ", since the published losses go by revenue in US dollars"
    return _amount(revenue, "The revenue", DOLLARS, why)[0]


def money_figures(
    currency: str | None,
    years: int,
    revenue: Amount | None,
    incidents_per_year: float | None,
    typical_loss: Amount | None,
    bad_loss: Amount | None,
) -> MoneyFigures:
    check_range("years", years, 1, limits.MAX_YEARS)
    dollars = None if revenue is None else revenue_in_dollars(revenue)
    if incidents_per_year is None and typical_loss is None and bad_loss is None:
        return MoneyFigures(years, dollars)
    if incidents_per_year is None or typical_loss is None or bad_loss is None:
        raise InputError(
            "Your own figures need the incidents in a year, the typical loss and the bad loss."
        )
    check_range(INCIDENTS, incidents_per_year, 0, limits.MAX_INCIDENTS, whole=False)
    why = ", the currency of your " + ("costs" if currency else "typical loss")
    median, currency = _amount(typical_loss, "The typical loss", currency, why)
    bad, currency = _amount(bad_loss, "The bad loss", currency, why)
    if not median <= bad <= MOST_SPREAD * median:
        raise InputError(
            f"The bad loss is {bad:,.0f} and the typical one {median:,.0f}. One incident in twenty "
            f"is worse than the bad one, so give 1 to {MOST_SPREAD:,} times the typical loss."
        )
    own = LossLevel(
        name="own",
        title="Your own figures",
        source="you",
        read="as you gave them",
        currency=currency,
        incidents_per_year=float(incidents_per_year),
        mean=mean_loss(median, bad),
        median=median,
        bad=bad,
    )
    return MoneyFigures(years, dollars, own)
