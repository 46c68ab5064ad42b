"""Enterprise and ICS as one pack, for intruders who come in through IT and end in the plant."""

import dataclasses

from jaxsim.errors import InputError
from jaxsim.knowledge.catalogue import BOTH, PLANT_PREFIX, Catalogue, Group, Tactic
from jaxsim.knowledge.packs.pack import Pack


def marked(name: str, domain: str) -> str:
    """A work item's name where the domains are joined."""
    return f"{name} ({'OT' if domain == 'ics' else 'IT'})"


def _group(one: Group, other: Group | None) -> Group:
    if other is None:
        return one
    own, tooled = (
        getattr(one, f) + getattr(other, f) for f in ("techniques", "software_techniques")
    )
    return dataclasses.replace(one, techniques=own, software_techniques=tooled)


def _catalogue(it: Catalogue, ot: Catalogue) -> Catalogue:
    if it.version != ot.version:
        raise InputError(
            f"this pack has Enterprise ATT&CK {it.version} and ICS {ot.version}. "
            "--domain both needs one release of the two: build the other one too."
        )
    plant = (Tactic(t.id, f"{t.name} (ICS)", PLANT_PREFIX + t.short_name) for t in ot.tactics)
    return Catalogue(
        BOTH,
        it.version,
        (*it.tactics, *plant),
        it.techniques | ot.techniques,
        {m: marked(name, c.domain) for c in (it, ot) for m, name in c.mitigations.items()},
        it.links + ot.links,
        ot.groups | {g: _group(own, ot.groups.get(g)) for g, own in it.groups.items()},
        ot.revoked | it.revoked,
        it.deprecated + ot.deprecated,
        it.platforms | ot.platforms,
        it.analytics | ot.analytics,
    )


def joined(it: Pack, ot: Pack) -> Pack:
    threats = it.threats
    if threats and ot.threats:
        dates = [*threats.last_reported.items(), *ot.threats.last_reported.items()]
        newest = dict(sorted(dates))  # of two years for one ID, the later comes last
        threats = dataclasses.replace(threats, last_reported=newest)
    return dataclasses.replace(
        it,
        catalogue=_catalogue(it.catalogue, ot.catalogue),
        targets=ot.targets | it.targets,
        flows=it.flows + ot.flows,
        sources=it.sources | {"attack": it.sources["attack"] + ot.sources["attack"]},
        threats=threats,
        borrowed=tuple(dict.fromkeys(it.borrowed + ot.borrowed)),
    )
