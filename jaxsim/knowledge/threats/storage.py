"""The tables of a pack that hold its `Threats`."""

import dataclasses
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


def rows_of(threats: Threats) -> dict[str, Iterable[Sequence[Any]]]:
    return {
        "last_reported": threats.last_reported.items(),
        "operations": map(dataclasses.astuple, threats.operations.values()),
        "operation_targets": ((i, *dataclasses.astuple(t)) for i, t in threats.targets.items()),
        "affiliates": threats.affiliates.items(),
    }


def targets_in(row: Row) -> Targets:
    return Targets(*(split_list(row[column]) for column in ("sectors", "countries", "motives")))


def _operation(row: Row) -> Operation:
    aliases, own, others = (split_list(row[c]) for c in HEADERS["operations"][2:5])
    return Operation(row["id"], row["name"], aliases, own, others, int(row["ended"] or 0) or None)


def threats_in(rows: Mapping[str, list[Row]], release_year: int | None) -> Threats:
    return Threats(
        release_year,
        {r["id"]: int(r["year"]) for r in rows["last_reported"]},
        {r["id"]: _operation(r) for r in rows["operations"]},
        {r["technique"]: float(r["share"]) for r in rows["affiliates"]},
        {r["id"]: targets_in(r) for r in rows["operation_targets"]},
    )
