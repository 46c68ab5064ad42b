"""The stored forms of threat intelligence: a draft under review, and the profile made from it."""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.reading import check_version, checked, read_json
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.output import write_file

FORMAT_VERSION = 2  # adds suggestions to format 1
SHIPPED = "shipped ratings"  # such a value follows the data in use, and overrides nothing
EDITED = "edited in the file"
MAX_ENTRIES = 2_000

Likert = Annotated[int, Field(ge=1, le=5, strict=True)]
Level = Literal["low", "medium", "high"]
_RECORD = {"name", "labelled_by", "checksum", "reviews", "mitigations"}
_RECORD |= {"suggested", "score", "likely"}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


class _Strict(BaseModel, extra="forbid", validate_assignment=True):
    pass


class Labelled(_Strict):
    id: str
    name: str = ""
    labelled_by: str = ""
    checksum: str = ""  # of the labels, as `labelled_by` left them

    @property
    def content(self) -> str:
        return _digest(self.model_dump(exclude=_RECORD))

    def signed(self, who: str) -> Self:
        """Add `who` to those that labelled it, if it has changed."""
        if self.checksum != self.content:
            self.labelled_by = "; ".join(
                dict.fromkeys(filter(None, [*self.labelled_by.split("; "), who]))
            )
            self.checksum = self.content
        return self


class Countermeasure(Labelled):
    effectiveness: Likert | None = None
    cost: Likert | None = None
    difficulty: Likert | None = None
    guidance: str = ""
    detection: str = ""


class Review(_Strict):
    reviewer: str
    verdict: Literal["accept", "reject"]
    of: str  # the entry as it then was
    in_bulk: bool = False


class Entry(Labelled):
    tactic: str = ""
    evidence: str
    procedure: str = ""
    effort: Likert | None = None
    mitigations: list[Countermeasure] = []
    reviews: list[Review] = []
    suggested: bool = False  # by the classifier, from the report's words

    @property
    def state(self) -> str:
        return _digest([self.content, *(m.content for m in self.mitigations)])

    def reviewers(self, verdict: str) -> set[str]:
        """A change voids the reviews before it."""
        state = self.state
        return {
            r.reviewer.casefold() for r in self.reviews if (r.verdict, r.of) == (verdict, state)
        }


class Suggestion(Entry):
    suggested: bool = True
    score: float = Field(ge=0, le=1)
    likely: bool

    def as_entry(self) -> Entry:
        return Entry(**self.model_dump(exclude={"score", "likely"}))


class Actor(_Strict):
    """A rating that is null is the group's own, or else unknown and medium."""

    name: str
    group: str | None = None
    type: Literal["state", "criminal", "hacktivist", "unknown"] | None = None
    resources: Level | None = None
    sophistication: Level | None = None


class Origin(_Strict):
    name: str
    sha256: str


class Profile(_Strict):
    format_version: int = FORMAT_VERSION
    kind: Literal["draft", "profile"] = "draft"
    domain: Literal["enterprise", "ics"]
    attack_version: str
    source: Origin
    adversary: Actor
    ordered: bool  # whether the techniques stand in the order of their use
    required_reviewers: int = Field(default=1, ge=1, le=10)
    followed: dict[str, str] = {}
    unknown: list[str] = []
    deprecated: list[str] = []  # those of `unknown` that ATT&CK once had
    dropped: list[str] = []
    techniques: list[Entry] = Field(max_length=MAX_ENTRIES)
    suggestions: list[Suggestion] = Field(default=[], max_length=MAX_ENTRIES)  # best first

    def is_accepted(self, entry: Entry) -> bool:
        enough = len(entry.reviewers("accept")) >= self.required_reviewers
        return enough and not entry.reviewers("reject")

    def write(self, path: Path) -> None:
        content = self.model_dump() | {"format_version": FORMAT_VERSION}
        write_file(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_profile(path: Path) -> Profile:
    """A draft or a profile. What was edited in the file is credited as such."""
    content = read_json(path)
    check_version(content, FORMAT_VERSION, path, "a draft or profile")
    profile = checked(Profile, content, path, "a draft or profile")
    for entry in (*profile.techniques, *profile.suggestions):
        for part in (entry, *entry.mitigations):
            part.signed(EDITED)
    return profile


def check_entries(profile: Profile, catalogue: Catalogue, path: Path) -> None:
    """Refuse what ATT&CK lacks, since people edit drafts."""
    links, seen = set(catalogue.links), set()
    for entry in (*profile.techniques, *profile.suggestions):
        place, live = f"{path}, technique {quoted(entry.id)}", catalogue.live_technique(entry.id)
        if live is None or (live, type(entry)) in seen:
            cause = "it stands twice" if live else f"not in ATT&CK {catalogue.version}"
            raise InputError(f"{place}: {cause}. Correct or remove it, or check --data.")
        seen.add((live, type(entry)))
        if stray := [quoted(m.id) for m in entry.mitigations if (live, m.id) not in links]:
            raise InputError(f"{place}: ATT&CK does not link {listed(stray)} to it. Remove that.")
