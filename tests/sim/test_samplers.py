import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

from jaxsim.model.defence.population import sample_latent, sample_tiers
from jaxsim.sim import Scenario, episode_keys, rollout, sample_episodes
from jaxsim.sim.attempt import next_token
from jaxsim.sim.randomness import tick_randomness
from jaxsim.sim.threefry import written_out
from tests.helpers import assert_follows, batch, row

KEYS = 100_000


@pytest.fixture(scope="module")
def keys():
    return episode_keys(3, jnp.arange(KEYS))


@pytest.fixture(scope="module")
def draws(keys):
    """[KEYS, 2 slots] for two ticks."""
    draw = jax.jit(jax.vmap(lambda key, tick: tick_randomness(key, 2, tick), (0, None)))
    return [draw(keys, tick) for tick in (0, 1)]


@pytest.mark.parametrize(("adversary", "context"), [(0, 0), (17, 5), (100, 20)])
def test_moves_follow_the_model(each_model, draws, adversary, context):
    c = each_model.offence
    tokens = jax.jit(next_token)(each_model.world, adversary, context, draws[0])
    assert_follows(tokens, c.behaviour.next_move(c.vocabulary, adversary)[context])


def test_luck_is_uniform_and_independent_of_moves_slots_and_ticks(draws):
    now, later = jax.device_get(draws)
    cell = (now.luck[:, 0] * 8).astype(int)
    others = [
        now.luck[:, 1],
        later.luck[:, 0],
        now.tactic[:, 0] / 2**22,
        now.technique[:, 0] / 2**22,
    ]
    for other in others:
        assert_follows(cell * 8 + (other * 8).astype(int), np.ones(64))


def test_tiers_follow_the_ordered_logit(keys):
    cuts = np.array([[1.2, 2.2, 3.2], [2.0, 3.0, 4.0]])
    tiers = jax.vmap(lambda key: sample_tiers(cuts, 2.3, key))(keys)
    for p in range(2):
        assert_follows(tiers[:, p] - 1, np.diff([0, *special.expit(cuts[p] - 2.3), 1]))


def test_latent_maturity_follows_the_class_prior(keys):
    edges, levels = np.array([1.1, 1.5, 2, 2.5, 3, 3.5, 3.9]), np.arange(1, 5)
    below = special.ndtr((edges[:, None] - levels) / 0.25) @ [0.4, 0.3, 0.2, 0.1]
    assert_follows(np.digitize(jax.vmap(sample_latent)(keys), edges), np.diff([0, *below, 1]))


def test_adversaries_are_distinct_uniform_and_from_the_pool(model):
    episodes, _, _ = batch(model, 20_000, pool=range(5, 35), adversaries=(1, 10))
    assert (np.diff(np.sort(episodes.adversaries, axis=1), axis=1) > 0).all()
    for slot in (0, 9):
        assert_follows(episodes.adversaries[:, slot], np.arange(35) >= 5)
    assert_follows(episodes.present.sum(axis=1), np.arange(11) > 0)


def test_a_fixed_population_has_that_many_organisations(model):
    episodes, _, _ = batch(model, 300, organisations=7)
    assert len(np.unique(episodes.maturity, axis=0)) == 7


def test_a_seed_gives_the_same_episodes_at_any_batch_size(model):
    episodes, portfolios, keys = batch(model, 300)
    results = rollout(model.world, episodes, portfolios, keys)
    for part in (slice(0, 1), slice(41, 78)):
        own = episode_keys(0, jnp.arange(part.start, part.stop))
        few = sample_episodes(model.world, Scenario.of(model), own)
        chex.assert_trees_all_equal(few, row(episodes, part))
        chex.assert_trees_all_equal(
            rollout(model.world, few, portfolios[part], own), row(results, part)
        )


def test_regrouping_the_last_lanes_changes_no_result(each_model):
    played = batch(each_model, 1100, adversaries=(1, 10))
    wide, narrow = (rollout(each_model.world, *played, lanes=lanes) for lanes in (600, 100))
    chex.assert_trees_all_equal(wide, narrow)


@pytest.mark.parametrize("wide", [False, True])
def test_written_out_keys_draw_what_jaxs_own_do(wide):
    def draws_of(key):
        halves = jax.random.split(jax.random.fold_in(key, 2**31 + 5), (2, 3))
        return (
            jax.random.key_data(halves),
            jax.random.uniform(halves[0, 1], (4, 5)),
            jax.random.randint(halves[1, 2], (7,), 0, 1000),
            jax.random.bits(key, (3,), "uint8"),
        )

    with jax.enable_x64(wide):
        keys = jax.random.split(jax.random.key(11), 50)
        draw = jax.jit(jax.vmap(draws_of))
        chex.assert_trees_all_equal(draw(written_out(keys)), draw(keys))
