"""A model before it is compiled. Nothing here needs JAX."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

from jaxsim.errors import InputError, check_range, listed, quoted
from jaxsim.knowledge.catalogue import PLANT_PREFIX, Catalogue
from jaxsim.knowledge.packs.editions import as_read_by
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.platforms import PLATFORMS, Platforms
from jaxsim.limits import MAX_PLANT_LOSS
from jaxsim.model.adversaries import Adversary
from jaxsim.rules import UNSIMULATED_TACTICS, Rules


def _checked_objectives(
    rules: Rules, catalogue: Catalogue, named: Sequence[str]
) -> tuple[str, ...]:
    """The short names of the tactics that the user named, or else of the rules' own."""
    allowed = {
        t.id: t.short_name
        for t in catalogue.tactics
        if not (rules.features.exact_risk and t.short_name in UNSIMULATED_TACTICS)
    }
    wanted = set() if named else {p + o for o in rules.objectives for p in ("", PLANT_PREFIX)}
    for text in named:
        tactic = catalogue.find_tactic(text)
        if tactic is None or tactic not in allowed:
            raise InputError(
                f"the objective {quoted(text)} is not a simulated tactic. "
                f"Use {listed(allowed.values(), 20)}."
            )
        wanted.add(allowed[tactic])
    return tuple(t for t in allowed.values() if t in wanted)


@dataclass(frozen=True)
class Recipe:
    """All that a model is compiled from. Equal recipes give equal models, so it keys caches."""

    pack: Pack = field(hash=False)
    rules: Rules
    adversaries: tuple[Adversary, ...] = field(hash=False)
    absent: frozenset[str] = frozenset()  # platforms

    @property
    def platforms(self) -> Platforms:
        return Platforms(self.pack.catalogue, self.absent)

    @classmethod
    def of(
        cls, pack: Pack, rules: Rules, cast: Sequence[Adversary], objectives: Sequence[str] = ()
    ) -> "Recipe":
        checked = _checked_objectives(rules, pack.catalogue, objectives)
        return cls(
            as_read_by(rules, pack), dataclasses.replace(rules, objectives=checked), tuple(cast)
        )

    def tailored(self, platforms: Sequence[str], plant_loss: float | None) -> "Recipe":
        """To the platforms that are present, if any are named, and to a loss in the plant."""
        rules, c = self.rules, self.pack.catalogue
        if platforms and "enterprise" not in c.parts:
            raise InputError(
                "platforms concern IT, which the domain 'ics' leaves out. Name no platforms, "
                "or choose another domain."
            )
        if plant_loss is not None:
            if not c.plant:
                raise InputError(
                    "a plant loss compares the plant with IT. Choose the domain 'both'."
                )
            check_range("plant_loss", plant_loss, 0, MAX_PLANT_LOSS, whole=False)
            own = dataclasses.replace(rules.intrusions, plant_loss=float(plant_loss))
            rules = dataclasses.replace(rules, intrusions=own)
        absent = frozenset(PLATFORMS.keys() - set(platforms) if platforms else ())
        return dataclasses.replace(self, rules=rules, absent=absent)
