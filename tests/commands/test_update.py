import json
import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from jaxsim.cli.main import main
from jaxsim.sim import build_model
from tests.helpers import json_of, refusal
from tests.knowledge import made_up
from tests.server import serving

KILLED = """
import os, sys
from jaxsim.cli.main import main
from jaxsim.knowledge.packs import build
build.write_tables = lambda *arguments: os.kill(os.getpid(), 9)
main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def own_data(here, monkeypatch):
    monkeypatch.setenv("JAXSIM_DATA", str(here / "data"))


def mirror(bundles):
    """Its index points at MITRE's own host, as a copy's does."""
    versions = [{"version": v, "url": f"https://example.invalid/{v}.json"} for v in bundles]
    files = {f"/enterprise-attack/enterprise-attack-{v}.json": own for v, own in bundles.items()}
    files["/index.json"] = {"collections": [{"name": "Enterprise ATT&CK", "versions": versions}]}
    return serving(lambda request: (200, files[request.path]))


def in_use(capsys):
    return json_of(capsys, main, "data", "status")["attack_versions"]["enterprise"]


def test_from_18_1_to_19_1(capsys, sources):
    old, new = (sources / f"data/attack/enterprise-attack-{v}.json.xz" for v in ("18.1", "19.1"))
    back = json_of(capsys, main, "data", "update", old)
    assert "T1562" in back["changes"][0]["added"]["techniques"]
    assert back["changes"][0]["rated_by_rule"]["techniques"]
    assert in_use(capsys) == "18.1"
    with mirror({"9.0": b"", "19.1": lzma.decompress(new.read_bytes()), "18.1": b""}) as url:
        (change,) = json_of(capsys, main, "data", "update", "--url", url)["changes"]
        assert json_of(capsys, main, "data", "update", "--url", url)["changes"] == []
    assert (change["before"], change["after"], in_use(capsys)) == ("18.1", "19.1", "19.1")
    assert "T1685" in change["added"]["techniques"]
    assert not any(change["rated_by_rule"].values())


def test_an_update_steers_plans_and_a_failed_one_changes_nothing(capsys, here, district):
    with mirror({"20.0": made_up.bundle("20.0")}) as url:
        pack = Path(json_of(capsys, main, "data", "update", "--url", url)["pack"])
    basis = json_of(capsys, main, "plan", district, "--budget", 300)["basis"]
    assert (basis["attack_version"], basis["data"]) == ("20.0", "updated")
    assert build_model().pack.catalogue.version == "19.1"

    with mirror({"21.0": json.dumps(made_up.bundle("21.0")).encode()[:-9]}) as url:
        assert "not valid JSON" in refusal(capsys, main, "data", "update", "--url", url)
    later = made_up.saved(here / "later.json", made_up.bundle("21.0"))
    assert subprocess.run([sys.executable, "-c", KILLED, "data", "update", later]).returncode == -9
    assert in_use(capsys) == "20.0"

    ratings = pack / "ratings/mitigations.csv"
    ratings.write_text(ratings.read_text().replace("M1032,3,2", "M1032,1,1"))
    newer = Path(json_of(capsys, main, "data", "update", later)["pack"])
    assert "M1032,1,1" in (newer / "ratings/mitigations.csv").read_text()
    assert json_of(capsys, main, "data", "reset")["attack_versions"]["enterprise"] == "19.1"
    assert pack.exists()
