"""Assemble a plan's adversaries from names, layers, profiles and the ranking."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed
from jaxsim.limits import MAX_ADVERSARIES
from jaxsim.model.adversaries import Adversary, group_adversary
from jaxsim.planning.records import Advice
from jaxsim.planning.threats import find_group, likely_groups
from jaxsim.sources.layers import read_layer
from jaxsim.sources.pack import Pack


@dataclass
class Cast:
    pack: Pack  # with what the profiles add
    adversaries: dict[str, Adversary] = field(default_factory=dict)
    why: dict[str, str] = field(default_factory=dict)
    advice: dict[str, list[Advice]] = field(default_factory=dict)  # by mitigation
    notes: list[str] = field(default_factory=list)

    def add(self, adversary: Adversary, why: str) -> None:
        self.adversaries[adversary.id], self.why[adversary.id] = adversary, why
        if len(self.adversaries) > MAX_ADVERSARIES:
            raise InputError(f"a plan faces at most {MAX_ADVERSARIES} adversaries. Name fewer.")

    def add_names(self, names: Sequence[str]) -> None:
        for name in names:
            group = group_adversary(self.pack, find_group(self.pack.catalogue, name))
            self.add(group, "named by you")
            if not group.techniques:
                self.notes.append(
                    f"ATT&CK lists no technique for {group.name}, so it acts like any."
                )

    def add_layers(self, paths: Sequence[Path]) -> None:
        for number, path in enumerate(dict.fromkeys(paths), 1):
            layer = read_layer(path, self.pack.catalogue)
            adversary = Adversary(f"layer-{number}", layer.name[:100], layer.techniques)
            self.add(adversary, f"your layer {path.name}; {len(layer.techniques)} techniques")
            if moved := [f"{old} to {new}" for old, new in layer.followed.items()]:
                self.notes.append(f"{path.name}: followed revoked IDs: {listed(moved)}.")
            if layer.unknown:
                self.notes.append(f"{path.name}: unknown IDs: {listed(layer.unknown, 200)}.")
            if layer.unscored:
                self.notes.append(f"{path.name}: left out {layer.unscored} with no score above 0.")

    def add_likely(self, sector: str | None, country: str | None, total: int) -> None:
        ranked, note = likely_groups(self.pack, sector, country)
        self.notes += [note] if note else []
        for group, why in ranked.items():
            if len(self.adversaries) < total and group not in self.adversaries:
                self.add(group_adversary(self.pack, group), why)
