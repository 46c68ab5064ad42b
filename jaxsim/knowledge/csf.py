"""Read NIST's Cybersecurity Framework (CSF) 2.0, and its crosswalk from CSF 1.1.

The framework comes as an export of NIST's Cybersecurity and Privacy Reference Tool (CPRT).
"""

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


def _parse_export(data: bytes, path: Path) -> _Export:
    content = parse_json(decode(data, path), path)
    for wrapper in ("response", "elements"):
        if isinstance(content, dict) and isinstance(content.get(wrapper), dict):
            content = content[wrapper]
    return checked(_Export, content, path, "NIST's CPRT export of CSF 2.0")


def read_framework(path: Path) -> Framework:
    """Read the live subcategories from an export, and what replaced the withdrawn ones."""
    export = _parse_export(read_bytes(path), path)
    subcategories = sorted(
        element.element_identifier
        for element in export.elements
        if element.element_type == "subcategory"
    )
    if not subcategories or not export.documents:
        raise InputError(f"{path}: no CSF subcategories in it. Use NIST's CPRT export of CSF 2.0.")
    withdrawn = {
        element.element_identifier.removeprefix("WR-")
        for element in export.elements
        if element.element_type == "withdraw_reason"
    }
    successors = defaultdict(list)
    for link in export.relationships:
        if link.relationship_identifier in ("incorporated_into", "moved_to"):
            old = link.source_element_identifier.removeprefix("WR-")
            successors[old].append(link.dest_element_identifier)
    return Framework(
        version=export.documents[0].version.removeprefix("Version").strip(),
        live=tuple(subcategory for subcategory in subcategories if subcategory not in withdrawn),
        withdrawn={
            old: tuple(sorted(successors[old])) for old in subcategories if old in withdrawn
        },
    )


def parse_definitions(data: bytes, path: Path) -> dict[str, str]:
    """Return NIST's wording of each subcategory, by its ID."""
    definitions = {
        element.element_identifier: element.text
        for element in _parse_export(data, path).elements
        if element.element_type == "subcategory"
    }
    if not definitions:
        raise InputError(f"{path}: no CSF subcategories in it. Use NIST's CPRT export of CSF 2.0.")
    return definitions


def read_crosswalk(path: Path) -> dict[str, tuple[str, ...]]:
    """Map each CSF 1.1 ID, with its number in two digits, to the CSF 2.0 IDs that it informs."""
    successors = defaultdict(set)
    for row in read_rows(path, ("csf_1_1", "csf_2_0")):
        category, dash, number = row["csf_1_1"].partition("-")
        old = f"{category}-{number:0>2}" if dash else category
        successors[old].add(row["csf_2_0"])
    return {old: tuple(sorted(new)) for old, new in sorted(successors.items())}
