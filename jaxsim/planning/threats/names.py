"""Adversaries, sectors and countries, as users write them."""

import re

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.places import SECTOR_WORDS, SECTORS, find_country, find_sector
from jaxsim.knowledge.threats.records import FRAUD, FRAUD_ALIASES
from jaxsim.model.adversaries import adversary_name

_GENERIC_ENDING = re.compile(r"(ransomware|group|gang|crew|affiliates?)+$")


def _spelling(name: str) -> str:
    return "".join(c for c in name.casefold() if c.isalnum())


def _names(pack: Pack, entry: str) -> tuple[list[str], list[str]]:
    """Its own names, and its aliases."""
    known = [x for x in (pack.catalogue.groups.get(entry), pack.operations.get(entry)) if x]
    own = [entry, adversary_name(pack, entry), *(x.name for x in known)]
    return own, [*FRAUD_ALIASES] if entry == FRAUD else [a for x in known for a in x.aliases]


def find_adversary(pack: Pack, text: str) -> str:
    """A group or an operation, by ID or own name, else by an alias that only one of them has."""
    c, wanted = pack.catalogue, _spelling(text)
    if (successor := c.revoked.get(wanted.upper())) in c.groups:
        return successor
    names = {entry: _names(pack, entry) for entry in pack.adversaries}
    for form in filter(None, (wanted, _GENERIC_ENDING.sub("", wanted[:200]))):
        for rank in range(2):
            found = [entry for entry, own in names.items() if form in map(_spelling, own[rank])]
            if len(found) > 1:
                both = " and ".join(f"{adversary_name(pack, entry)} ({entry})" for entry in found)
                raise InputError(f"the adversary {quoted(text)} may mean {both}. Give the ID.")
            if found:
                return found[0]
    hint = suggestion(text, (name for own, others in names.values() for name in (*own, *others)))
    typical = " For a crew that is not listed, give ransomware." * bool(pack.operations)
    raise InputError(
        f"{c.domain} ATT&CK {c.version} has no group {quoted(text)}."
        f"{hint or ' Give its ATT&CK ID, or describe it with --layer.'}{typical}"
    )


def checked_sector(text: str) -> str:
    if sector := find_sector(text):
        return sector
    hint = suggestion(text, SECTOR_WORDS, cutoff=0.75)
    raise InputError(f"unknown --sector {quoted(text)}.{hint} The sectors: {listed(SECTORS, 30)}.")


def checked_country(text: str) -> str:
    if country := find_country(text):
        return country
    raise InputError(f"unknown --country {quoted(text)}. Give its English name or its ISO code.")
