"""The shape of a Q-network, apart from the networks since Flax is slow to import."""

from dataclasses import dataclass

from jaxsim.agent.sight import SIGHTS


@dataclass(frozen=True)
class Architecture:
    kind: str  # "responding", "layered", "sequential" or "paper"
    techniques: int
    mitigations: int
    hidden: int
    slots: int  # the adversaries that the paper's network stacks

    @property
    def sighted(self) -> bool:
        """Whether it reads a `Sight`, in which what is in place shows as deployed."""
        return self.kind in SIGHTS
