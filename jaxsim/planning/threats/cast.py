"""Assemble a plan's adversaries from names, layers, profiles and the ranking."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.knowledge.attack.layers import read_layers
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.records import FRAUD
from jaxsim.limits import MAX_ADVERSARIES
from jaxsim.model.adversaries import Adversary, group_adversary
from jaxsim.planning.records import Advice
from jaxsim.planning.threats import ranking
from jaxsim.planning.threats.names import find_adversary
from jaxsim.planning.threats.weights import Ranked, by_motive, shared_out, with_own_weights
from jaxsim.rules import Rules, rules_of

FRAUD_WHY = "a composite of ours, for fraud that reaches every sector"


@dataclass
class Cast:
    pack: Pack  # with what the profiles add
    rules: Rules = field(default_factory=rules_of)
    adversaries: dict[str, Adversary] = field(default_factory=dict)
    why: dict[str, str] = field(default_factory=dict)
    advice: dict[str, list[Advice]] = field(default_factory=dict)  # by mitigation
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # those of the notes that doubt an input
    ranked: dict[str, Ranked] = field(default_factory=dict)
    own_weights: dict[str, float] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)

    def add(self, adversary: Adversary, why: str) -> None:
        self.adversaries[adversary.id], self.why[adversary.id] = adversary, why
        if len(self.adversaries) > MAX_ADVERSARIES:
            raise InputError(f"a plan faces at most {MAX_ADVERSARIES} adversaries. Name fewer.")

    def add_names(self, names: Sequence[str]) -> None:
        for name in names:
            group = group_adversary(self.pack, find_adversary(self.pack, name))
            self.add(group, "named by you")
            if not group.techniques:
                self.notes.append(
                    f"ATT&CK lists no technique for {group.name}, so it acts like any."
                )

    def add_layers(self, paths: Sequence[Path]) -> None:
        files = dict.fromkeys(paths)
        layers = ((p, layer) for p in files for layer in read_layers(p, self.pack.catalogue))
        for number, (path, layer) in enumerate(layers, 1):
            adversary = Adversary(
                id=f"layer-{number}", name=layer.name[:100], techniques=layer.techniques
            )
            self.add(adversary, f"your layer {path.name}; {len(layer.techniques)} techniques")
            if moved := [f"{old} to {new}" for old, new in layer.followed.items()]:
                self.notes.append(f"{path.name}: followed revoked IDs: {listed(moved)}.")
            if layer.unknown:
                self.notes.append(f"{path.name}: unknown IDs: {listed(layer.unknown, 200)}.")
            if layer.unscored:
                self.notes.append(f"{path.name}: left out {layer.unscored} that are not marked.")
            if layer.release_warning:
                self.notes.append(f"{path.name}: {layer.release_warning}")
                self.warnings.append(self.notes[-1])

    def _entry(self, name: str) -> str:
        """Layers and profiles are known only here."""
        wanted = name.strip().casefold()
        own = (a.id for a in self.adversaries.values() if wanted in (a.id, a.name.casefold()))
        return next(own, None) or find_adversary(self.pack, name)

    def leave_out(self, names: Sequence[str]) -> None:
        self.left_out |= {find_adversary(self.pack, name) for name in names}
        if both := [a.name for a in self.adversaries.values() if a.id in self.left_out]:
            raise InputError(f"{listed(both)}: both named and left out. Keep one of the two.")

    def add_likely(self, sector: str | None, country: str | None, total: int) -> None:
        tailored, balanced = self.rules.features.tailoring, self.rules.features.balanced_casts
        found, note = ranking.matches(self.pack, sector, country, tailored, balanced)
        self.notes += [note] if note else []
        places, taken = max(total - len(self.adversaries), 0), {*self.adversaries, *self.left_out}
        if self.pack.threats:
            open_ = {entry: match for entry, match in found.items() if entry not in taken}
            fraud = bool(self.pack.fraud) and FRAUD not in taken
            self.ranked = by_motive(self.pack, open_, sector, places, fraud, balanced)
        chosen = [*self.ranked] or [e for e in ranking.varied(self.pack, found) if e not in taken]
        for entry in chosen[:places]:
            self.add(
                group_adversary(self.pack, entry), FRAUD_WHY if entry == FRAUD else found[entry].why
            )

    def set_weights(self, weights: Mapping[str, float]) -> None:
        """An adversary that gets a weight joins the plan, if it is not in it."""
        for name, weight in weights.items():
            if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
                raise InputError(f"--weight: {quoted(name)} has {quoted(weight)}. Give 0 or more.")
            if (entry := self._entry(name)) in self.own_weights:
                raise InputError(f"--weight: {self.adversaries[entry].name} has two. Keep one.")
            if entry not in self.adversaries:
                self.add_names([entry])
                self.why[entry] = "you gave it a weight"
            self.own_weights[entry] = float(weight)

    @property
    def weights(self) -> dict[str, float]:
        """They sum to 1."""
        if not self.adversaries:
            raise InputError("no adversary is left to plan against. Name one with --adversary.")
        found = shared_out(self.adversaries, self.ranked)
        return with_own_weights(found, self.own_weights) if self.own_weights else found

    def why_weight(self, entry: str) -> str:
        if entry in self.own_weights:
            return "as you set it"
        return self.ranked[entry].why if entry in self.ranked else "an equal share"
