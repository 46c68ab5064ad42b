import numpy as np
import pytest

from jaxsim.errors import InputError
from jaxsim.model.defence.overlap import Layered
from jaxsim.planning.deployment import deployments
from jaxsim.rules import rules_of
from jaxsim.sheets.assessment import Assessment


def deployed(pack, background, **exceptions):
    tiers = dict.fromkeys(pack.practices, background) | exceptions
    return {
        deployment.id: deployment.deployed
        for deployment in deployments(pack, rules_of(), Assessment(tiers))
    }


def test_hard_work_arrives_late(pack):
    shares = deployed(pack, 2.5)
    assert shares["M1016"] == pytest.approx(0.45)  # difficulty 2
    assert shares["M1038"] == pytest.approx(0.225)  # difficulty 4
    assert shares["M1034"] == pytest.approx(0.3)  # difficulty 2, and no essential practice
    assert set(deployed(pack, 1).values()) == {0}
    assert set(deployed(pack, 4).values()) == {0.6, 0.9}


def test_only_the_essential_practice_deploys_and_it_leaves_maturity_alone(pack, model):
    assert deployed(pack, 1, **{"PR.AA-03": 4})["M1032"] == 0.9
    assert deployed(pack, 4, **{"PR.AA-03": 1})["M1032"] == 0
    link = pack.practices.index("PR.AA-03"), model.mitigations.index("M1032")
    assert model.world.practice_weights[link] == 0


@pytest.mark.parametrize(("chances", "expected"), [([0.3, 0], 0.3), ([0.5, 0.5], 0.6248)])
def test_layers_add_up_with_diminishing_returns(chances, expected):
    layers = Layered(2)
    for term in (layers.term, layers.exact_term):
        total = layers.total(term(np.array(chances)), 0)
        assert layers.eff_cov(total) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("wanted", [0, 9, "2", True])
def test_an_unknown_version_is_refused(wanted):
    with pytest.raises(InputError, match="unknown version"):
        rules_of("default", wanted)
