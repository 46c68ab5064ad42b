"""Shares and amounts of money, as they are written around the world.

A column is read as a whole, since one cell often shows what another means.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from jaxsim.errors import InputError, quoted
from jaxsim.files.text import plain
from jaxsim.limits import MAX_MONEY
from jaxsim.sheets.tables.vocabulary import means

_SIGNS = {"$": "$", "€": "EUR", "£": "GBP", "¥": "¥", "₹": "INR", "₩": "KRW", "zł": "PLN"}
_SIGNS |= {"US$": "USD", "C$": "CAD", "A$": "AUD", "R$": "BRL", "kr": "kr", "kr.": "kr"}
_SIGNS |= {"euro": "EUR", "euros": "EUR", "Euro": "EUR", "Euros": "EUR", "dollars": "$"}
# A sign that several currencies share agrees with the code of any of them.
_SHARED = {"$": "USD CAD AUD NZD SGD HKD MXN", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK"}
_MULTIPLES = {"k": 3, "m": 6, "mn": 6, "mio": 6, "mio.": 6, "million": 6, "bn": 9}
_UNIT = rf"(?:{'|'.join(map(re.escape, sorted(_SIGNS, key=len, reverse=True)))}|[A-Za-z]{{3}})"
_AMOUNT = re.compile(
    rf"(?P<before>{_UNIT})? ?(?P<digits>[\d.,][\d.,' \u2019]{{0,30}}?)(?:[.,]-+)?"
    rf"(?:[eE]\+?(?P<power>\d\d?))? ?(?P<times>(?i:{'|'.join(map(re.escape, _MULTIPLES))}))? ?"
    rf"(?P<after>{_UNIT})?"
)
_GROUPED = r"[1-9]\d{{0,2}}(?:(?:{0}\d\d)*{0}\d{{3}}|(?:{0}\d{{3}})+)"  # India's pairs too
_SHARE = re.compile(r"(\d{1,3}(?:[.,]\d*)?(?:e[+-]\d\d?)?|[.,]\d+) ?(%)?", re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent|pct|prozent|pourcent|porcent", re.IGNORECASE)
_HIGHEST_TIER = 5

Cells = Mapping[str, str]  # each one's place, and its text


def shares_in(cells: Cells, heading: str, typed: bool = False) -> dict[str, float]:
    """From 0 to 1, out of `20 %`, `0.2`, `20`, yes and no.

    A workbook keeps 20% as 0.2, so a heading in per cent is believed only if the cells are `typed`.
    """
    found, bare = {}, {}
    for place, text in cells.items():
        if match := _SHARE.fullmatch(plain(text).lstrip("'")):
            value = float(match[1].replace(",", "."))
            if value > 100:
                raise InputError(f"{place}: {quoted(text)} is more than 100%.")
            found[place] = round(value / 100, 12)
            if not match[2]:
                bare[place] = value
        elif means(text, "yes") or means(text, "no"):
            found[place] = float(means(text, "yes"))
        else:
            raise InputError(
                f"{place}: {quoted(text)} is no share. Give one such as 20%, or yes or no."
            )
    percent = bool(_PERCENT.search(heading))
    if (top := max(bare.values(), default=0)) <= 1 and not (typed and percent and top):
        return found | bare
    fractions = any(0 < value < 1 for value in bare.values())
    for place, value in bare.items():  # the column is in per cent, unless it holds tiers
        whole = typed and percent and value == 1 and not fractions
        if (0 < value <= 1 and not whole) or (value == top <= _HIGHEST_TIER and not percent):
            raise InputError(
                f"{place}: {quoted(cells[place])} may be a share, a percentage or a level. "
                "Write the column's figures with a % sign."
            )
    return found


def currency_named(text: str | None) -> str | None:
    import pycountry

    if not text or text in _SIGNS:
        return _SIGNS.get(text or "")
    return text.upper() if pycountry.currencies.get(alpha_3=text) else "?"


def heading_currency(heading: str) -> str | None:
    named = (
        currency_named(word) for word in re.findall(r"[A-Z]{0,2}\$|[€£¥₹₩]|\b[A-Z]{3}\b", heading)
    )
    return next((currency for currency in named if currency != "?"), None)


@dataclass(frozen=True)
class _Amount:
    readings: dict[str, Decimal]  # by the decimal mark that each takes
    currency: str | None
    multiplied: bool  # as `1.5k` is, whose mark says nothing of how other cells are written


def _amount(place: str, text: str) -> _Amount:
    match = _AMOUNT.fullmatch(plain(text[:100]).lstrip("'"))
    readings, signs = (
        {},
        {currency_named(match[side]) for side in ("before", "after")} if match else set(),
    )
    for mark, other in ((".", ","), (",", ".")) if match and "?" not in signs else ():
        assert match
        digits = match["digits"].strip()
        grouped = _GROUPED.format(f"[{other}' \u2019]")
        if re.fullmatch(rf"(?=.*\d)({grouped}|\d*)([{mark}]\d*)?", digits):
            value = Decimal(re.sub(rf"[^\d{mark}]", "", digits).replace(mark, "."))
            power = int(match["power"] or 0) + _MULTIPLES.get((match["times"] or "").lower(), 0)
            readings[mark] = value.scaleb(power)
    if not readings:
        raise InputError(f"{place}: {quoted(text)} is no amount. Give one figure, such as 12000.")
    return _Amount(
        readings,
        max(signs - {None}, key=lambda s: s not in _SHARED, default=None),
        bool(match and (match["times"] or match["power"])),
    )


def _one_currency(amounts: Mapping[str, _Amount], heading: str) -> str | None:
    known = heading_currency(heading)
    for place, own in ((p, a.currency) for p, a in amounts.items() if a.currency):
        if known is None or (own != known and own in _SHARED.get(known, "").split()):
            known = own
        elif own != known and known not in _SHARED.get(own, "").split():
            raise InputError(
                f"{place}: this cost is in {own}, and others are in {known}. Use one currency."
            )
    return known


def _settled(own: _Amount, marks: set[str], currency: str | None, delimiter: str) -> set[Decimal]:
    """What is left of its readings, given the decimal `marks` that the other cells show."""
    values = set(own.readings.values())
    if len(values) == 1 or len(marks) > 1:
        return values
    if marks:  # money has no three decimals, so only thousands or a multiple are believed
        value = own.readings[min(marks)]
        return {value} if value == max(values) or (own.multiplied and not currency) else values
    dotted = own.readings[","] > own.readings["."]
    usual = currency not in (None, "$", "GBP", "USD") if dotted else currency or delimiter != ";"
    return {max(values)} if usual and not own.multiplied else values


def amounts_in(
    cells: Cells, heading: str, delimiter: str, times: Mapping[str, Decimal] | None = None
) -> tuple[dict[str, Decimal], str | None]:
    """To the cent, with their currency if any is named. Each is multiplied by its `times`.

    `12,000` and `12.000` are settled by the other cells, or else by what is usual for the currency.
    """
    amounts = {place: _amount(place, text) for place, text in cells.items()}
    currency, found = _one_currency(amounts, heading), {}
    marks = {next(iter(a.readings)) for a in amounts.values() if len(a.readings) == 1}
    for place, own in amounts.items():
        text, factor = quoted(cells[place]), (times or {}).get(place, Decimal(1))
        if factor >= 1000 and own.multiplied:
            raise InputError(f"{place}: {text} is in thousands or more, and so is its heading.")
        values = _settled(own, marks, currency, delimiter)
        if factor >= 1000 and len(set(own.readings.values())) > 1:  # three decimals are likely here
            values = {own.readings[min(marks)]} if len(marks) == 1 else set(own.readings.values())
        if len(values) > 1:
            raise InputError(
                f"{place}: {text} may mean {min(values).normalize():f} or {max(values):f}. "
                "Write it with no mark between the thousands."
            )
        if (value := values.pop() * factor) > MAX_MONEY:
            raise InputError(f"{place}: {text} is above the limit of {MAX_MONEY:,}.")
        found[place] = value.quantize(Decimal("0.01"), ROUND_HALF_UP)
    return found, currency


def amount_in(text: str, place: str, currency: str | None = None) -> tuple[float, str | None]:
    """One amount that is typed as on a sheet, and the currency that it names itself."""
    own = _amount(place, text).currency
    return float(amounts_in({place: text}, own or currency or "", ",")[0][place]), own


def same_currency(one: str | None, other: str | None) -> bool:
    """Whether they may be the same, as `$` and USD may."""
    shared = any(b in _SHARED.get(a or "", "").split() for a, b in ((one, other), (other, one)))
    return one == other or not (one and other) or shared
