"""Two ways to lay out the same work. Both give the same outcomes.

A CPU wants blocks that stay in cache, and loops that end as soon as the data allows. An
accelerator wants wide lanes and few such loops, since it waits for the host at each of their trips.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

T = TypeVar("T")

CPU, ACCELERATOR = "cpu", "accelerator"
LEAST_APART = 128  # elements; for fewer, another kernel costs more than it saves

# `with scheduled_for(ACCELERATOR):` overrides the backend's own. JAX traces anew when it changes.
scheduled_for = jax.make_user_context(None)


def on_cpu() -> bool:
    return (scheduled_for.value or jax.default_backend()) == CPU


def apart(function: Callable[..., T], *arrays: jax.Array) -> T:
    """On a CPU, `function` in a kernel of its own.

    XLA fuses a gather or a transpose with the arithmetic around it, and then vectorises none of
    it. It fuses nothing across a branch, and cannot tell which of these two is taken.
    """
    if not on_cpu() or jnp.size(arrays[-1]) < LEAST_APART:
        return function(*arrays)
    return jax.lax.cond(jax.lax.optimization_barrier(True), function, function, *arrays)


def once(words: jax.Array) -> jax.Array:
    """Integers written out, where XLA would compute them again for each of their readers."""
    return apart(jnp.invert, ~words) if on_cpu() else words


def transposed(matrix: jax.Array) -> jax.Array:
    """The transpose, written out once, so that what follows reads it in order."""
    flat = apart(lambda x: x.T.reshape(-1), matrix)  # XLA would only relabel a matrix's layout
    return flat.reshape(matrix.shape[::-1])


def folding(function: Callable[..., T]) -> Callable[..., T]:
    """`function(shared, *episodes)`, under which `vmap` makes one longer batch of episodes.

    Lanes and blocks are fastest in one axis. `shared` must not be mapped.
    """
    own = jax.custom_batching.custom_vmap(function)

    @own.def_vmap
    def fold(size: int, mapped: Any, shared: Any, *episodes: Any) -> tuple[Any, Any]:
        assert not any(jax.tree.leaves(mapped[0]))

        def flat(x: jax.Array, has_axis: bool) -> jax.Array:
            x = x if has_axis else jnp.broadcast_to(x, (size, *x.shape))
            return x.reshape(-1, *x.shape[2:])

        found = own(shared, *jax.tree.map(flat, episodes, tuple(mapped[1:])))
        found = jax.tree.map(lambda x: x.reshape(size, -1, *x.shape[1:]), found)
        return found, jax.tree.map(lambda _: True, found)

    return own


def in_blocks_of(function: Callable[..., T], most: int, *arguments: Any) -> T:
    """`function` of pytrees whose first axis is episodes, on at most so many at a time."""
    count = len(jax.tree.leaves(arguments)[0])
    blocks = -(-count // most)
    if blocks <= 1:
        return function(*arguments)
    width = -(-count // blocks)

    def cut(x: jax.Array) -> jax.Array:
        if blocks * width > count:
            x = jnp.asarray(x)[jnp.minimum(jnp.arange(blocks * width), count - 1)]
        return x.reshape(blocks, width, *x.shape[1:])

    results = jax.lax.map(lambda part: function(*part), jax.tree.map(cut, arguments))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)


def in_blocks(function: Callable[..., T], cpu_most: int, *arguments: Any) -> T:
    """In blocks on a CPU, and all at once on an accelerator."""
    return in_blocks_of(function, cpu_most, *arguments) if on_cpu() else function(*arguments)


def in_blocks_by(function: Callable[..., T], cpu_most: int, work: jax.Array, *arguments: Any) -> T:
    """As `in_blocks`, with those of about the same `work` [N] in one block."""
    if not on_cpu() or len(work) <= cpu_most:
        return function(*arguments)
    order = jnp.argsort(work)
    results = in_blocks_of(function, cpu_most, *jax.tree.map(lambda x: x[order], arguments))
    back = jnp.zeros_like(order).at[order].set(jnp.arange(len(order)))
    return jax.tree.map(lambda x: x[back], results)
