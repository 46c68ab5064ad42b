"""The tables of a pack that hold its `Threats`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxsim.files.delimited import Row, split_list
from jaxsim.knowledge.threats.misp import Targets
from jaxsim.knowledge.threats.records import Operation, Threats

HEADERS = {
    "last_reported": ("id", "year"),
    "operations": ("id", "name", "aliases", "techniques", "deployer_techniques", "ended"),
    "operation_targets": ("id", "sectors", "countries", "motives"),
    "affiliates": ("technique", "share"),
}


def record_rows(records: Iterable[object], columns: Sequence[str]) -> list[Sequence[Any]]:
    """Return a row for each record, which holds its fields of the same names as the columns."""
    return [[getattr(record, column) for column in columns] for record in records]


def target_rows(targets_by_adversary: Mapping[str, Targets]) -> list[Sequence[Any]]:
    return [
        (adversary, targets.sectors, targets.countries, targets.motives)
        for adversary, targets in targets_by_adversary.items()
    ]


def rows_of(threats: Threats) -> dict[str, Iterable[Sequence[Any]]]:
    """Return the rows of each table in HEADERS."""
    return {
        "last_reported": threats.last_reported.items(),
        "operations": record_rows(threats.operations.values(), HEADERS["operations"]),
        "operation_targets": target_rows(threats.targets),
        "affiliates": threats.affiliates.items(),
    }


def targets_in(row: Row) -> Targets:
    return Targets(
        sectors=split_list(row["sectors"]),
        countries=split_list(row["countries"]),
        motives=split_list(row["motives"]),
    )


def _operation(row: Row) -> Operation:
    return Operation(
        id=row["id"],
        name=row["name"],
        aliases=split_list(row["aliases"]),
        techniques=split_list(row["techniques"]),
        deployer_techniques=split_list(row["deployer_techniques"]),
        ended=int(row["ended"] or 0) or None,
    )


def threats_in(rows: Mapping[str, list[Row]], release_year: int | None) -> Threats:
    """Build `Threats` from the rows of each table in HEADERS."""
    return Threats(
        release_year=release_year,
        last_reported={row["id"]: int(row["year"]) for row in rows["last_reported"]},
        operations={row["id"]: _operation(row) for row in rows["operations"]},
        affiliates={row["technique"]: float(row["share"]) for row in rows["affiliates"]},
        targets={row["id"]: targets_in(row) for row in rows["operation_targets"]},
    )
