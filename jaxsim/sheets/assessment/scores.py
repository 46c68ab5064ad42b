"""From what a cell says to a tier."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass

from jaxsim.errors import InputError, quoted
from jaxsim.files.text import plain
from jaxsim.sheets.tables.vocabulary import means, words

TIERS = (1.0, 4.0)
_ERROR = re.compile(
    r"#(div/0!|n/a|name\?|null!|num!|ref!|value!|spill!|calc!|error!|wert!|nv)|err:\d+"
)
_CACHED = 1 << 14
_UNSCORED = re.compile(
    r"|[-?~]+|n[/.]? ?a\.?|null|nan|tb[dc]|unknown|out of scope|excluded"
    r"|not (yet )?(applicable|assessed|scored|rated|evaluated|in scope)"
    r"|(n/a|not applicable|out of scope) ?[-:(].*"
)
_NUMBER = r"-?(?:\d{1,9}(?:[.,]\d*)?|[.,]\d+)(?:e[+-]\d\d?)?"
_SCORE = re.compile(
    rf"(?:(?:tier|level|nivel|nível|niveau|stufe|t|l) ?)?(?P<value>{_NUMBER}) ?(?P<percent>%)?"
    rf"(?: ?(?:/|of|out of) ?(?P<top>{_NUMBER}))?(?:[ :.=()-]+(?P<label>[^\W\d_][^\d]*))?\)?"
)
_NAME_FIRST = re.compile(rf"([^\W\d_][^\d(]*?) ?\((?:tier |level )?({_NUMBER})\)")


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _normal(text: str) -> str:
    return plain(text[:200]).casefold().lstrip("'")


def named_tier(text: str) -> int | None:
    return next((tier for tier in range(1, 5) if means(text, f"tier {tier}")), None)


def is_error(cell: str) -> bool:
    """A formula that failed, such as #DIV/0!."""
    return bool(_ERROR.fullmatch(_normal(cell)))


@functools.lru_cache(_CACHED)
def is_unscored(cell: str) -> bool:
    text = _normal(cell).replace("_", " ")
    return bool(_UNSCORED.fullmatch(text)) or is_error(cell) or means(cell, "out")


@functools.lru_cache(_CACHED)
def _parsed(cell: str) -> re.Match[str] | None:
    text = _normal(cell)
    swapped = _NAME_FIRST.fullmatch(text)
    return _SCORE.fullmatch(f"{swapped[2]} {swapped[1]}" if swapped else text)


def is_score(cell: str) -> bool:
    return bool(_parsed(cell) or named_tier(cell))


def number_in(cell: str) -> float | None:
    return _number(match["value"]) if (match := _parsed(cell)) else None


def key_of(text: str) -> str | float:
    text = _normal(text)
    return _number(text) if re.fullmatch(_NUMBER, text) else words(text) or text.strip("\ufe0f")


def parse_scale(text: str) -> tuple[float, float]:
    match = re.fullmatch(rf"({_NUMBER}) ?(?:-|to|:) ?({_NUMBER})%?", _normal(text))
    if not match or _number(match[1]) >= _number(match[2]):
        raise InputError(f"--scale {quoted(text)}: give the lowest and highest score, as in 0-5.")
    return _number(match[1]), _number(match[2])


def parse_mapping(text: str) -> dict[str, float | None]:
    """`None=1,Defined=2.5,Skipped=NA`"""
    pairs = [part.rpartition("=") for part in re.split(r"[,;](?=[^=]*=)", text)]
    mapping: dict[str, float | None] = {}
    for word, _, tier in pairs:
        if not word.strip() or not (
            is_unscored(tier) or re.fullmatch(r"\d+(\.\d*)?", tier.strip())
        ):
            raise InputError(f"--map {quoted(text)}: give pairs such as None=1,Defined=2.5.")
        if word.strip() in mapping:
            raise InputError(f"--map: {quoted(word)} is given twice.")
        mapping[word.strip()] = None if is_unscored(tier) else float(tier)
    return mapping


@dataclass(frozen=True)
class Scale:
    ends: tuple[float, float] | None  # None for NIST's tiers
    mapping: Mapping[str | float, float | None]
    origin: str = ""  # where the file states it
    statuses: str = ""  # the words that our own table turned into tiers, and how

    @classmethod
    def of(
        cls,
        scale: str | tuple[float, float] | None,
        mapping: str | Mapping[str, float | None] | None,
    ) -> "Scale":
        pairs = parse_mapping(mapping) if isinstance(mapping, str) else mapping or {}
        for word, tier in pairs.items():
            if tier is not None and not TIERS[0] <= tier <= TIERS[1]:
                raise InputError(f"--map: {quoted(word)} is {tier:g}, but tiers run from 1 to 4.")
        if scale is not None and not isinstance(scale, str):
            scale = "{:f}-{:f}".format(*scale)
        ends = None if scale is None else parse_scale(scale)
        return cls(ends, {key_of(str(word)): tier for word, tier in pairs.items()})

    @property
    def is_assumed(self) -> bool:
        return not (self.ends or self.mapping or self.origin)

    def describe(self) -> str:
        source = f", from {self.origin}" if self.origin else ""
        if self.statuses:
            return f"as words of status, which became these tiers: {self.statuses}"
        if self.ends:
            low, high = self.ends
            return f"on a scale of {low:g} to {high:g}{source}, spread evenly over tiers 1 to 4"
        if self.mapping:
            return "turned into tiers by --map"
        return (
            f"as tiers 1 to 4{source or ' (if the scale is another, give it, as in --scale 0-4)'}"
        )

    def tier(self, cell: str) -> float | None:
        """None for a cell that holds no score. A ValueError says why one cannot be read."""
        match, key = _parsed(cell), key_of(cell)
        for known in (key, _number(match["value"]) if match else key):
            if known in self.mapping:
                return self.mapping[known]
        if is_unscored(cell):
            return None
        if self.mapping and (not match or any(isinstance(k, float) for k in self.mapping)):
            raise ValueError("is not in --map. Add it there")
        if not match and (tier := named_tier(cell)):
            return tier
        if not match:
            raise ValueError(
                "is not a number or one of NIST's tier names. Correct it, or give each word's "
                "tier with --map, as in --map None=1,Defined=2.5"
            )
        value, (low, high) = _number(match["value"]), self.ends or TIERS
        named = named_tier(match["label"] or "") or value
        other_top = match["top"] and _number(match["top"]) != high
        if not self.ends and (
            other_top or match["percent"] or named != value or not low <= value <= high
        ):
            raise ValueError(
                "is not on NIST's tiers of 1 to 4. Give the ends of the scale with --scale, as in "
                "--scale 0-5, or an uneven one with --map"
            )
        if other_top or not low <= value <= high:
            raise ValueError(f"does not fit the scale {low:g}-{high:g}. Correct it, or --scale")
        return 1 + 3 * (value - low) / (high - low)
