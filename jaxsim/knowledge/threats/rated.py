"""The small tables in `data/threats/`: ransomware operations, email fraud and motives."""

from dataclasses import dataclass
from pathlib import Path

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list

ANY_SECTOR, PLANT = "any", "plant"  # the second is for plans of the ICS domain alone
ASSUMPTION = "assumption"


@dataclass(frozen=True)
class Definition:
    id: str
    name: str
    aliases: tuple[str, ...]
    software: tuple[str, ...]  # ATT&CK's IDs
    galaxy: tuple[str, ...]  # its entries in the MISP galaxy
    ended: int | None


@dataclass(frozen=True)
class Motive:
    share: float
    source: str


def definitions() -> list[Definition]:
    found = []
    for r in read_rows(shipped.DATA / "threats" / "operations.csv", ("id", "name", "software")):
        aliases, software, galaxy = (split_list(r[c]) for c in ("aliases", "software", "galaxy"))
        ended = int(r["ended"]) if r["ended"] else None
        found.append(Definition(r["id"], r["name"], aliases, software, galaxy, ended))
    return found


def motives(edition: Path, sector: str | None) -> dict[str, Motive]:
    """The shares of states and of hacktivists. The rest is criminal."""
    rows = read_rows(edition / "threats" / "motives.csv", ("sector", "motive", "share"))
    own = [r for r in rows if r["sector"] == sector]
    own = own or [r for r in rows if r["sector"] == ANY_SECTOR]
    return {r["motive"]: Motive(float(r["share"]), r["source"]) for r in own}


def fraud_techniques() -> list[str]:
    rows = read_rows(shipped.DATA / "threats" / "email_fraud.csv", ("technique",))
    return [row["technique"] for row in rows]
