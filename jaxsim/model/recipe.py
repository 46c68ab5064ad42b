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
    """Return the short names of the `named` tactics, or else those of the rules' objectives."""
    allowed = {
        tactic.id: tactic.short_name
        for tactic in catalogue.tactics
        if not (rules.features.exact_risk and tactic.short_name in UNSIMULATED_TACTICS)
    }
    wanted = set()
    if not named:
        wanted = {prefix + name for name in rules.objectives for prefix in ("", PLANT_PREFIX)}
    for text in named:
        tactic = catalogue.find_tactic(text)
        if tactic is None or tactic not in allowed:
            raise InputError(
                f"the objective {quoted(text)} is not a simulated tactic. "
                f"Use {listed(allowed.values(), 20)}."
            )
        wanted.add(allowed[tactic])
    return tuple(name for name in allowed.values() if name in wanted)


@dataclass(frozen=True)
class Recipe:
    """All that a model is compiled from. Equal recipes give equal models, so it keys caches."""

    pack: Pack = field(hash=False)
    rules: Rules
    adversaries: tuple[Adversary, ...] = field(hash=False)
    absent: frozenset[str] = frozenset()  # the platforms that the organisation lacks

    @property
    def platforms(self) -> Platforms:
        return Platforms(self.pack.catalogue, self.absent)

    @classmethod
    def of(
        cls, pack: Pack, rules: Rules, cast: Sequence[Adversary], objectives: Sequence[str] = ()
    ) -> "Recipe":
        """Return the recipe for the adversaries in `cast`, with the objectives checked."""
        objectives = _checked_objectives(rules, pack.catalogue, objectives)
        return cls(
            pack=as_read_by(rules, pack),
            rules=dataclasses.replace(rules, objectives=objectives),
            adversaries=tuple(cast),
        )

    def tailored(self, platforms: Sequence[str], plant_loss: float | None) -> "Recipe":
        """Return the recipe for an organisation with these `platforms`, or all if none is named.

        `plant_loss` is the loss from a breach in the plant, as a multiple of one in IT.
        """
        rules, catalogue = self.rules, self.pack.catalogue
        if platforms and "enterprise" not in catalogue.parts:
            raise InputError(
                "platforms concern IT, which the domain 'ics' leaves out. Name no platforms, "
                "or choose another domain."
            )
        if plant_loss is not None:
            if not catalogue.plant:
                raise InputError(
                    "a plant loss compares the plant with IT. Choose the domain 'both'."
                )
            check_range("plant_loss", plant_loss, 0, MAX_PLANT_LOSS, whole=False)
            intrusions = dataclasses.replace(rules.intrusions, plant_loss=float(plant_loss))
            rules = dataclasses.replace(rules, intrusions=intrusions)
        absent = frozenset(PLATFORMS.keys() - set(platforms) if platforms else ())
        return dataclasses.replace(self, rules=rules, absent=absent)
