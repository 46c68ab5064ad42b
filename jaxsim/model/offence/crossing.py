"""How the order of tactics in IT and in the plant are joined. It is an assumption throughout."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from jaxsim.knowledge.catalogue import PLANT_PREFIX
from jaxsim.knowledge.flows.carry_over import restricted
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.offence import vomm
from jaxsim.model.offence.counts import START, Context
from jaxsim.rules import FIRST_TACTIC

CROSSING = 0.3  # of the next moves from anywhere in IT, before an adversary's own likings
PLANT_ENTRY = PLANT_PREFIX + FIRST_TACTIC

Predictor = Callable[[Context], np.ndarray]

_tactic_model = functools.lru_cache(maxsize=4)(vomm.tactic_model)  # the same for every plan


def _own_model(pack: Pack, tactics: Sequence[str]) -> tuple[list[Context], Predictor]:
    """The contexts of more than one symbol, and P(tactic | context), within one domain."""
    flows = pack.flows
    if pack.catalogue.plant:
        flows = tuple(own for flow in flows if (own := restricted(flow, tactics)).moves)
    counts, order, predict = _tactic_model(flows, tuple(tactics))
    return [context for context in counts if 1 < len(context) <= order], predict


def tactic_order(pack: Pack) -> tuple[list[Context], Predictor]:
    """Each domain keeps its own order. Those who cross into the plant do not come back."""
    catalogue = pack.catalogue
    tactics, plant = [t.id for t in catalogue.tactics], catalogue.plant
    office = [tactic for tactic in tactics if tactic not in plant]
    longer, in_office = _own_model(pack, office)
    if not plant:
        return longer, in_office
    deeper, in_plant = _own_model(pack, plant)
    entry = np.array(plant) == catalogue.find_tactic(PLANT_ENTRY)

    def predict(context: Context) -> np.ndarray:
        if context[-1] in plant:
            return np.append(np.zeros(len(office)), in_plant(context))
        return np.append((1 - CROSSING) * in_office(context), CROSSING * entry)

    return longer + [context for context in deeper if START not in context], predict
