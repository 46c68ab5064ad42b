"""A plan's paths as one Attack Flow, in a STIX 2.1 bundle."""

import hashlib
import uuid
from typing import Any

from jaxsim.errors import InputError
from jaxsim.output import fit_to_show, json_text
from jaxsim.planning.records import AttackPath, Plan
from jaxsim.report.wording import DOES, OUTCOMES, PATH_KINDS, attack_url, caveat, names

_EXTENSION = "extension-definition--fb9c968a-745b-4ade-9b25-c324172197f4"  # Attack Flow 2.0's
_PUBLISHER = "identity--d673f8cb-c168-42da-8ed4-0cb26725f86c"
_PUBLISHED = "2022-08-02T19:34:35.143Z"
_SCHEMA = (
    "https://center-for-threat-informed-defense.github.io/attack-flow/stix/"
    "attack-flow-schema-2.0.0.json"
)
# The same plan gives the same bytes: identifiers derive from its content, and the time is fixed.
_TIME = "2026-01-01T00:00:00.000Z"


def _extension() -> list[dict[str, Any]]:
    """Attack Flow's definition and its publisher, by which tools know the bundle's objects."""
    common = {"spec_version": "2.1", "created": _PUBLISHED, "modified": _PUBLISHED}
    common["created_by_ref"] = _PUBLISHER
    definition = {"name": "Attack Flow", "version": "2.0.0", "extension_types": ["new-sdo"]}
    publisher = {
        "name": "MITRE Center for Threat-Informed Defense",
        "identity_class": "organization",
    }
    return [
        {
            "type": "extension-definition",
            "id": _EXTENSION,
            **common,
            **definition,
            "schema": _SCHEMA,
        },
        {"type": "identity", "id": _PUBLISHER, **common, **publisher},
    ]


def _fate(path: AttackPath, number: int) -> str:
    if path.outcome == "evicted" and number == len(path.steps) - 1:
        return OUTCOMES[path.outcome]
    return "Blocked" if path.steps[number].blocked else "Succeeds"


def to_attack_flow(plan: Plan) -> str:
    """Each path starts at a condition that names its adversary."""
    if not plan.paths:
        raise InputError("no adversary can afford a step, so there is no flow to write.")
    name, seed = names(plan), hashlib.sha256(repr(plan.paths).encode()).digest()

    def ref(kind: str, key: str) -> str:
        digest = hashlib.sha256(seed + key.encode()).digest()
        return f"{kind}--{uuid.UUID(bytes=digest[:16], version=4)}"

    author = ref("identity", "author")

    def stix(kind: str, key: str, **fields: Any) -> dict[str, Any]:
        common = {"type": kind, "spec_version": "2.1", "id": ref(kind, key)}
        if kind.startswith("attack-"):
            fields["extensions"] = {_EXTENSION: {"extension_type": "new-sdo"}}
        return {**common, "created": _TIME, "modified": _TIME, "created_by_ref": author, **fields}

    starts = [ref("attack-condition", path.id) for path in plan.paths]
    about = {"name": "Simulated attack paths", "description": caveat(plan), "scope": "other"}
    objects = [
        stix("attack-flow", "flow", **about, start_refs=starts),
        stix("identity", "author", name="mitigation-jaxsim", identity_class="system"),
        *_extension(),
    ]
    for m in sorted({s.mitigation for path in plan.paths for s in path.steps if s.mitigation}):
        source = {"source_name": "mitre-attack", "external_id": m, "url": attack_url(m)}
        if not source["url"]:
            source = {"source_name": "mitigation-jaxsim", "external_id": m}
        objects.append(stix("course-of-action", m, name=name[m], external_references=[source]))
    for path in plan.paths:
        keys = [f"{path.id}/{number}" for number in range(len(path.steps))]
        actions = [ref("attack-action", key) for key in keys]
        title = (
            f"{path.id}, {name[path.adversary]}: {PATH_KINDS[path.kind]}. {OUTCOMES[path.outcome]}."
        )
        objects.append(
            stix("attack-condition", path.id, description=title, on_true_refs=actions[:1])
        )
        for number, (key, step) in enumerate(zip(keys, path.steps, strict=True)):
            action = stix(
                "attack-action",
                key,
                name=step.technique_name,
                tactic_id=step.tactic,
                technique_id=step.technique,
                description=f"{_fate(path, number)}. "
                f"The chance of a block is {step.block_probability:.0%}."
                + "".join(f" {c.status.title()}: {name[c.id]}." for c in step.controls)
                + "".join(
                    f" {r.status.title()}, {DOES[r.does]}: {name[r.id]}." for r in step.responses
                ),
            )
            following = actions[number + 1 : number + 2]
            objects.append(action | ({"effect_refs": following} if following else {}))
            if step.mitigation:
                ends = {
                    "source_ref": ref("course-of-action", step.mitigation),
                    "target_ref": action["id"],
                }
                objects.append(
                    stix("relationship", f"{key}/m", relationship_type="mitigates", **ends)
                )
    bundle = {"type": "bundle", "id": ref("bundle", "bundle"), "objects": objects}
    return json_text(fit_to_show(bundle))
