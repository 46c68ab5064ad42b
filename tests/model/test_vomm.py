import dataclasses
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim.knowledge.flows.reader import Flow, Move
from jaxsim.knowledge.ratings import Rating
from jaxsim.model.adversaries import group_adversary
from jaxsim.model.defence.effectiveness import effectiveness_rows
from jaxsim.model.offence import vomm
from jaxsim.model.offence.counts import flow_counts, token_of


def test_the_papers_worked_transition():
    tokens = [f"t{i}" for i in range(200)]
    chances = vomm.paper_next({("a", "b"): {"t0": 4, "t1": 1}}, ("x", "a", "b"), tokens)
    assert chances[:3] == pytest.approx([5 / 205, 2 / 205, 1 / 205])


def test_an_unsupported_context_backs_off():
    counts = {("a", "b"): {"t0": 0.5}, ("b",): {"t1": 2}}
    assert vomm.paper_next(counts, ("a", "b"), ["t0", "t1"]) == pytest.approx([1 / 4, 3 / 4])


@st.composite
def flows(draw):
    size = draw(st.integers(1, 7))
    moves = []
    for i in range(size):
        then = sorted(draw(st.sets(st.integers(i + 1, size))) - {size})
        start = i == 0 or draw(st.booleans())
        name, certainty = draw(st.sampled_from("abc")), draw(st.sampled_from([0.3, 0.9, 1.0]))
        moves.append(Move("TA", name, certainty, start, tuple(then)))
    return Flow("made up", tuple(moves))


@given(flows())
def test_counts_equal_those_of_listing_every_path(flow):
    def paths(i):
        move = flow.moves[i]
        return [[move, *rest] for j in move.then for rest in paths(j)] or [[move]]

    all_paths = [p for i, move in enumerate(flow.moves) if move.start for p in paths(i)]
    weights = [math.prod(move.certainty for move in path) for path in all_paths]
    expected = Counter()
    for path, weight in zip(all_paths, weights, strict=True):
        tokens = ["^", *(move.token for move in path)]
        for i in range(1, len(tokens)):
            for k in range(min(i, 2) + 1):
                expected[tuple(tokens[i - k : i]), tokens[i]] += weight / sum(weights)
    counts = flow_counts(flow, token_of, 2)
    counted = {(context, t): n for context, row in counts.items() for t, n in row.items()}
    assert counted == pytest.approx(dict(expected))


def test_default_campaigns_start_at_initial_access_and_skip_the_first_two_tactics(model):
    tactics, chance = model.offence.vocabulary.tactics, model.offence.behaviour.tactic
    assert (chance[:, 0, tactics.index("TA0001")] == 1).all()
    assert not chance[:, :, [tactics.index("TA0043"), tactics.index("TA0042")]].any()
    assert np.allclose(chance.sum(axis=-1), 1)


def test_effectiveness_prefers_the_adversary_then_its_class(pack):
    link = ("T1078", "M1032")
    specific = {(*link, "G0016"): "1", (*link, "state/high"): "2"}
    rated = {key: Rating({"effectiveness": value}, "test") for key, value in specific.items()}
    rated |= pack.ratings["effectiveness"] | {link: Rating({"effectiveness": "5"}, "test")}
    pack = dataclasses.replace(pack, ratings=pack.ratings | {"effectiveness": rated})
    cast = [group_adversary(pack, group) for group in ("G0016", "G0007", "G0046")]
    rows = effectiveness_rows(pack, cast)
    technique = list(pack.catalogue.techniques).index("T1078")
    mitigation = list(pack.catalogue.mitigations).index("M1032")
    assert rows.likert[rows.adversary_row[:, technique], mitigation].tolist() == [1, 2, 5]
    assert rows.likert[rows.general_row[technique], mitigation] == 5
