"""Tell CSF 1.1 from 2.0, and carry 1.1's scores over by NIST's crosswalk."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from jaxsim.errors import listed
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.sheets.assessment.ids import category_of, is_category
from jaxsim.sheets.assessment.rows import Row
from jaxsim.sheets.tables.types import Candidate, Question

VERSIONS = ("1.1", "2.0")


def known_ids(pack: Pack, version: str) -> set[str]:
    own = pack.framework.live if version == "2.0" else (*pack.crosswalk, *pack.framework.withdrawn)
    return {*own, *map(category_of, own)}


def detect(pack: Pack, lines: Sequence[Row], path: Path) -> str:
    """By the IDs that only one version has. NIST's 2.0 tables also list the withdrawn ones."""
    ids = {name for line in lines if not line.withdrawn for name in line.ids}
    old, new = known_ids(pack, "1.1"), known_ids(pack, "2.0")
    only_old, only_new = sorted(ids & old - new), sorted(ids & new - old)
    if only_old and not only_new:
        return "1.1"
    if only_new and 2 * len(only_new) >= len(only_old):
        return "2.0"
    if only_new:
        cause = f"it mixes IDs of CSF 1.1 ({listed(only_old, 2)}) and 2.0 ({listed(only_new, 2)})"
    elif any(re.search(r"[A-Za-z]-[1-9]\b", line.written[:12]) for line in lines):
        cause = "its IDs exist in both CSF 1.1 and 2.0, where some mean different things"
    else:
        return "2.0"  # only 2.0 writes its numbers with two digits
    message = f"{path}: {cause}. Add --csf-version 1.1 or --csf-version 2.0."
    raise Question(message, "csf_version", [Candidate(version) for version in VERSIONS])


def carried_over(pack: Pack, scored: Collection[str]) -> dict[str, list[str]]:
    """The scored 1.1 IDs behind each 2.0 ID. A category stands for its own subcategories first."""
    found = defaultdict(list)
    for old, successors in pack.crosswalk.items():
        source = old if old in scored else category_of(old)
        if source in scored and not is_category(old):
            for new in successors:
                found[new].append(source)
    return found
