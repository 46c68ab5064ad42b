"""The paper's two passes of extraction with a model. Nothing that it says is taken on trust."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.text import plain
from jaxsim.intel.client import Answer, Client, in_halves
from jaxsim.intel.documents import Document
from jaxsim.intel.offline import resolved, shipped_mitigations
from jaxsim.intel.rubrics import rubric
from jaxsim.knowledge.catalogue import technique_id_in
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.profiles import Countermeasure, Entry, Profile

PIECE = 1000  # characters: the smallest part of a report that is sent alone
MIN_EVIDENCE = 12  # letters and digits
MAX_TEXT = 2000  # characters that are kept of one field

Score = Literal[1, 2, 3, 4, 5]

_FIND = """You read part of a threat report. List each MITRE ATT&CK ({domain}) technique that the \
report says the adversary used, in the order in which it was used. Leave out what is only advice \
or speculation. For each give its ID, the tactic that it served, one passage copied exactly from \
the report as evidence, how it was carried out, and its effort. The evidence is a whole sentence, \
never an ID alone. For a report that says "They guessed the passwords of the VPN.", the entry is \
{{"id": "T1110.001", "tactic": "Credential Access", "evidence": "They guessed the passwords of \
the VPN.", "procedure": "Guessing passwords at the VPN's login.", "effort": 1}}."""
_REFINE = """An adversary carried out a MITRE ATT&CK technique as described. For each mitigation \
that is listed, and for no other, say in one or two sentences what a defender should do against \
this very procedure. Rate its difficulty (the rubric's complexity), cost and effectiveness, and \
give a candidate detection pattern, or an empty string if none applies."""


class _Use(Answer):
    id: str
    tactic: str
    evidence: str
    procedure: str
    effort: Score


class _Techniques(Answer):
    techniques: list[_Use]


class _Refinement(Answer):
    id: str
    guidance: str
    difficulty: Score
    cost: Score
    effectiveness: Score
    detection: str


class _Mitigations(Answer):
    mitigations: list[_Refinement]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text).casefold())


def pieces(text: str, size: int = PIECE) -> Iterator[str]:
    """The whole text, cut at the end of a line or a sentence, or else a word, where possible."""
    start = 0
    while start < len(text):
        end = start + size
        cuts = (text.rfind(mark, start + size // 2, end) + 1 for mark in ("\n", ". ", " "))
        end = next(filter(None, cuts), end) if end < len(text) else end
        yield text[start:end]
        start = end


class Extraction:
    def __init__(self, client: Client, pack: Pack, draft: Profile, progress: Callable[[str], None]):
        self.client, self.pack, self.draft, self.progress = client, pack, draft, progress
        self.label = f"model-labelled by {client.model}"

    def _uses(self, text: str, chunk_size: int) -> Iterator[_Use]:
        task = f"{_FIND.format(domain=self.draft.domain)}\n\n{rubric('Effort')}"
        chunks = list(pieces(text, chunk_size))

        def ask(part: Sequence[str]) -> _Techniques:
            return self.client.ask(task, {"report": "".join(part)}, _Techniques)

        def failed(part: Sequence[str], why: str) -> None:
            self.draft.dropped.append(f"the part that starts {quoted(part[0])} is unread: {why}")

        for number, chunk in enumerate(chunks, 1):
            self.progress(f"reading part {number} of {len(chunks)}")
            for answer in in_halves(list(pieces(chunk)), ask, failed):
                yield from answer.techniques

    def _entry(self, use: _Use, report: str) -> Entry | None:
        c, evidence = self.pack.catalogue, _letters(use.evidence)
        if len(evidence) < MIN_EVIDENCE or evidence not in report:
            fault = "too short" if len(evidence) < MIN_EVIDENCE else "not in the report"
            self.draft.dropped.append(f"{quoted(use.id)}: its evidence is {fault}")
            return None
        if not (live := resolved(self.pack, self.draft, technique_id_in(use.id) or quoted(use.id))):
            return None
        tactic, own = c.find_tactic(use.tactic), c.techniques[live].tactics
        return Entry(
            id=live,
            name=c.technique_name(live),
            tactic=tactic if tactic and tactic in own else own[0],
            evidence=use.evidence[:MAX_TEXT],
            procedure=use.procedure[:MAX_TEXT],
            effort=use.effort,
        ).signed(self.label)

    def _refine(self, entry: Entry) -> None:
        """A mitigation that gets no answer keeps its shipped rating."""
        linked = {m.id: m for m in shipped_mitigations(self.pack, entry.id)}
        task = f"{_REFINE}\n\n{rubric('Cost and complexity', 'Effectiveness')}"
        about = entry.model_dump(include={"id", "name", "procedure", "evidence"})

        def ask(part: Sequence[str]) -> _Mitigations:
            named = [{"id": m, "name": linked[m].name} for m in part]
            return self.client.ask(task, {"technique": about, "mitigations": named}, _Mitigations)

        def failed(part: Sequence[str], why: str) -> None:
            self.draft.dropped.append(f"{entry.id}: {listed(part)} keep shipped ratings: {why}")

        for answer in in_halves(list(linked), ask, failed) if linked else ():
            for said in answer.mitigations:
                if (m := said.id.strip().upper()) not in linked:
                    self.draft.dropped.append(f"{entry.id}: ATT&CK does not link {quoted(m)} to it")
                    continue
                texts = {
                    "guidance": said.guidance[:MAX_TEXT],
                    "detection": said.detection[:MAX_TEXT],
                }
                fields: dict[str, Any] = (
                    said.model_dump() | texts | {"id": m, "name": linked[m].name}
                )
                linked[m] = Countermeasure(**fields).signed(self.label)
        entry.mitigations = list(linked.values())

    def run(self, document: Document, chunk_size: int) -> None:
        report, entries = _letters(document.text), dict[str, Entry]()
        for use in self._uses(document.text, chunk_size):
            if entry := self._entry(use, report):
                entries.setdefault(entry.id, entry)
        if not entries:
            why = listed([*self.draft.dropped, *(f"{t} is unknown" for t in self.draft.unknown)], 3)
            raise InputError(
                f"{document.name}: the model gave no usable technique ({why or 'it found none'}). "
                "Try another model, or drop --llm-url to collect the IDs that the report cites."
            )
        for number, entry in enumerate(entries.values(), 1):
            self.progress(f"mitigations for technique {number} of {len(entries)}")
            self._refine(entry)
        self.draft.techniques, self.draft.ordered = list(entries.values()), True
