"""Read NIST's CPRT export of CSF 2.0, and its crosswalk from CSF 1.1."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.delimited import read_rows
from jaxsim.files.reading import checked, decode, parse_json, read_bytes


@dataclass(frozen=True)
class Framework:
    version: str
    live: tuple[str, ...]  # subcategory IDs
    withdrawn: dict[str, tuple[str, ...]]  # ID to its successors


class _Element(BaseModel):
    element_type: str
    element_identifier: str
    text: str = ""


class _Relationship(BaseModel):
    source_element_identifier: str
    dest_element_identifier: str
    relationship_identifier: str


class _Document(BaseModel):
    version: str


class _Export(BaseModel):
    documents: list[_Document]
    elements: list[_Element]
    relationships: list[_Relationship]


def _export(data: bytes, path: Path) -> _Export:
    content = parse_json(decode(data, path), path)
    for wrapper in ("response", "elements"):
        if isinstance(content, dict) and isinstance(content.get(wrapper), dict):
            content = content[wrapper]
    return checked(_Export, content, path, "NIST's CPRT export of CSF 2.0")


def read_framework(path: Path) -> Framework:
    export = _export(read_bytes(path), path)
    ids = sorted(e.element_identifier for e in export.elements if e.element_type == "subcategory")
    if not ids or not export.documents:
        raise InputError(f"{path}: no CSF subcategories in it. Use NIST's CPRT export of CSF 2.0.")
    gone = {
        e.element_identifier.removeprefix("WR-")
        for e in export.elements
        if e.element_type == "withdraw_reason"
    }
    successors = defaultdict(list)
    for link in export.relationships:
        if link.relationship_identifier in ("incorporated_into", "moved_to"):
            old = link.source_element_identifier.removeprefix("WR-")
            successors[old].append(link.dest_element_identifier)
    return Framework(
        export.documents[0].version.removeprefix("Version").strip(),
        tuple(i for i in ids if i not in gone),
        {i: tuple(sorted(successors[i])) for i in ids if i in gone},
    )


def parse_definitions(data: bytes, path: Path) -> dict[str, str]:
    """NIST's wording of each subcategory."""
    elements = _export(data, path).elements
    if found := {e.element_identifier: e.text for e in elements if e.element_type == "subcategory"}:
        return found
    raise InputError(f"{path}: no CSF subcategories in it. Use NIST's CPRT export of CSF 2.0.")


def read_crosswalk(path: Path) -> dict[str, tuple[str, ...]]:
    """CSF 1.1 IDs, with two-digit numbers, to the CSF 2.0 IDs that they inform."""
    pairs = defaultdict(set)
    for row in read_rows(path, ("csf_1_1", "csf_2_0")):
        category, dash, number = row["csf_1_1"].partition("-")
        pairs[f"{category}-{number:0>2}" if dash else category].add(row["csf_2_0"])
    return {old: tuple(sorted(new)) for old, new in sorted(pairs.items())}
