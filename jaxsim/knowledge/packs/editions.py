"""The data that goes with each version of the rules, so that each keeps giving the same numbers.

`data/version-2/` is the whole pack that version 2 was released with. `data/version-1/` holds
what version 1 had otherwise.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxsim import shipped
from jaxsim.knowledge.catalogue import BOTH, DOMAINS, Catalogue
from jaxsim.knowledge.packs.joined import joined, marked
from jaxsim.knowledge.packs.overrides import overridden, read_overrides
from jaxsim.knowledge.packs.pack import RESPONSE_PRACTICES, Pack
from jaxsim.knowledge.packs.storage import load_pack, read_flows
from jaxsim.knowledge.roles import OURS, roles
from jaxsim.knowledge.threats.rated import fraud_techniques
from jaxsim.rules import Rules


def is_shipped(root: Path | str | None) -> bool:
    return not root or Path(root).resolve() == shipped.DATA


def _as_it_was(pack: Pack, folder: Path) -> Pack:
    for part in pack.catalogue.parts:
        if (ratings := folder / f"{part}-ratings.csv").exists():
            pack = overridden(pack, read_overrides(ratings, pack))
    flows = (read_flows(folder / f"{part}-flows.json") for part in pack.catalogue.parts)
    return replace(pack, flows=tuple(flow for own in flows for flow in own))


def _own_items(c: Catalogue) -> dict[str, str]:
    own = ((m, role) for m, role in roles().items() if role.name and role.domain in c.parts)
    return {m: marked(role.name, role.domain) if c.plant else role.name for m, role in own}


def _without_response(pack: Pack) -> Pack:
    c, ratings = pack.catalogue, dict(pack.ratings)
    if not any(m.startswith(OURS) for (m,) in ratings["mitigations"]):
        return pack
    for name in ("mitigations", "practices", "practice_links"):
        ratings[name] = {
            key: rating
            for key, rating in ratings[name].items()
            if not any(part.startswith((OURS, *RESPONSE_PRACTICES)) for part in key)
        }
    theirs = {m: name for m, name in c.mitigations.items() if not m.startswith(OURS)}
    return replace(pack, catalogue=replace(c, mitigations=theirs), ratings=ratings)


def _with_response(pack: Pack) -> Pack:
    """A pack from an earlier release borrows what it lacks from the shipped one."""
    c, items, borrowed = pack.catalogue, _own_items(pack.catalogue), [*pack.borrowed]
    if any((m,) not in pack.ratings["mitigations"] for m in items):
        lender = load_pack(None, c.domain)
        earlier = _without_response(lender).ratings
        added = {
            name: {
                k: r
                for k, r in rows.items()
                if k not in earlier[name] and k not in pack.ratings[name]
            }
            for name, rows in lender.ratings.items()
            if rows is not earlier[name]
        }
        pack = overridden(pack, added)
        borrowed.append("ratings for detection and response")
    for name, what in (("platforms", "platforms"), ("analytics", "detection analytics")):
        lent = getattr(load_pack(None, c.domain).catalogue, name) if not getattr(c, name) else {}
        kin = {t: lent.get(t, lent.get(t.partition(".")[0])) for t in c.techniques if lent}
        if kin and what not in borrowed:
            table: Any = {t: own for t, own in kin.items() if own is not None}
            c = replace(c, **{name: table})
            borrowed.append(what)
    c = replace(c, mitigations=c.mitigations | items)
    return replace(pack, catalogue=c, borrowed=tuple(borrowed))


def as_read_by(rules: Rules, pack: Pack) -> Pack:
    """With the work items, practices and adversaries that those rules know, and no others."""
    pack = _with_response(pack) if rules.features.response else _without_response(pack)
    known = rules.features.tailoring and pack.threats
    live = map(pack.catalogue.live_technique, fraud_techniques() if known else ())
    return replace(pack, fraud=tuple(filter(None, live)))


def pack_under(rules: Rules, root: Path | str | None = None, domain: str | None = None) -> Pack:
    """The shipped pack as it was released with those rules, or the user's own as they read it."""
    whole, *differences = [shipped.DATA / name for name in rules.editions] or [shipped.DATA]

    def part(name: str | None) -> Pack:
        return as_read_by(rules, load_pack(whole if is_shipped(root) else root, name))

    pack = joined(*map(part, DOMAINS)) if domain == BOTH else part(domain)
    for folder in differences if is_shipped(root) else ():
        pack = _as_it_was(pack, folder)
    return replace(pack, threats=pack.threats if rules.features.threats else None, edition=whole)
