"""What the JSON of a plan from any release holds, and the inputs that follow from that alone."""

from typing import Any

from pydantic import BaseModel, Field, FiniteFloat

from jaxsim.limits import MONTHS
from jaxsim.planning.records import SEPARATE

_FROM_FILES = ("layer-", "profile-")  # the IDs of adversaries that a user's file defined


class _Work(BaseModel):
    id: str
    name: str = ""
    cost: FiniteFloat = 0
    estimated: bool = False
    yearly_cost: FiniteFloat | None = None


class _Threat(_Work):
    weight: FiniteFloat = 1


class _Deployment(_Work):
    deployed: float
    source: str


class _Change(BaseModel):
    before: FiniteFloat
    after: FiniteFloat


class _Cycle(BaseModel):
    mitigations: list[_Work]
    win_probability: _Change
    relative_loss: _Change | None = None


class _Basis(BaseModel):
    assessment: str
    sector: str | None
    country: str | None
    domain: str
    attack_version: str
    objectives: list[str]
    adversary_budget: int | str
    tiers: dict[str, float]
    assumed: list[str]
    reading: list[str]
    own_files: list[str]
    data: str = "shipped"


class EarlierPlan(BaseModel):
    method: str
    budget: float
    cycles: list[_Cycle] = Field(min_length=1)
    basis: _Basis
    adversaries: list[_Threat]
    in_place: list[_Work]
    excluded: list[_Work]
    included: list[_Work] = []
    options: list[_Work] = []
    deployment: list[_Deployment] = []
    rules_version: int = 1
    money: bool = False
    currency: str | None = None
    running_costs: str = SEPARATE
    cycle_months: int = MONTHS
    max_items: int | None = None
    quoted_only: bool = False

    @property
    def work(self) -> list[_Work]:
        return [item for cycle in self.cycles for item in cycle.mitigations]

    def lacks(self) -> list[str]:
        """Return, in words, what the plan rested on that `inputs` cannot recover."""
        missing = [
            f"the adversary {a.name}" for a in self.adversaries if a.id.startswith(_FROM_FILES)
        ]
        missing += [f"the file {name}" for name in self.basis.own_files]
        return [*missing, "the cells behind its tiers", "any prerequisites of your own"]

    def inputs(self) -> dict[str, Any]:
        """Return the fields of `Inputs` that give this plan, with its very adversaries."""
        basis = self.basis
        cast = [a for a in self.adversaries if not a.id.startswith(_FROM_FILES)]
        priced = [work for work in (*self.options, *self.work) if self.money and not work.estimated]
        unequal = len({a.weight for a in cast}) > 1
        return {
            "assessment": {
                "tiers": basis.tiers,
                "assumed": basis.assumed,
                "source": basis.assessment,
                "notes": basis.reading,
                "origins": dict.fromkeys(basis.tiers, "the plan"),
            },
            **basis.model_dump(include={"sector", "country", "domain", "adversary_budget"}),
            **self.model_dump(include={"method", "budget", "rules_version", "running_costs"}),
            **self.model_dump(include={"cycle_months", "max_items", "quoted_only"}),
            "objectives": [] if self.rules_version > 2 else basis.objectives,
            "adversaries": [a.id for a in cast],
            "top": len(cast) or None,
            "weights": {a.id: a.weight for a in cast if unequal},
            "cycles": len(self.cycles),
            "in_place": [work.id for work in self.in_place],
            "include": [work.id for work in self.included],
            "exclude": [work.id for work in self.excluded],
            "controls": {
                "deployed": {d.id: d.deployed for d in self.deployment if d.source == "you"},
                "costs": {work.id: work.cost for work in priced},
                "yearly": {work.id: work.yearly_cost for work in priced if work.yearly_cost},
                "currency": self.currency,
            },
        }
