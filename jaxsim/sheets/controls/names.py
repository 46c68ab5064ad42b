"""Mitigations by ID, by ATT&CK's name or by an everyday one."""

import re
from collections.abc import Iterable, Sequence

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.roles import is_ours
from jaxsim.sheets.guidance import everyday_names, names_of_parts
from jaxsim.sheets.tables.vocabulary import meanings, other_words, words

_ID = re.compile(r"(?<![a-z0-9])(m ?\d{4}|x\d{3})(?!\d)")
_LONGEST = 120
_NEAR = 0.78  # the likeness from which a name may be misspelt


def _spelling(text: str) -> str:
    return words(text).replace(" ", "")


def _product(text: str) -> str:
    """Without words such as licence or rollout."""
    return "".join(other_words(text, ["product"]))


def _pieces(text: str) -> list[str]:
    return [_spelling(part) for part in re.split(r"[()]| - |: ", text) if part]


def _in_plant(name: str, side: str) -> list[str]:
    words_for_it = ("plant", "ICS") if side.startswith("OT") else ()
    return [form for word in words_for_it for form in (f"{word} {name}", f"{name} {word}")]


class MitigationNames:
    """Where the domains are joined, a name with no mark of IT or OT is IT's.

    A name that two items share goes to a user's own item first, then to one of a shipped set, then
    to another of this project's, as IDS does, and to one of ATT&CK's last.
    """

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.known = {_spelling(m): m for m in catalogue.added}  # the work items, by spelling
        self.taken_for_it: dict[str, None] = {}  # the names that could also have meant the plant's
        self.shown = [*catalogue.mitigations.values()]
        self.parts: set[str] = set()  # the spellings that cover only part of a work item
        self.products: set[str] = set()  # the products that alone may be a whole added item
        self.partial: dict[str, str] = {}  # the names of that kind that it has heard
        everyday, parts = everyday_names(catalogue), names_of_parts()
        for m in sorted(catalogue.mitigations, key=self._precedence):
            official = catalogue.mitigations[m]
            bare, _, side = official.rpartition(" (") if catalogue.plant else (official, "", "")
            other_names = (everyday[m].name, *everyday[m].other_names) if m in everyday else ()
            other_names += parts.get(m, ())
            self.shown += other_names
            for name in (bare, *other_names):
                for form in (name, f"{name} {side}", f"{side} {name}", *_in_plant(name, side)):
                    owner = self.known.setdefault(spelling := _spelling(form), m)
                    if name in parts.get(m, ()):
                        (self.products if owner in catalogue.added else self.parts).add(spelling)
        self.known.pop("", None)  # a name with no letter or digit must not match a blank cell

    def _precedence(self, mitigation: str) -> int:
        if added := self.catalogue.added.get(mitigation):
            return 1 if added.work_set else 0
        return 2 if is_ours(mitigation) else 3

    def find(self, text: str) -> tuple[str, ...]:
        """The one that a cell names, also as in `MFA (M1032)` or `Data Backup (backups)`."""
        if len(text) > _LONGEST:
            return ()
        if found := self.known.get(_spelling(text)) or self.known.get(_product(text)):
            return (found,)
        ids = {own.replace(" ", "").upper() for own in _ID.findall(words(text))}
        parts = {self.known.get(piece) for piece in _pieces(text)}
        named = {m for m in ids or parts if m in self.catalogue.mitigations}
        return (str(named.pop()),) if len(named) == 1 and len(ids) <= 1 else ()

    def is_part(self, text: str) -> bool:
        forms = {_spelling(text), _product(text), *_pieces(text)} & self.known.keys()
        return bool(forms) and forms <= self.parts and not _ID.search(words(text))

    def is_product(self, text: str) -> bool:
        """Whether it names one of several products that an added item can be bought as."""
        return bool({_spelling(text), _product(text), *_pieces(text)} & self.products)

    def is_foreign(self, text: str) -> bool:
        """Whether it is plainly something that the model lacks, and no near miss of a name."""
        own = f" {words(text)} "
        if "unmodelled" in meanings(text):
            return True
        near = suggestion(text, self.shown, _NEAR) or _ID.search(own) or not own.strip()
        return not (near or self._resembled(text))

    def _resembled(self, text: str) -> str | None:
        """A name that stands within the text, or that has the same letters in another order."""
        own, letters = f" {words(text)} ", sorted(_spelling(text))
        alike = (n for n in self.shown if f" {words(n)} " in own or sorted(_spelling(n)) == letters)
        return next(alike, None)

    def near_miss(self, text: str) -> str | None:
        """A sentence that says which name a text may mean."""
        name = self._resembled(text)
        return name and f"If {quoted(text)} is {name}, write {quoted(f'{text} ({name})')}."

    def hear(self, texts: Sequence[str]) -> None:
        """Of the cells that name one item, so as to say later if none of them gave its side."""
        named = [text for text in texts if self.find(text)]
        if named and all(map(self.is_part, named)):
            self.partial[named[0]] = self.catalogue.mitigations[self.find(named[0])[0]]
        if named and all(self.find(f"{text} OT") not in ((), self.find(text)) for text in named):
            self.taken_for_it[named[0]] = None

    def notes(self, place: str) -> tuple[str, ...]:
        """Which names that it has heard cover only a part, and whose side they were given."""
        found = [
            f"{place}: {quoted(text)} covers only part of {whole}, so that work may take more."
            for text, whole in self.partial.items()
        ]
        if names := [*self.taken_for_it]:
            found.append(
                f"{place}: {listed(map(quoted, names))} went to the work in IT. For the plant's, "
                f"write {quoted(f'{names[0]} (OT)')}."
            )
        return tuple(found)

    def checked(self, text: str, place: str) -> str:
        if found := self.find(text):
            return found[0]
        hint = suggestion(self._resembled(text) or text, self.shown) or " Give its ATT&CK ID."
        raise InputError(f"{place}: {quoted(text)} is no {self.catalogue.domain} mitigation.{hint}")

    def in_lists(self, texts: Iterable[str], place: str) -> frozenset[str]:
        """Each text may list several, with commas or semicolons."""
        parts = [part.strip() for text in texts for part in re.split(r"[,;|]", text)]
        for part in parts:
            self.hear([part])
        return frozenset(self.checked(part, place) for part in parts if part)
