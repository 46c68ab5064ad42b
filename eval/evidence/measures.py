"""What the model says of a typical peer, in the terms of the outside figures."""

import dataclasses
from collections.abc import Sequence
from statistics import fmean, median

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.records import FRAUD
from jaxsim.limits import LIKELY_ADVERSARIES
from jaxsim.model.build import STANDARD_ADVERSARY_BUDGET, compiled
from jaxsim.model.recipe import Recipe
from jaxsim.model.world import World
from jaxsim.planning.case import Case, Known
from jaxsim.planning.threats.cast import Cast
from jaxsim.rules import FIRST_TACTIC, PEER_TIER, UNSIMULATED_TACTICS, Rules
from jaxsim.sim import Episode, State, episode_keys, reset, step
from jaxsim.sim.types import BREACHED, EVICTED, Attempt

SECTORS = ("education", "healthcare", "finance", "energy")
# By parent technique, with the share of first attempts to which the rules' factor is fitted.
WAYS_IN = {
    "exploit": ("T1190", 0.30),
    "account": ("T1078", 0.27),
    "remote_service": ("T1133", 0.15),
    "phishing": ("T1566", 0.16),
}
PASSING = {
    "credentials": ("credential-access", "privilege-escalation"),
    "lateral": ("lateral-movement",),
}
TICKS = STANDARD_ADVERSARY_BUDGET // 2 + 1  # every attempt costs at least 2
_FITTING_ROUNDS = 30


def peer(pack: Pack, rules: Rules, sector: str | None, fraud: bool = True) -> Case:
    """At tier 2 throughout, against the adversaries that `jaxsim plan --sector` would face."""
    cast = Cast(pack=pack, rules=rules, left_out=set() if fraud else {FRAUD})
    cast.add_likely(sector, None, LIKELY_ADVERSARIES)
    model = compiled(Recipe.of(pack, rules, [*cast.adversaries.values()]))
    nothing, tiers = np.zeros(len(model.mitigations), bool), np.full(len(pack.practices), PEER_TIER)
    weights = np.array([*cast.weights.values()])
    return Case(
        model=model,
        tiers=tiers,
        budget=0,
        adversary_budget=STANDARD_ADVERSARY_BUDGET,
        in_place=nothing,
        excluded=nothing,
        weights=weights,
    )


def effect(case: Case, mitigations: Sequence[str]) -> float:
    """The loss with none of these controls, over the loss with them complete."""
    without = dataclasses.replace(case, known=Known(deployed=dict.fromkeys(mitigations, 0.0)))
    complete = np.isin(case.model.mitigations, mitigations)
    none, full = without.risks(np.array([complete & False, complete])).tolist()
    return none / full


def _parents(case: Case) -> np.ndarray:
    names = np.array([t.partition(".")[0] for t in case.model.techniques])
    return names[case.model.offence.vocabulary.technique]


def first_attempts(case: Case) -> dict[str, float]:
    """The share of each kind of way in, with each adversary counted by its weight."""
    o, weights = case.model.offence, np.asarray(case.episode.multiplicity)
    chance = weights @ [o.behaviour.next_move(o.vocabulary, g)[0] for g in range(len(weights))]
    shares = chance / chance.sum()
    return {name: float(shares[_parents(case) == t].sum()) for name, (t, _) in WAYS_IN.items()}


def fitted_ways_in(pack: Pack, rules: Rules) -> dict[str, float]:
    """The factors that bring the cast with no sector and no fraud to the shares in WAYS_IN."""
    factors, rest = dict(rules.intrusions.ways_in), 1 - sum(s for _, s in WAYS_IN.values())
    for _ in range(_FITTING_ROUNDS):
        own = dataclasses.replace(rules.intrusions, ways_in=tuple(factors.items()))
        found = first_attempts(
            peer(pack, dataclasses.replace(rules, intrusions=own), None, fraud=False)
        )
        others = rest / (1 - sum(found.values()))
        factors = {t: factors[t] * s / found[name] / others for name, (t, s) in WAYS_IN.items()}
    return factors


@jax.jit
def _played(world: World, episode: Episode, keys: jax.Array) -> tuple[jax.Array, Attempt]:
    """Each campaign's end [N, A], and its attempts [N, ticks, A]."""

    def one(key: jax.Array) -> tuple[jax.Array, Attempt]:
        def tick(state: State, _: None) -> tuple[State, Attempt]:
            after, outcome = step(world, episode, state, key)
            evicted = after.campaigns.status == EVICTED
            return after, outcome.attempts._replace(attempted=outcome.attempts.attempted & ~evicted)

        start = reset(world, episode, jnp.zeros(episode.maturity.shape, bool))
        end, attempts = jax.lax.scan(tick, start, length=TICKS)
        return end.campaigns.status, attempts

    return jax.vmap(one)(keys)


def campaign_figures(case: Case, episodes: int, seed: int) -> dict[str, float]:
    """From sampled campaigns, each counted by its adversary's weight. A step is a success."""
    model, keys = case.model, episode_keys(seed, jnp.arange(episodes))
    status, tried = jax.device_get(_played(model.world, case.episode._replace(weight=None), keys))
    names = np.array([t.short_name for t in model.pack.catalogue.tactics])
    tactic, parent = names[model.offence.vocabulary.tactic], _parents(case)
    passed, breached = tried.attempted & ~tried.blocked, status == BREACHED
    weight, inside = np.asarray(case.episode.multiplicity), passed.any(axis=1)

    def share(these: np.ndarray, of: np.ndarray) -> float:
        return float(((these & of) * weight).sum() / (of * weight).sum())

    def blocked(tokens: np.ndarray) -> float:
        return share(tried.blocked, tried.attempted & tokens[tried.token])

    steps = passed.sum(axis=1)
    way_in = np.take_along_axis(tried.token, passed.argmax(axis=1)[:, None], axis=1)[:, 0]
    return {
        "breach_steps": next(n for n in range(TICKS + 1) if share(steps <= n, breached) >= 0.5),
        **{
            f"breach_{name}": share((passed & np.isin(tactic, own)[tried.token]).any(1), breached)
            for name, own in PASSING.items()
        },
        **{
            f"way_in_{name}": share((parent == t)[way_in], breached)
            for name, (t, _) in WAYS_IN.items()
        },
        "stopped_inside": share(~breached, inside),
        "blocked_attempts": blocked(tactic != ""),
        "blocked_exfiltration": blocked(tactic == "exfiltration"),
        "blocked_accounts": blocked((parent == WAYS_IN["account"][0]) & (tactic == FIRST_TACTIC)),
    }


def recorded_figures(pack: Pack) -> dict[str, tuple[float, float]]:
    """Of all the recorded flows, and of those that reach an objective: the lower comes first."""
    names = {t.id: t.short_name for t in pack.catalogue.tactics}
    every = [
        [names[m.tactic] for m in flow.moves if names[m.tactic] not in UNSIMULATED_TACTICS]
        for flow in pack.flows
    ]
    sets = every, [own for own in every if {"impact", "exfiltration"} & set(own)]
    found = {"breach_steps": [float(median(map(len, flows))) for flows in sets]}
    for name, tactics in PASSING.items():
        found[f"breach_{name}"] = [fmean(bool({*tactics} & {*f}) for f in flows) for flows in sets]
    return {name: (min(pair), max(pair)) for name, pair in found.items()}
