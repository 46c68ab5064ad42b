"""What every format says alike about a fleet."""

from collections.abc import Iterator

from jaxsim.errors import listed
from jaxsim.fleets.records import Fleet, Grantee
from jaxsim.limits import MONTHS
from jaxsim.report.wording import counted, in_currency, size

_SLIGHT = 0.0005  # of relative loss, which would be shown as 0.0 points


def amount(fleet: Fleet, value: float) -> str:
    if fleet.funds.money:
        return in_currency(value, fleet.funds.currency)
    return f"{value:,.1f}".removesuffix(".0")


def _with_unit(fleet: Fleet, value: float) -> str:
    return amount(fleet, value) + " units of effort" * (not fleet.funds.money)


def unit(fleet: Fleet) -> str:
    return (fleet.funds.currency or "your unit") if fleet.funds.money else "relative effort"


def has_sizes(fleet: Fleet) -> bool:
    return len({grantee.size for grantee in fleet.organisations}) > 1


def by_exposure(fleet: Fleet) -> list[Grantee]:
    return sorted(fleet.organisations, key=lambda grantee: -grantee.exposure)


def by_grant(fleet: Fleet) -> list[Grantee]:
    return sorted(by_exposure(fleet), key=lambda grantee: -grantee.grant)


def lead(fleet: Fleet) -> str:
    loss, count = fleet.relative_loss, len(fleet.organisations)
    before, after = f"{loss.before:.1%}", f"{loss.after:.1%}"
    movement = f"stays at {after}" if before == after else f"falls from {before} to {after}"
    return (
        f"With {_with_unit(fleet, fleet.budget)} for {counted(count, 'organisation')}, the "
        f"fleet's expected loss {movement} of a typical peer's."
    )


def over_equal_shares(fleet: Fleet) -> str:
    loss = fleet.relative_loss
    shares = f"Equal shares of {amount(fleet, fleet.funds.equal_share)}"
    gain, equal_gain = loss.equal_split - loss.after, loss.before - loss.equal_split
    if gain < _SLIGHT:
        return f"{shares} would do about as well."
    if equal_gain < _SLIGHT:
        return f"{shares} would buy next to nothing."
    return (
        f"{shares} would leave {loss.equal_split:.1%}. So this split gains {size(gain)}, and "
        f"removes {gain / equal_gain:.0%} more loss with the same budget."
    )


def left_out(fleet: Fleet) -> str:
    """Return the sentence on who has no part in the split, or nothing if all have one."""
    if not (names := [entry.name for entry in fleet.left_out]):
        return ""
    they_get = "it gets" if len(names) == 1 else "they get"
    return f"The split leaves out {listed(names)}, so {they_get} nothing and the rest share it all."


def how_to_answer(fleet: Fleet) -> str:
    """Return how to answer one file's question, or nothing if no question names a flag."""
    if not any(" --" in entry.question for entry in fleet.left_out):
        return ""
    return (
        "A flag for reading applies to every file. To answer for one file alone, correct it, or "
        "run `jaxsim plan FILE --json NAME.json` with the flag, and give that JSON in its place."
    )


def scale(fleet: Fleet) -> str:
    mean = "weighted by their sizes" if has_sizes(fleet) else "which all count alike"
    return (
        "A typical peer has tier 2 throughout and faces the same adversaries. A point is 1% of its "
        f"expected loss. The fleet's loss is the mean over the organisations, {mean}."
    )


def exposure(fleet: Fleet) -> str:
    first = by_exposure(fleet)[0]
    weakest = max(fleet.organisations, key=lambda grantee: grantee.relative_loss.before)
    said = f"{first.name} bears the largest share of the fleet's loss, {first.exposure:.1%}."
    if weakest.relative_loss.before == first.relative_loss.before:
        return f"{said} Its loss is {first.relative_loss.before:.0%} of a typical peer's."
    return (
        f"{said} Leaving size aside, {weakest.name} is the most exposed, at "
        f"{weakest.relative_loss.before:.0%} of a typical peer's loss."
    )


def common_work(fleet: Fleet) -> str:
    if not fleet.common:
        return "The budget buys no work that lowers any organisation's loss."
    first, strongest = fleet.common[0], max(fleet.common, key=lambda work: work.gain)
    said = f"{first.name} is in {first.organisations} of the {len(fleet.organisations)} plans"
    if strongest is first:
        return f"{said}, and gains the most."
    return f"{said}. {strongest.name} gains the most."


def spending(fleet: Fleet) -> Iterator[str]:
    """Yield sentences on what is granted, what is left, and what the grants do not cover."""
    funds = fleet.funds
    unfunded = sum(not grantee.grant for grantee in fleet.organisations)
    left = round(fleet.budget - funds.granted, 2)
    rest = f", which leaves {amount(fleet, left)}" * (left > 0)
    yield f"The grants add up to {_with_unit(fleet, funds.granted)}{rest}."
    if funds.least:
        yield f"Each gets at least {amount(fleet, funds.least)}."
    if unfunded and fleet.common:
        who = "One gets" if unfunded == 1 else f"{unfunded} get"
        yield f"{who} nothing. To give each a least amount, add --least."
    if funds.yearly_cost:
        months = (
            "the first year" if funds.cycle_months == MONTHS else f"{funds.cycle_months} months"
        )
        covered = f"cover {months} of that" if funds.running_inside else "cover none of that"
        bill = amount(fleet, funds.yearly_cost)
        yield f"The work costs {bill} a year to run. The grants {covered}."
    if funds.estimated:
        yield (
            f"{amount(fleet, funds.estimated)} goes to work without a quote, at estimated prices. "
            "To plan without those, add --quoted-only."
        )
    if has_sizes(fleet):
        yield "A size weighs an organisation's loss, and does not change its prices."


def proof(fleet: Fleet) -> Iterator[str]:
    """Yield sentences on what is proved, and what is not."""
    figures, count = fleet.proof, len(fleet.organisations)
    if figures.proved == count:
        yield "Within the model, every organisation's plan is proved the best at its grant."
    else:
        yield (
            f"Within the model, {figures.proved} of the {count} plans are proved the best at their "
            f"grants. The largest gap is {size(figures.largest_gap)}. "
            "Raise --node-limit to search on."
        )
    if figures.split_gap is None:
        yield "The split is the best of those that were tried, and is not proved best of all."
    elif figures.split_gap:
        yield f"No other split does better by more than {size(figures.split_gap)}."
    else:
        yield "No other split does better."
    if figures.equal_split_gap:
        yield (
            f"With longer searches, equal shares might do better by up to "
            f"{size(figures.equal_split_gap)}."
        )
