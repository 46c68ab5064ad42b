"""The data that goes with each version of the rules, so that each keeps giving the same numbers.

Such data is called an edition. `data/version-2/` is the whole pack that version 2 was released
with. `data/version-1/` holds only the ratings and flows in which version 1 differs from that.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxsim import shipped
from jaxsim.knowledge.catalogue import BOTH, DOMAINS, Catalogue
from jaxsim.knowledge.packs.joined import joined, with_domain_label
from jaxsim.knowledge.packs.overrides import overridden, read_overrides
from jaxsim.knowledge.packs.pack import RESPONSE_PRACTICES, Pack
from jaxsim.knowledge.packs.storage import load_pack, read_flows
from jaxsim.knowledge.ratings import Ratings
from jaxsim.knowledge.roles import roles
from jaxsim.knowledge.threats.rated import fraud_techniques
from jaxsim.rules import Rules


def is_shipped(root: Path | str | None) -> bool:
    """Tell whether `root` means the shipped data, as it also does when it is not given."""
    return not root or Path(root).resolve() == shipped.DATA


def _with_differences(pack: Pack, folder: Path) -> Pack:
    """Return the pack with the ratings and flows that an earlier edition keeps in `folder`."""
    domains = pack.catalogue.parts
    for domain in domains:
        ratings_file = folder / f"{domain}-ratings.csv"
        if ratings_file.exists():
            pack = overridden(pack, read_overrides(ratings_file, pack))
    flows = [flow for domain in domains for flow in read_flows(folder / f"{domain}-flows.json")]
    return replace(pack, flows=tuple(flows))


def _response_items(catalogue: Catalogue) -> dict[str, str]:
    """Return the names of the work items that this project adds to ATT&CK's, by ID."""
    return {
        mitigation: with_domain_label(role.name, role.domain) if catalogue.plant else role.name
        for mitigation, role in roles().items()
        if role.name and role.domain in catalogue.parts
    }


def _without_response(pack: Pack) -> Pack:
    """Return the pack without the work items and practices of detection and response."""
    response_items = {mitigation for mitigation, role in roles().items() if role.name}
    if not any(mitigation in response_items for (mitigation,) in pack.ratings["mitigations"]):
        return pack
    ratings = dict(pack.ratings)
    for table in ("mitigations", "practices", "practice_links"):
        ratings[table] = {
            key: rating
            for key, rating in ratings[table].items()
            if not any(
                part in response_items or part.startswith(RESPONSE_PRACTICES) for part in key
            )
        }
    other_mitigations = {
        mitigation: name
        for mitigation, name in pack.catalogue.mitigations.items()
        if mitigation not in response_items
    }
    catalogue = replace(pack.catalogue, mitigations=other_mitigations)
    return replace(pack, catalogue=catalogue, ratings=ratings)


def _missing_response_ratings(pack: Pack) -> Ratings:
    """Return the shipped ratings for detection and response that the pack lacks."""
    shipped_pack = load_pack(None, pack.catalogue.domain)
    core_ratings = _without_response(shipped_pack).ratings
    return {
        table: {
            key: rating
            for key, rating in rows.items()
            if key not in core_ratings[table] and key not in pack.ratings[table]
        }
        for table, rows in shipped_pack.ratings.items()
    }


def _borrowed_table(catalogue: Catalogue, shipped_table: dict[str, Any]) -> dict[str, Any]:
    """Return a shipped table's entry for each technique, or its parent's where it has none."""
    table = {}
    for technique in catalogue.techniques:
        parent = technique.partition(".")[0]
        entry = shipped_table.get(technique, shipped_table.get(parent))
        if entry is not None:
            table[technique] = entry
    return table


def _with_response(pack: Pack) -> Pack:
    """Return the pack with the work items of detection and response, and the data they need.

    What the pack lacks is taken from the shipped one, and named in `Pack.borrowed`.
    """
    catalogue = pack.catalogue
    response_items = _response_items(catalogue)
    borrowed = list(pack.borrowed)
    if any((mitigation,) not in pack.ratings["mitigations"] for mitigation in response_items):
        pack = overridden(pack, _missing_response_ratings(pack))
        borrowed.append("ratings for detection and response")
    for field, label in (("platforms", "platforms"), ("analytics", "detection analytics")):
        if getattr(catalogue, field) or label in borrowed:
            continue
        if shipped_table := getattr(load_pack(None, catalogue.domain).catalogue, field):
            changes: dict[str, Any] = {field: _borrowed_table(catalogue, shipped_table)}
            catalogue = replace(catalogue, **changes)
            borrowed.append(label)
    catalogue = replace(catalogue, mitigations=catalogue.mitigations | response_items)
    return replace(pack, catalogue=catalogue, borrowed=tuple(borrowed))


def as_read_by(rules: Rules, pack: Pack) -> Pack:
    """Return the pack with just the work items, practices and adversaries that the rules know."""
    pack = _with_response(pack) if rules.features.response else _without_response(pack)
    # Email fraud is an adversary that ATT&CK lacks. It is left out by giving it no techniques.
    knows_fraud = rules.features.tailoring and pack.threats
    live_ids = map(pack.catalogue.live_technique, fraud_techniques() if knows_fraud else ())
    return replace(pack, fraud=tuple(filter(None, live_ids)))


def pack_under(rules: Rules, root: Path | str | None = None, domain: str | None = None) -> Pack:
    """Load a pack, with just what the rules know of it.

    It is the user's pack at `root`, or else the shipped edition that goes with the rules.
    """
    folders = [shipped.DATA / name for name in rules.editions] or [shipped.DATA]
    edition, *differences = folders  # a whole pack, then folders of changes to it

    def load(one_domain: str | None) -> Pack:
        return as_read_by(rules, load_pack(edition if is_shipped(root) else root, one_domain))

    pack = joined(*map(load, DOMAINS)) if domain == BOTH else load(domain)
    if is_shipped(root):
        for folder in differences:
            pack = _with_differences(pack, folder)
    return replace(pack, threats=pack.threats if rules.features.threats else None, edition=edition)
