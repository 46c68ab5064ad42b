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

CROSSING = 0.3  # the chance that a move from IT is into the plant, before likings are applied
PLANT_ENTRY = PLANT_PREFIX + FIRST_TACTIC

Predictor = Callable[[Context], np.ndarray]

_tactic_model = functools.lru_cache(maxsize=4)(vomm.tactic_model)  # the same for every plan


def _domain_model(pack: Pack, tactics: Sequence[str]) -> tuple[list[Context], Predictor]:
    """Return the contexts of more than one symbol, and P(tactic | context), within one domain."""
    flows = pack.flows
    if pack.catalogue.plant:
        parts_in_domain = (restricted(flow, tactics) for flow in flows)
        flows = tuple(flow for flow in parts_in_domain if flow.moves)
    counts, order, predict = _tactic_model(flows, tuple(tactics))
    return [context for context in counts if 1 < len(context) <= order], predict


def tactic_order(pack: Pack) -> tuple[list[Context], Predictor]:
    """Return the contexts of more than one symbol, and P(tactic | context), over all tactics.

    Each domain keeps its own order. Adversaries that cross into the plant do not come back.
    """
    catalogue = pack.catalogue
    plant = catalogue.plant
    office = [tactic.id for tactic in catalogue.tactics if tactic.id not in plant]
    office_contexts, predict_in_office = _domain_model(pack, office)
    if not plant:
        return office_contexts, predict_in_office
    plant_contexts, predict_in_plant = _domain_model(pack, plant)
    is_entry = np.array(plant) == catalogue.find_tactic(PLANT_ENTRY)

    def predict(context: Context) -> np.ndarray:
        if context[-1] in plant:
            return np.append(np.zeros(len(office)), predict_in_plant(context))
        return np.append((1 - CROSSING) * predict_in_office(context), CROSSING * is_entry)

    after_crossing = [context for context in plant_contexts if START not in context]
    return office_contexts + after_crossing, predict
