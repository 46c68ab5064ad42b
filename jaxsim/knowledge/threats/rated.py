"""The small tables in `data/threats/`: ransomware operations, email fraud and motives."""

from dataclasses import dataclass
from pathlib import Path

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list

ANY_SECTOR = "any"  # its motives hold for every sector that has no rows
PLANT = "plant"  # stands for the sector in plans of the ICS domain alone
ASSUMPTION = "assumption"  # the source of a share that no report gives


@dataclass(frozen=True)
class Definition:
    """A ransomware operation as the shipped table lists it, before ATT&CK gives its techniques."""

    id: str
    name: str
    aliases: tuple[str, ...]
    software: tuple[str, ...]  # ATT&CK's IDs
    galaxy: tuple[str, ...]  # its entries in the MISP galaxy
    ended: int | None  # the year, if it has ended


@dataclass(frozen=True)
class Motive:
    share: float
    source: str


def definitions() -> list[Definition]:
    """Read the shipped table of ransomware operations."""
    rows = read_rows(shipped.DATA / "threats" / "operations.csv", ("id", "name", "software"))
    return [
        Definition(
            id=row["id"],
            name=row["name"],
            aliases=split_list(row["aliases"]),
            software=split_list(row["software"]),
            galaxy=split_list(row["galaxy"]),
            ended=int(row["ended"]) if row["ended"] else None,
        )
        for row in rows
    ]


def motives(edition: Path, sector: str | None) -> dict[str, Motive]:
    """Return the shares of a sector's attacks by states and hacktivists. The rest is criminal.

    `edition` is the data folder that goes with the version of the rules.
    """
    rows = read_rows(edition / "threats" / "motives.csv", ("sector", "motive", "share"))
    sector_rows = [row for row in rows if row["sector"] == sector]
    general_rows = [row for row in rows if row["sector"] == ANY_SECTOR]
    return {
        row["motive"]: Motive(share=float(row["share"]), source=row["source"])
        for row in sector_rows or general_rows
    }


def fraud_techniques() -> list[str]:
    rows = read_rows(shipped.DATA / "threats" / "email_fraud.csv", ("technique",))
    return [row["technique"] for row in rows]
