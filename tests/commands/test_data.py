import json
import lzma

import pytest
from mitreattack.stix20 import MitreAttackData

from jaxsim import shipped
from jaxsim.cli.main import main
from jaxsim.errors import InputError
from jaxsim.intel.suggestions.weights import weights_for
from jaxsim.knowledge.packs.custom import custom_pack
from jaxsim.knowledge.packs.storage import load_pack
from jaxsim.rules import rules_of
from tests.helpers import json_of, refusal
from tests.knowledge import made_up
from tests.server import SILENCE, serving
from train.run import main as train

BUNDLE = json.dumps(made_up.bundle()).encode()


def test_a_release_is_fetched_built_trained_on_and_planned_with(capsys, here, district):
    def answer(request):
        found = request.path == "/enterprise-attack/enterprise-attack-1.0.json"
        return (200, BUNDLE) if found else (404, b"")

    with serving(answer) as url:
        file = json_of(capsys, main, "data", "fetch", "1.0", "--url", url)["file"]
    assert (here / file).read_bytes() == BUNDLE
    built = json_of(capsys, main, "data", "build", "--attack", file, "--out", "p")
    assert built["review"]["mitigations"] == ["M9001", "M9002", "M9003"]
    assert load_pack("p").ratings["techniques"]["T9001",].basis == "rule:median"
    assert (
        custom_pack(rules_of(), "p", ratings=["p/review-enterprise.csv"]).ratings
        == load_pack("p").ratings
    )
    assert "--force" in refusal(capsys, main, "data", "build", "--attack", file, "--out", "p")

    flags = ["plan", district, "--data", "p", "--budget", 300, "--html", "r.html"]
    plan = json_of(capsys, main, *flags)
    assert (plan["method"], plan["optimal"]) == ("exact", True)
    assert any("does not fit" in note for note in plan["notes"])
    assert "It came &lt;b&gt;in&lt;/b&gt;.</q>" in (here / "r.html").read_text(encoding="utf-8")
    assert "Train a checkpoint" in refusal(capsys, main, *flags, "--method", "pipeline")
    small = ["--num-envs", 16, "--batch-size", 16, "--iterations", 1, "--episodes", 10]
    json_of(capsys, train, *small, "--data", "p", "--out", "run")
    assert json_of(capsys, main, *flags, "--checkpoint", "run")["method"] == "best"


@pytest.mark.parametrize(
    ("reply", "flags", "cause"),
    [
        ((404, b""), [], "404"),
        ((200, BUNDLE[:99], {"Content-Length": len(BUNDLE)}), [], "cut off"),
        ((200, b"<html>Sign in</html>"), [], "not valid JSON"),
        ((200, made_up.bundle("2.0")), [], "ATT&CK 2.0"),
        ((200, BUNDLE, {"Content-Length": 1 << 40}), [], "limit"),
        ((200, BUNDLE), ["--sha256", "00"], "SHA-256"),
        (SILENCE, ["--timeout", 0.1], "--timeout"),
    ],
)
def test_a_bad_download_is_not_kept(capsys, here, reply, flags, cause):
    with serving(lambda request: reply) as url:
        assert cause in refusal(capsys, main, "data", "fetch", "1.0", "--url", url, *flags)
    assert not list(here.iterdir())


def test_a_damaged_or_later_pack_is_refused(capsys, here):
    json_of(capsys, main, "data", "build", "--out", "p")
    assert load_pack("p") == load_pack()
    (here / "p/enterprise/links.csv").write_text("technique,mitigation\n")
    with pytest.raises(InputError, match="changed or damaged"):
        load_pack("p")
    (here / "p/enterprise/manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade"):
        load_pack("p")


@pytest.mark.parametrize("domain", ["enterprise", "ics"])
def test_the_shipped_tables_rebuild_byte_for_byte(capsys, here, sources, domain):
    given = {
        "--attack": f"attack/{domain}-attack-19.1.json.xz",
        "--flows": "attack-flow",
        "--csf": "csf/cprt-csf-2.0.json",
        "--crosswalk": "csf/csf11_to_csf20.csv",
        "--misp": "misp",
    }
    flags = [x for flag, path in given.items() for x in (flag, sources / "data" / path)]
    reports = ["--reports", sources / "data/reports/annoctr-train.jsonl"] * (domain == "enterprise")
    json_of(capsys, main, "data", "build", *flags, "--classifier", *reports, "--out", "p")
    ours, theirs = weights_for("p", domain), weights_for(None, domain)
    texts = ["It deleted files, and stole passwords from memory.", "It changed the set points."]
    # Another release of scikit-learn may round a weight the other way.
    assert ours.classifier.margins(texts) == pytest.approx(
        theirs.classifier.margins(texts), abs=0.1
    )
    assert ours.blend.coefficients == pytest.approx(theirs.blend.coefficients, abs=0.1)
    for file in [*(shipped.DATA / domain).iterdir(), *(shipped.DATA / "ratings").iterdir()]:
        assert (here / "p" / file.relative_to(shipped.DATA)).read_bytes() == file.read_bytes()


def test_an_older_release_agrees_with_mitreattack_python(capsys, here, sources):
    bundle = here / "ics-attack-18.1.json"
    bundle.write_bytes(lzma.decompress((sources / f"data/attack/{bundle.name}.xz").read_bytes()))
    json_of(capsys, main, "data", "build", "--attack", bundle, "--out", "p")
    ours, theirs = load_pack("p").catalogue, MitreAttackData(str(bundle))

    def ids(objects):
        return {theirs.get_attack_id(o["id"]) for o in objects}

    for kind in ("techniques", "mitigations", "groups"):
        assert set(getattr(ours, kind)) == ids(
            getattr(theirs, f"get_{kind}")(remove_revoked_deprecated=True)
        )
    links = theirs.get_all_mitigations_mitigating_all_techniques()
    for t in ours.techniques.values():
        expected = ids(link["object"] for link in links.get(t.stix_id, ()))
        assert {m for own, m in ours.links if own == t.id} == expected


def test_ics_plans_with_its_own_mitigations_and_agent(capsys, district):
    plan = json_of(capsys, main, "plan", district, "--domain", "ics", "--sector", "energy")
    assert (plan["method"], len(plan["alone"])) == ("best", 55)
    assert plan["mitigations"]
    assert all(m["id"].startswith(("M0", "X")) and m["first_steps"] for m in plan["mitigations"])
