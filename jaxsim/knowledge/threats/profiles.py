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
# Two values of `labelled_by`. Labels that are marked SHIPPED were only copied from the ratings, so
# a plan uses the ratings of its own data in their place.
SHIPPED = "shipped ratings"
EDITED = "edited in the file"
MAX_ENTRIES = 2_000

Likert = Annotated[int, Field(ge=1, le=5, strict=True)]
Level = Literal["low", "medium", "high"]
# The fields that a checksum leaves out.
_NOT_LABELS = {"name", "labelled_by", "checksum", "reviews", "mitigations"}
_NOT_LABELS |= {"suggested", "score", "likely"}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


class _Strict(BaseModel, extra="forbid", validate_assignment=True):
    pass


class Labelled(_Strict):
    """A technique or mitigation with labels, such as ratings, and a record of who gave them."""

    id: str
    name: str = ""
    labelled_by: str = ""
    checksum: str = ""  # of the labels when they were last signed, which reveals later edits

    @property
    def content(self) -> str:
        """The checksum of the labels as they are now."""
        return _digest(self.model_dump(exclude=_NOT_LABELS))

    def signed(self, who: str) -> Self:
        """Add `who` to `labelled_by` if the labels have changed, and return this same record."""
        if self.checksum != self.content:
            labellers = filter(None, [*self.labelled_by.split("; "), who])
            self.labelled_by = "; ".join(dict.fromkeys(labellers))
            self.checksum = self.content
        return self


class Countermeasure(Labelled):
    """A mitigation of one technique, as the profile rates it."""

    effectiveness: Likert | None = None
    cost: Likert | None = None
    difficulty: Likert | None = None
    guidance: str = ""
    detection: str = ""


class Review(_Strict):
    reviewer: str
    verdict: Literal["accept", "reject"]
    of: str  # the entry's `state` when it was reviewed
    in_bulk: bool = False  # accepted unseen, with --accept-all


class Entry(Labelled):
    """A technique that a report gives evidence of, with its mitigations and its reviews."""

    tactic: str = ""
    evidence: str
    procedure: str = ""
    effort: Likert | None = None
    mitigations: list[Countermeasure] = []
    reviews: list[Review] = []
    suggested: bool = False  # by the classifier, from the report's words

    @property
    def state(self) -> str:
        """The checksum of its labels and those of its mitigations."""
        return _digest([self.content, *(mitigation.content for mitigation in self.mitigations)])

    def reviewers(self, verdict: str) -> set[str]:
        """Return who gave this verdict on the entry as it is now. A change voids old reviews."""
        state = self.state
        return {
            review.reviewer.casefold()
            for review in self.reviews
            if review.verdict == verdict and review.of == state
        }


class Suggestion(Entry):
    """A technique that the classifier proposes, and that is not yet among the profile's."""

    suggested: bool = True
    score: float = Field(ge=0, le=1)
    likely: bool

    def as_entry(self) -> Entry:
        return Entry(**self.model_dump(exclude={"score", "likely"}))


class Actor(_Strict):
    """The adversary. A null rating is taken from its group, or else is unknown or medium."""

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
    followed: dict[str, str] = {}  # revoked IDs to their successors
    unknown: list[str] = []  # IDs that the release lacks
    deprecated: list[str] = []  # those of `unknown` that ATT&CK once had
    dropped: list[str] = []  # a note on each thing that extraction left out
    techniques: list[Entry] = Field(max_length=MAX_ENTRIES)
    suggestions: list[Suggestion] = Field(default=[], max_length=MAX_ENTRIES)  # best first

    def is_accepted(self, entry: Entry) -> bool:
        """Tell whether enough reviewers accept the entry, and none rejects it."""
        enough = len(entry.reviewers("accept")) >= self.required_reviewers
        return enough and not entry.reviewers("reject")

    def write(self, path: Path) -> None:
        content = self.model_dump() | {"format_version": FORMAT_VERSION}
        write_file(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_profile(path: Path) -> Profile:
    """Read a draft or a profile. Labels that were changed by hand are credited to EDITED."""
    content = read_json(path)
    check_version(content, FORMAT_VERSION, path, "a draft or profile")
    profile = checked(Profile, content, path, "a draft or profile")
    for entry in (*profile.techniques, *profile.suggestions):
        for part in (entry, *entry.mitigations):
            part.signed(EDITED)  # changes nothing unless the labels differ from their checksum
    return profile


def check_entries(profile: Profile, catalogue: Catalogue, path: Path) -> None:
    """Refuse unknown or repeated techniques and unlinked mitigations, since people edit drafts."""
    links = set(catalogue.links)
    earlier = set()  # a technique may stand once as an entry and once as a suggestion
    for entry in (*profile.techniques, *profile.suggestions):
        place = f"{path}, technique {quoted(entry.id)}"
        technique = catalogue.live_technique(entry.id)
        if technique is None or (technique, type(entry)) in earlier:
            cause = "it stands twice" if technique else f"not in ATT&CK {catalogue.version}"
            raise InputError(f"{place}: {cause}. Correct or remove it, or check --data.")
        earlier.add((technique, type(entry)))
        unlinked = [
            quoted(mitigation.id)
            for mitigation in entry.mitigations
            if (technique, mitigation.id) not in links
        ]
        if unlinked:
            raise InputError(
                f"{place}: ATT&CK does not link {listed(unlinked)} to it. Remove that."
            )
