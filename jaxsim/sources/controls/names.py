"""Mitigations by ID, by ATT&CK's name or by an everyday one."""

import re
from collections.abc import Iterable

from jaxsim.errors import InputError, quoted, suggestion
from jaxsim.sources.catalogue import Catalogue
from jaxsim.sources.guidance import everyday_names
from jaxsim.sources.tables.vocabulary import words

_ID = re.compile(r"(?<![a-z0-9])m ?(\d{4})(?!\d)")
_LONGEST = 120


def _spelling(text: str) -> str:
    return words(text).replace(" ", "")


class MitigationNames:
    """Where the domains are joined, a name with no mark of IT or OT is IT's."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.known, everyday = catalogue, dict[str, str](), everyday_names()
        self.shown = [*catalogue.mitigations.values()]
        for m, official in catalogue.mitigations.items():
            bare, _, side = official.rpartition(" (") if catalogue.plant else (official, "", "")
            own = (everyday[m].name, *everyday[m].other_names) if m in everyday else ()
            self.shown += own
            for name in (bare, *own):
                for form in (name, f"{name} {side}", f"{side} {name}"):
                    self.known.setdefault(_spelling(form), m)

    def find(self, text: str) -> tuple[str, ...]:
        """The one that a cell names, also as in `MFA (M1032)` or `Data Backup (backups)`."""
        if len(text) > _LONGEST:
            return ()
        if found := self.known.get(_spelling(text)):
            return (found,)
        ids = {f"M{number}" for number in _ID.findall(words(text))}
        parts = {self.known.get(_spelling(part)) for part in re.split(r"[()]| - |: ", text) if part}
        named = {m for m in ids or parts if m in self.catalogue.mitigations}
        return (str(named.pop()),) if len(named) == 1 and len(ids) <= 1 else ()

    def checked(self, text: str, place: str) -> str:
        if found := self.find(text):
            return found[0]
        hint = suggestion(text, self.shown) or " Give its ATT&CK ID."
        raise InputError(f"{place}: {quoted(text)} is no {self.catalogue.domain} mitigation.{hint}")

    def in_lists(self, texts: Iterable[str], place: str) -> frozenset[str]:
        """Each text may list several, with commas or semicolons."""
        parts = (part.strip() for text in texts for part in re.split(r"[,;|]", text))
        return frozenset(self.checked(part, place) for part in parts if part)
