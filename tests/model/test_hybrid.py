import numpy as np
import pytest

from jaxsim.model.offence.adaptation import mixture, product, tempered

PRIOR, Q = np.array([0.8, 0.2, 0.0]), np.array([0.0, np.log(3), 9.0])


def test_the_hybrids_follow_the_papers_equations():
    assert mixture(PRIOR, Q, 1, 0.5) == pytest.approx([0.525, 0.475, 0])
    assert product(PRIOR, Q, 1, 1) == pytest.approx([4 / 7, 3 / 7, 0])
    assert product(PRIOR, Q, 0.5, 0.5) == pytest.approx([2 / 11, 9 / 11, 0])


def test_tempering_raises_each_move_to_a_power(paper_model):
    offence = paper_model.offence
    squares = offence.behaviour.next_move(offence.vocabulary, 0) ** 2
    sharper = tempered(offence.behaviour, offence.vocabulary, 2).next_move(offence.vocabulary, 0)
    np.testing.assert_allclose(sharper, squares / squares.sum(axis=1, keepdims=True))
