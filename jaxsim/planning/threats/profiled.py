"""What reviewed profiles add to a plan: adversaries, sequences, ratings and advice."""

import dataclasses
import statistics
from collections.abc import Sequence
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.knowledge.flows.reader import linear_flow
from jaxsim.knowledge.packs.overrides import USER_BASIS, overridden
from jaxsim.knowledge.ratings import Key, Rating
from jaxsim.knowledge.threats.profiles import SHIPPED, Countermeasure, Entry, Profile, read_profile
from jaxsim.model.adversaries import OWN_WEIGHT, Adversary, group_adversary
from jaxsim.planning.records import Advice
from jaxsim.planning.threats.cast import Cast
from jaxsim.planning.threats.names import find_adversary

_BASIS = "profile"


def _entries(cast: Cast, profile: Profile, path: Path) -> dict[str, Entry]:
    """By live ID. A profile outlasts releases, so what this one lacks is noted and left out."""
    c, links, found = cast.pack.catalogue, set(cast.pack.catalogue.links), {}
    if profile.kind == "draft":
        raise InputError(
            f"{path}: this is a draft. Make a profile of it with `jaxsim intel review`."
        )
    if profile.domain not in c.parts:
        raise InputError(f"{path}: a profile for {profile.domain}. Add --domain {profile.domain}.")
    for entry in profile.techniques:
        if not profile.is_accepted(entry):
            raise InputError(
                f"{path}: {entry.id} was changed after its review. Make the change in the draft, "
                "and run `jaxsim intel review` again."
            )
        if not (live := c.live_technique(entry.id)):
            cast.notes.append(f"{path.name}: ATT&CK {c.version} lacks {entry.id}.")
            continue
        if lost := [m.id for m in entry.mitigations if (live, m.id) not in links]:
            cast.notes.append(f"{path.name}: ATT&CK no longer links {', '.join(lost)} to {live}.")
        kept = [m for m in entry.mitigations if m.id not in lost]
        found[live] = entry.model_copy(update={"mitigations": kept})
    if not found:
        raise InputError(f"{path}: it has no accepted technique of this release. Review its draft.")
    return found


def _adversary(cast: Cast, profile: Profile, entries: dict[str, Entry]) -> Adversary:
    """Profiles of one group, or of one name, add up."""
    actor, own = (
        profile.adversary,
        [a for a in cast.adversaries.values() if a.id.startswith(_BASIS)],
    )
    if actor.group:
        group = find_adversary(cast.pack, actor.group)
        base = cast.adversaries.get(group) or group_adversary(cast.pack, group)
    else:
        new = Adversary(id=f"{_BASIS}-{len(own) + 1}", name=actor.name[:100], techniques={})
        base = next((a for a in own if a.name == new.name), new)
    effort = {t: e.effort for t, e in entries.items() if e.effort and e.labelled_by != SHIPPED}
    return dataclasses.replace(
        base,
        techniques={**base.techniques, **dict.fromkeys(entries, OWN_WEIGHT)},
        assumed=base.assumed - entries.keys(),
        effort={**base.effort, **effort},
        **actor.model_dump(exclude={"name", "group"}, exclude_none=True),
    )


def _cost_ratings(cast: Cast, measures: Sequence[Countermeasure]) -> dict[Key, Rating]:
    """The mean over a mitigation's instances. The user's own rating wins."""
    found: dict[Key, Rating] = {}
    for m in dict.fromkeys(measure.id for measure in measures):
        values = {}
        for column, field in (("cost", "cost"), ("complexity", "difficulty")):
            if scores := [s for x in measures if x.id == m and (s := getattr(x, field))]:
                values[column] = str(int(statistics.fmean(scores) + 0.5))
        if values and cast.pack.ratings["mitigations"][m,].basis != USER_BASIS:
            found[m,] = Rating(values, _BASIS)
    return found


def add_profiles(cast: Cast, paths: Sequence[Path]) -> None:
    c, flows, measures = cast.pack.catalogue, list(cast.pack.flows), []
    specific: dict[Key, Rating] = {}
    for path in dict.fromkeys(paths):
        profile = read_profile(path)
        entries = _entries(cast, profile, path)
        adversary = _adversary(cast, profile, entries)
        cast.add(adversary, f"your profile of {profile.source.name}; {len(entries)} techniques")
        in_order = {t: e for t, e in entries.items() if profile.ordered and not e.suggested}
        if in_order:
            tactics = ((e.tactic, c.techniques[t].tactics, t) for t, e in in_order.items())
            flows.append(
                linear_flow(path.name, [(k if k in own else own[0], t) for k, own, t in tactics])
            )
        for t, m in ((t, m) for t, entry in entries.items() for m in entry.mitigations):
            measures.append(m)
            if m.effectiveness and m.labelled_by != SHIPPED:
                for whom in (adversary.id, f"{adversary.type}/{adversary.sophistication}"):
                    specific[t, m.id, whom] = Rating(
                        {"effectiveness": str(m.effectiveness)}, _BASIS
                    )
            if m.guidance or m.detection:
                credit = f"From {profile.source.name}; {m.labelled_by}."
                advice = Advice(
                    adversary=adversary.id,
                    technique=t,
                    guidance=m.guidance,
                    detection=m.detection,
                    credit=credit,
                )
                cast.advice.setdefault(m.id, []).append(advice)
    changes = {"effectiveness": specific, "mitigations": _cost_ratings(cast, measures)}
    cast.pack = dataclasses.replace(overridden(cast.pack, changes), flows=tuple(flows))
