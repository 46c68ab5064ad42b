import numpy as np
import pytest

from jaxsim import search, sim
from jaxsim.knowledge.packs.build import Sources, build_pack
from jaxsim.model.adversaries import group_adversary
from jaxsim.model.build import build_model
from jaxsim.planning.paths.routes import likeliest_route
from jaxsim.search import beam
from tests.knowledge import made_up

BUDGET, DEPTH = 100, 5
COVER = np.array([0.4, 0.2, 0.0, 0.6, 0.3])


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    pack = build_pack(Sources(made_up.saved(folder / "b.json", made_up.bundle())), folder).pack
    return build_model(pack, adversaries=[group_adversary(pack, "G9001")])


def every_path(model, cover=COVER):
    """Each finished path's score, straight from its definition."""
    c, found = model.offence, {}
    chance = c.behaviour.next_move(c.vocabulary, 0) * np.where(c.observed[0] > 0, 4, 1)
    chance /= chance.sum(axis=1, keepdims=True)

    def finish(tokens, draws, breached):
        n, blocked = len(draws), [cover[v] > 0.5 for v in tokens]
        reward = sum(0.9**t * b for t, b in enumerate(blocked)) / sum(0.9**t for t in range(n))
        likelihood = 1 + np.mean([np.log(p) for p, _ in draws]) / np.log(5)
        entropy = np.mean([-np.sum(r[r > 0] * np.log(r[r > 0])) for _, r in draws]) / np.log(5)
        passed = {c.vocabulary.tactic[v] for v in tokens if cover[v] <= 0.5}
        found[tuple(tokens)] = reward + likelihood + entropy + (3 * len(passed) / 8 + breached) / 4

    def walk(tokens, draws, context, left):
        if len(tokens) == DEPTH:
            return finish(tokens, draws, False)
        row = chance[context]
        if tokens and (unpaid := row[c.cost[0] > left].sum()):
            finish(tokens, [*draws, (unpaid, row)], False)
        for v in range(5):
            if row[v] and c.cost[0, v] <= left and v not in tokens:
                more = [*tokens, v], [*draws, (row[v], row)]
                after = c.behaviour.after_block if cover[v] > 0.5 else c.behaviour.after_success
                if c.objective[v] and cover[v] <= 0.5:
                    finish(*more, True)
                else:
                    walk(*more, after[context, v], left - c.cost[0, v])

    walk([], [], 0, BUDGET)
    return found


def searched(model):
    moves = beam.candidate_moves(model, np.array([BUDGET]))
    weights = beam.Weights(diversity=0.0)
    paths = beam.search_paths(
        model.world, moves, COVER[moves.token], weights, width=64, depth=DEPTH
    )
    return {
        tuple(moves.token[0, steps[steps >= 0]].tolist()): score
        for steps, score in zip(np.array(paths.steps[0]), np.array(paths.score[0]), strict=True)
        if np.isfinite(score)
    }


def test_a_wide_beam_equals_exhaustive_search(small):
    expected, found = every_path(small), searched(small)
    assert 10 < len(expected) <= 64
    assert found == pytest.approx(expected, abs=1e-5)
    assert list(found.values()) == sorted(found.values(), reverse=True)


def test_the_public_search_finds_the_best_path_of_a_full_enumeration(small):
    model = build_model(small.pack, adversaries=small.adversaries, rules_version=1)
    episodes = sim.episodes_of(model, np.full((2, len(model.practices)), 4), [0])
    portfolios = np.array([[False, False, False], [True, True, False]])
    paths = search.beam_search(model, episodes, portfolios, width=64, depth=DEPTH)
    rows = model.technique_rows[model.offence.vocabulary.technique]
    for i, portfolio in enumerate(portfolios):
        scores = every_path(model, (model.likelihood[rows] * portfolio).max(axis=1))
        best = paths.tokens[i, 0, 0]
        assert tuple(best[best >= 0].tolist()) == max(scores, key=scores.get)
        assert paths.score[i, 0, 0] == pytest.approx(max(scores.values()), abs=1e-5)


def test_the_diversity_penalty_makes_paths_differ(model):
    moves = beam.candidate_moves(model, np.full(2, 200))

    def techniques(diversity):
        weights = beam.Weights(diversity=diversity)
        steps = np.array(beam.search_paths(model.world, moves, 0.0 * moves.cost, weights).steps[0])
        return len(set(moves.family[0, steps[steps >= 0]]))

    assert techniques(0.5) > 1.5 * techniques(0.0)


@pytest.mark.parametrize("budget", [3, 18, 36])  # up to about ten attempts
def test_the_likeliest_route_equals_brute_force(small, budget):
    c = small.offence
    chance = c.behaviour.next_move(c.vocabulary, 0) * (1 - COVER)

    def routes(tokens, p, context, left):
        for v in np.flatnonzero((chance[context] > 0) & (c.cost[0] <= left)).tolist():
            more = [*tokens, v], p * chance[context, v]
            after = c.behaviour.after_success[context, v]
            yield from [more] if c.objective[v] else routes(*more, after, left - c.cost[0, v])

    best = max(routes([], 1, 0, budget), key=lambda found: found[1], default=[None])[0]
    assert likeliest_route(c, 0, budget, 1 - COVER, c.objective) == best
