"""Small made-up sources: an ATT&CK bundle, and flows in each format."""

import json

TACTICS = {"TA0001": "initial-access", "TA0002": "execution", "TA0040": "impact"}
TECHNIQUES = {
    "T9001": "initial-access",
    "T9002": "initial-access",
    "T9003": "execution",
    "T9004": "impact",
    "T9004.001": "impact",
}
LINKS = [("T9001", "M9001"), ("T9002", "M9002"), ("T9003", "M9002"), ("T9004", "M9003")]


def _entry(kind, attack_id, **fields):
    reference = {"source_name": "mitre-attack", "external_id": attack_id}
    common = {"type": kind, "id": f"x--{attack_id}", "name": f"Made-up {attack_id}"}
    return common | {"external_references": [reference]} | fields


def _link(source, kind, target, **fields):
    ends = {"source_ref": f"x--{source}", "target_ref": f"x--{target}"}
    common = {"type": "relationship", "id": f"r--{source}{target}", "relationship_type": kind}
    return common | ends | fields


def bundle(version="1.0"):
    objects = [
        {"type": "x-mitre-collection", "id": "c--1", "x_mitre_version": version},
        _entry("x-mitre-matrix", "enterprise-attack", tactic_refs=[f"x--{t}" for t in TACTICS]),
        *(_entry("x-mitre-tactic", t, x_mitre_shortname=name) for t, name in TACTICS.items()),
        *(
            _entry("attack-pattern", t, kill_chain_phases=[{"phase_name": phase}])
            for t, phase in TECHNIQUES.items()
        ),
        _entry("attack-pattern", "T8000", revoked=True),
        _entry("attack-pattern", "T8001", revoked=True),
        _entry("attack-pattern", "T8002", x_mitre_deprecated=True),
        _link("T8000", "revoked-by", "T8001"),
        _link("T8001", "revoked-by", "T9003"),
        *(_entry("course-of-action", m) for m in ("M9001", "M9002", "M9003")),
        *(_link(m, "mitigates", t) for t, m in LINKS),
        _link("M9001", "mitigates", "T9004", x_mitre_deprecated=True),
        _entry("intrusion-set", "G9001", aliases=["Made-up G9001", "Paper Tiger"]),
        _entry("campaign", "C9001"),
        _entry("tool", "S9001"),
        _link("G9001", "uses", "T9001", description="It came <b>in</b>.(Citation: Nobody)"),
        _link("C9001", "attributed-to", "G9001"),
        _link("C9001", "uses", "T9004"),
        _link("G9001", "uses", "S9001"),
        _link("S9001", "uses", "T9003"),
        _link("S9001", "uses", "T9001"),
    ]
    return {"type": "bundle", "objects": objects}


def stix_flow(nodes, edges, relationships=False):
    """`nodes` maps a name to an action's fields, or to None for a condition."""
    objects = []
    for name, fields in nodes.items():
        kind, key = (
            ("attack-action", "effect_refs") if fields else ("attack-condition", "on_true_refs")
        )
        refs = [] if relationships else [b for a, b in edges if a == name]
        objects.append({"type": kind, "id": name, "name": name, key: refs, **(fields or {})})
    for a, b in edges if relationships else ():
        link = {"relationship_type": "followed-by", "source_ref": a, "target_ref": b}
        objects.append({"type": "relationship", "id": f"{a}>{b}", **link})
    return {"type": "bundle", "objects": objects}


def builder_flow(nodes, edges, version):
    def part(kind, name, **fields):
        return (
            {"template": kind, "id": name} if version == 2 else {"id": kind, "instance": name}
        ) | fields

    objects = [part("flow", "page", properties=[["name", "Made up"]])]
    for name, fields in nodes.items():
        latches = [f"{a}>{b}@{name}" for a, b in edges if name in (a, b)]
        held = {"children": [f"{name}#"]} if version == 2 else {"anchors": {"0": f"{name}#"}}
        properties = [["name", name], *(fields or {}).items()]
        objects.append(
            part("action" if fields else "condition", name, properties=properties, **held)
        )
        objects.append(
            part("anchor", f"{name}#", **{"children" if version == 2 else "latches": latches})
        )
    for a, b in edges:
        ends = [f"{a}>{b}@{a}", f"{a}>{b}@{b}"]
        objects.append(
            part("@__builtin__line_horizontal_elbow", f"{a}>{b}", children=ends)
            if version == 2
            else part("dynamic_line", f"{a}>{b}", source=ends[0], target=ends[1])
        )
    return {"objects": objects}


def saved(path, content):
    path.write_text(json.dumps(content))
    return path
