"""Extraction with no model: the techniques that a report cites or describes."""

from typing import Any

from jaxsim.intel.citations import citations_in
from jaxsim.intel.documents import Document
from jaxsim.intel.suggestions.ranking import suggest
from jaxsim.intel.suggestions.weights import Weights
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.profiles import SHIPPED, Countermeasure, Entry, Profile, Suggestion


def shipped_mitigations(pack: Pack, technique: str) -> list[Countermeasure]:
    c, rated = pack.catalogue, pack.ratings["effectiveness"]
    return [
        Countermeasure(
            id=m, name=c.mitigations[m], effectiveness=rated[t, m].likert("effectiveness")
        ).signed(SHIPPED)
        for t, m in c.links
        if t == technique and m not in NEVER_SELECTABLE
    ]


def resolved(pack: Pack, draft: Profile, written: str) -> str | None:
    """The live ID. The draft notes one that was revoked or does not exist."""
    live = pack.catalogue.live_technique(written)
    if live is None and written not in draft.unknown:
        draft.unknown.append(written)
        draft.deprecated += [written] * (written in pack.catalogue.deprecated)
    if live not in (None, written):
        draft.followed[written] = str(live)
    return live


def _rated(pack: Pack, technique: str) -> dict[str, Any]:
    return {
        "id": technique,
        "name": pack.catalogue.technique_name(technique),
        "tactic": pack.catalogue.techniques[technique].tactics[0],
        "effort": pack.ratings["techniques"][technique,].likert("effort"),
        "mitigations": shipped_mitigations(pack, technique),
    }


def extract_cited(document: Document, pack: Pack, draft: Profile) -> None:
    cited, entries = citations_in(document.passages), dict[str, Entry]()
    for written, evidence in cited.evidence.items():
        if (live := resolved(pack, draft, written)) and live not in entries:
            entries[live] = Entry(evidence=evidence, **_rated(pack, live)).signed(SHIPPED)
    draft.dropped += [f"{written} seems to be {what}" for written, what in cited.doubts.items()]
    draft.techniques = list(entries.values())


def add_suggestions(document: Document, pack: Pack, weights: Weights, draft: Profile) -> None:
    known = [entry.id for entry in draft.techniques]
    draft.suggestions = [
        Suggestion(
            evidence=own.evidence, score=own.score, likely=own.likely, **_rated(pack, own.id)
        ).signed(SHIPPED)
        for own in suggest(document, weights, pack.catalogue, known)
    ]
