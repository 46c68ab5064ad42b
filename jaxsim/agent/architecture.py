"""The shape of a Q-network. It lies apart from the networks, since Flax is slow to import."""

from dataclasses import dataclass

from jaxsim.agent.sight import SIGHTS


@dataclass(frozen=True)
class Architecture:
    kind: str  # "responding", "layered", "sequential" or "paper"
    techniques: int
    mitigations: int
    hidden: int  # the width of a hidden layer
    slots: int  # how many adversaries the input of the paper's network has room for

    @property
    def sighted(self) -> bool:
        """Whether the network reads a `Sight`, which shows what is deployed, and not an episode."""
        return self.kind in SIGHTS
