"""Extraction with no model: the techniques that a report cites, with the shipped ratings."""

from jaxsim.errors import InputError, listed
from jaxsim.intel.documents import Document
from jaxsim.sources.catalogue import NEVER_SELECTABLE
from jaxsim.sources.pack import Pack
from jaxsim.sources.profiles import SHIPPED, Countermeasure, Entry, Profile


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
    if live not in (None, written):
        draft.followed[written] = str(live)
    return live


def extract_cited(document: Document, pack: Pack, draft: Profile) -> None:
    entries: dict[str, Entry] = {}
    for written, evidence in document.citations().items():
        if (live := resolved(pack, draft, written)) and live not in entries:
            entries[live] = Entry(
                id=live,
                name=pack.catalogue.technique_name(live),
                tactic=pack.catalogue.techniques[live].tactics[0],
                evidence=evidence,
                effort=pack.ratings["techniques"][live,].likert("effort"),
                mitigations=shipped_mitigations(pack, live),
            ).signed(SHIPPED)
    if not entries:
        other = f" It cites {listed(draft.unknown)}: check --domain." if draft.unknown else ""
        raise InputError(
            f"{document.name}: it cites no technique ID of {draft.domain} ATT&CK.{other} Add IDs "
            "to its text, or let a model read it with --llm-url and --llm-model."
        )
    draft.techniques = list(entries.values())
