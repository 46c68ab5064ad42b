"""Shares and amounts of money, as they are written around the world.

A column is read as a whole, since one cell often shows what another means.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from jaxsim.errors import InputError, quoted
from jaxsim.limits import MAX_MONEY
from jaxsim.sources.tables.vocabulary import means
from jaxsim.sources.text import plain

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
_HIGHEST_TIER = 5

Cells = Mapping[str, str]  # each one's place, and its text


def shares_in(cells: Cells, heading: str) -> dict[str, float]:
    """From 0 to 1, out of `20 %`, `0.2`, `20`, yes and no."""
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
    if (top := max(bare.values(), default=0)) <= 1:
        return found | bare
    for place, value in bare.items():  # the column is in per cent, unless it holds tiers
        if 0 < value <= 1 or (value == top <= _HIGHEST_TIER and "%" not in heading):
            raise InputError(
                f"{place}: {quoted(cells[place])} may be a share, a percentage or a level. "
                "Write the column's figures with a % sign."
            )
    return found


def _currency(text: str | None) -> str | None:
    import pycountry

    if not text or text in _SIGNS:
        return _SIGNS.get(text or "")
    return text.upper() if pycountry.currencies.get(alpha_3=text) else "?"


def _heading_currency(heading: str) -> str | None:
    named = (_currency(word) for word in re.findall(r"[A-Z]{0,2}\$|[€£¥₹₩]|\b[A-Z]{3}\b", heading))
    return next((currency for currency in named if currency != "?"), None)


@dataclass(frozen=True)
class _Amount:
    readings: dict[str, Decimal]  # by the decimal mark that each takes
    currency: str | None


def _amount(place: str, text: str) -> _Amount:
    match = _AMOUNT.fullmatch(plain(text[:100]).lstrip("'"))
    readings, signs = (
        {},
        {_currency(match[side]) for side in ("before", "after")} if match else set(),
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
    return _Amount(readings, max(signs - {None}, key=lambda s: s not in _SHARED, default=None))


def _one_currency(amounts: Mapping[str, _Amount], heading: str) -> str | None:
    known = _heading_currency(heading)
    for place, own in ((p, a.currency) for p, a in amounts.items() if a.currency):
        if known is None or (own != known and own in _SHARED.get(known, "").split()):
            known = own
        elif own != known and known not in _SHARED.get(own, "").split():
            raise InputError(
                f"{place}: this cost is in {own}, and others are in {known}. Use one currency."
            )
    return known


def amounts_in(cells: Cells, heading: str, delimiter: str) -> tuple[dict[str, Decimal], str | None]:
    """To the cent, with their currency if any is named.

    `12,000` and `12.000` are settled by the other cells, or else by what is usual for the currency.
    """
    amounts = {place: _amount(place, text) for place, text in cells.items()}
    currency, found = _one_currency(amounts, heading), {}
    shown = {next(iter(a.readings)) for a in amounts.values() if len(a.readings) == 1}
    for place, own in amounts.items():
        values, text = set(own.readings.values()), cells[place]
        if len(values) > 1:
            thousands, multiplied = max(values), re.search(r"\d ?[kKmM]|\d[eE]", text)
            dollar_like = currency in ("$", "GBP", "USD")
            usual = (
                (currency and not dollar_like) if "." in text else (currency or delimiter != ";")
            )
            if len(shown) == 1 and not (currency and own.readings[min(shown)] != thousands):
                values = {own.readings[min(shown)]}
            elif usual and not shown and not multiplied:
                values = {thousands}
            else:
                low = min(values).normalize()
                raise InputError(
                    f"{place}: {quoted(text)} may mean {low:f} or {thousands:f}. "
                    "Write it with no mark between the thousands."
                )
        if (value := values.pop()) > MAX_MONEY:
            raise InputError(f"{place}: {quoted(text)} is above the limit of {MAX_MONEY:,}.")
        found[place] = value.quantize(Decimal("0.01"), ROUND_HALF_UP)
    return found, currency
