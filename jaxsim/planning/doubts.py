"""Which of the assumed tiers most affect a plan, so that the user knows what to find out next."""

from collections.abc import Collection

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.chains import Chains
from jaxsim.model.defence.maturity import mitigation_maturity
from jaxsim.model.defence.standing import Standing, deployment
from jaxsim.planning.case import Case
from jaxsim.planning.records import Doubt
from jaxsim.programs import remembered
from jaxsim.sheets.assessment.scores import TIERS
from jaxsim.sheets.guidance import practice_labels
from jaxsim.sim.exact import expected_loss
from jaxsim.sim.types import Episode

MOST = 3
LEAST = 0.001  # of a typical peer's loss; a smaller effect is not worth finding out
BATCH = 16  # practices at a time, so that any number of them shares one compiled program


@remembered
def _gains(
    chains: Chains,
    weights: jax.Array,
    standing: Standing,
    episode: Episode,
    tiers: jax.Array,
    moved: tuple[jax.Array, jax.Array],
    portfolio: jax.Array,
) -> jax.Array:
    """[N] the portfolio's, where the maturity and deployment that are `moved` follow `tiers`."""
    assert episode.deployed is not None
    episodes = jax.tree.map(lambda x: jnp.broadcast_to(x, (len(tiers), *x.shape)), episode)
    episodes = episodes._replace(
        maturity=jnp.where(moved[0], mitigation_maturity(weights, tiers), episode.maturity),
        deployed=jnp.where(
            moved[1], deployment(standing, chains.constants, tiers), episode.deployed
        ),
    )
    twice = jax.tree.map(lambda x: jnp.concatenate([x, x]), episodes)
    chosen = jnp.repeat(jnp.stack([portfolio & False, portfolio]), len(tiers), axis=0)
    before, after = expected_loss(chains, twice, chosen).reshape(2, -1)
    return before - after


def _doubts(
    case: Case, portfolio: np.ndarray, assumed: Collection[str], plant: bool
) -> list[Doubt]:
    model, own = case.model, case.known.plant_tiers
    tiers, practices = case.tiers if own is None or not plant else own, model.pack.practices
    in_plant = map(model.pack.catalogue.is_plant_work, model.mitigations)
    side = np.array([own is None or is_plant == plant for is_plant in in_plant])
    moved = side, side & ~case.in_place & ~np.isin(model.mitigations, [*case.known.deployed])
    places, labels, found = [practices.index(p) for p in assumed], practice_labels(), []
    fixed = case.chains, model.world.practice_weights, model.world.standing, case.episode
    for part in (places[i : i + BATCH] for i in range(0, len(places), BATCH)):
        step = np.eye(len(tiers))[np.resize(part, BATCH)]
        either = np.clip(np.vstack([tiers - step, tiers + step]), *TIERS)
        low, high = np.asarray(_gains(*fixed, either, moved, portfolio)).reshape(2, -1)
        for p, effect in zip(part, (abs(low - high) / case.peer_loss).tolist(), strict=False):
            name = labels.get(practices[p], "")
            found.append(
                Doubt(id=practices[p], name=name, tier=float(tiers[p]), effect=effect, plant=plant)
            )
    return found


def doubts(
    case: Case, portfolio: np.ndarray, assumed: Collection[str], in_plant: Collection[str]
) -> tuple[Doubt, ...]:
    """By how far the plan's gain moves between one tier lower and one higher."""
    if not (case.model.rules.features.response and portfolio.any()):
        return ()
    found = _doubts(case, portfolio, assumed, False) + _doubts(case, portfolio, in_plant, True)
    return tuple(sorted((d for d in found if d.effect >= LEAST), key=lambda d: -d.effect)[:MOST])
