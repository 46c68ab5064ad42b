"""The spaces of actions and observations, with stand-ins for when gymnax is not installed."""

import functools
import importlib.util
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp


@dataclass(frozen=True)
class Discrete:
    n: int
    shape: tuple[int, ...] = ()
    dtype: Any = jnp.int32

    def sample(self, key: jax.Array) -> jax.Array:
        return jax.random.randint(key, (), 0, self.n)

    def contains(self, x: Any) -> jax.Array:
        return jnp.logical_and(x >= 0, x < self.n)


@dataclass(frozen=True)
class Box:
    low: float
    high: float
    shape: tuple[int, ...]
    dtype: Any = jnp.float32

    def sample(self, key: jax.Array) -> jax.Array:
        return jax.random.uniform(key, self.shape, float, self.low, self.high).astype(self.dtype)

    def contains(self, x: Any) -> jax.Array:
        return jnp.all((x >= self.low) & (x <= self.high))


@dataclass(frozen=True)
class Dict:
    spaces: dict[str, Any]

    def sample(self, key: jax.Array) -> dict[str, jax.Array]:
        keys = jax.random.split(key, len(self.spaces))
        return {name: space.sample(keys[i]) for i, (name, space) in enumerate(self.spaces.items())}

    def contains(self, x: Any) -> jax.Array:
        return jnp.stack([space.contains(x[name]) for name, space in self.spaces.items()]).all()


@functools.cache
def spaces() -> Any:
    """Return gymnax's module of spaces, since its wrappers ask for those, or else the stand-ins."""
    if importlib.util.find_spec("gymnax"):
        return importlib.import_module("gymnax.environments.spaces")
    return SimpleNamespace(Discrete=Discrete, Box=Box, Dict=Dict)
