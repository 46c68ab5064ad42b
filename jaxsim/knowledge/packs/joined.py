"""Enterprise and ICS as one pack, for intruders who come in through IT and end in the plant."""

import dataclasses

from jaxsim.errors import InputError
from jaxsim.knowledge.catalogue import BOTH, PLANT_PREFIX, Catalogue, Group, Tactic
from jaxsim.knowledge.packs.pack import Pack


def with_domain_label(name: str, domain: str) -> str:
    """Return a work item's name followed by (IT) or (OT), for a pack that joins the domains."""
    return f"{name} ({'OT' if domain == 'ics' else 'IT'})"


def _joined_group(it: Group, ot: Group | None) -> Group:
    if ot is None:
        return it
    return dataclasses.replace(
        it,
        techniques=it.techniques + ot.techniques,
        software_techniques=it.software_techniques + ot.software_techniques,
    )


def _joined_catalogue(it: Catalogue, ot: Catalogue) -> Catalogue:
    if it.version != ot.version:
        raise InputError(
            f"this pack has Enterprise ATT&CK {it.version} and ICS {ot.version}. "
            "--domain both needs one release of the two: build the other one too."
        )
    plant_tactics = tuple(
        Tactic(
            id=tactic.id, name=f"{tactic.name} (ICS)", short_name=PLANT_PREFIX + tactic.short_name
        )
        for tactic in ot.tactics
    )
    it_groups = {
        group_id: _joined_group(group, ot.groups.get(group_id))
        for group_id, group in it.groups.items()
    }
    return Catalogue(
        domain=BOTH,
        version=it.version,
        tactics=it.tactics + plant_tactics,
        techniques=it.techniques | ot.techniques,
        mitigations={
            mitigation: with_domain_label(name, catalogue.domain)
            for catalogue in (it, ot)
            for mitigation, name in catalogue.mitigations.items()
        },
        links=it.links + ot.links,
        groups=ot.groups | it_groups,
        revoked=ot.revoked | it.revoked,
        deprecated=it.deprecated + ot.deprecated,
        platforms=it.platforms | ot.platforms,
        analytics=it.analytics | ot.analytics,
    )


def joined(it: Pack, ot: Pack) -> Pack:
    """Join an Enterprise pack (`it`) and an ICS pack (`ot`, for operational technology)."""
    threats = it.threats
    if threats and ot.threats:
        dates = [*threats.last_reported.items(), *ot.threats.last_reported.items()]
        newest = dict(sorted(dates))  # of two years for one ID, the later comes last
        threats = dataclasses.replace(threats, last_reported=newest)
    return dataclasses.replace(
        it,
        catalogue=_joined_catalogue(it.catalogue, ot.catalogue),
        targets=ot.targets | it.targets,
        flows=it.flows + ot.flows,
        sources=it.sources | {"attack": it.sources["attack"] + ot.sources["attack"]},
        threats=threats,
        borrowed=tuple(dict.fromkeys(it.borrowed + ot.borrowed)),
    )
