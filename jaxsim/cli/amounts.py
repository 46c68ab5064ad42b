"""Amounts of money in flags, such as 60k or $60,000."""

import contextlib

from jaxsim.commands import common
from jaxsim.errors import InputError
from jaxsim.limits import MAX_MONEY


class _AmountInCurrency(float):
    currency: str


def budget_amount(text: str) -> float:
    """Parse a plain number, or an amount such as 60k. The result remembers a named currency."""
    if any(character.isalpha() for character in text) or "," in text:
        from jaxsim.sheets.controls.figures import amount_in

        with contextlib.suppress(InputError):
            value, currency = amount_in(text, "--budget")
            if currency is None:
                return value
            amount = _AmountInCurrency(value)
            amount.currency = currency
            return amount
    return common.number(0, MAX_MONEY)(text)


def check_currency(flag: str, amount: float | None, currency: str | None) -> None:
    """Refuse an amount that named another currency than that of the user's costs."""
    from jaxsim.sheets.controls.figures import same_currency

    if isinstance(amount, _AmountInCurrency) and not same_currency(amount.currency, currency):
        raise InputError(
            f"{flag} is in {amount.currency}, but it is needed in {currency}, the currency of "
            "your costs. Convert it."
        )
