"""Two ways to lay out the same work. Both give the same outcomes.

A CPU wants blocks that stay in cache, and loops that end as soon as the data allows. An
accelerator wants wide lanes and few such loops, since it waits for the host at each of their trips.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata

T = TypeVar("T")

CPU, ACCELERATOR = "cpu", "accelerator"
LEAST_FOR_SEPARATE_KERNEL = 128  # elements; for fewer, another kernel costs more than it saves

# `with scheduled_for(ACCELERATOR):` overrides the backend's own. JAX traces anew when it changes.
scheduled_for = jax.make_user_context(None)


@jax.tree_util.register_static
class Static(int):
    """A whole number that `jit` does not trace, since a shape depends on it."""


def on_cpu() -> bool:
    """Return whether work is to be laid out for a CPU."""
    return (scheduled_for.value or jax.default_backend()) == CPU


def unfused(function: Callable[..., T], *arrays: jax.Array) -> T:
    """Return `function(*arrays)`, which a CPU computes apart from all that is around it."""
    if not on_cpu():
        return function(*arrays)
    with set_xla_metadata(inlineable="false"):  # XLA fuses nothing across such a call
        return jax.jit(function)(*arrays)


def in_separate_kernel(function: Callable[..., T], *arrays: jax.Array) -> T:
    """Return `function(*arrays)`, which a CPU computes in a kernel of its own unless it is small.

    XLA fuses a gather or a transpose with the arithmetic around it, and then vectorises none of it.
    """
    is_small = jnp.size(arrays[-1]) < LEAST_FOR_SEPARATE_KERNEL
    return function(*arrays) if is_small else unfused(function, *arrays)


def materialised(words: jax.Array) -> jax.Array:
    """Return the integers written to memory, so that XLA does not compute them for each reader."""
    return in_separate_kernel(jnp.invert, ~words) if on_cpu() else words


def transposed(matrix: jax.Array) -> jax.Array:
    """Return the transpose written to memory, so that what follows reads it in order."""
    # Without the reshape, XLA would only relabel the matrix's layout.
    flat = in_separate_kernel(lambda x: x.T.reshape(-1), matrix)
    return flat.reshape(matrix.shape[::-1])


def folding_vmap(function: Callable[..., T]) -> Callable[..., T]:
    """Wrap `function(shared, *batches)` so that `vmap` hands it one longer batch.

    The simulator is fastest with all episodes on one axis, which `vmap` alone would never arrange.
    Only where `shared` is mapped too, the batches cannot be joined, and an ordinary `vmap` is used.
    """
    wrapped = jax.custom_batching.custom_vmap(function)

    @wrapped.def_vmap
    def fold(size: int, mapped: Any, shared: Any, *batches: Any) -> tuple[Any, Any]:
        def with_axis(array: jax.Array, has_axis: bool) -> jax.Array:
            return array if has_axis else jnp.broadcast_to(array, (size, *array.shape))

        shared_is_mapped, *batch_is_mapped = mapped
        batches = jax.tree.map(with_axis, batches, tuple(batch_is_mapped))
        if any(jax.tree.leaves(shared_is_mapped)):
            shared = jax.tree.map(with_axis, shared, shared_is_mapped)
            results = jax.vmap(function)(shared, *batches)
        else:
            joined = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), batches)
            results = wrapped(shared, *joined)
            results = jax.tree.map(lambda x: x.reshape(size, -1, *x.shape[1:]), results)
        return results, jax.tree.map(lambda _: True, results)

    return wrapped


def in_blocks_of(function: Callable[..., T], block_size: int, *arguments: Any) -> T:
    """Return `function(*arguments)`, computed on at most `block_size` episodes at a time.

    The arguments and the result are pytrees whose first axis is the episodes.
    """
    count = len(jax.tree.leaves(arguments)[0])
    blocks = math.ceil(count / block_size)
    if blocks <= 1:
        return function(*arguments)
    width = math.ceil(count / blocks)

    def into_blocks(x: jax.Array) -> jax.Array:
        if blocks * width > count:  # copies of the last episode fill the last block
            x = jnp.asarray(x)[jnp.minimum(jnp.arange(blocks * width), count - 1)]
        return x.reshape(blocks, width, *x.shape[1:])

    results = jax.lax.map(lambda block: function(*block), jax.tree.map(into_blocks, arguments))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)


def in_blocks(function: Callable[..., T], cpu_block_size: int, *arguments: Any) -> T:
    """Return `function(*arguments)`, in blocks on a CPU and all at once on an accelerator."""
    return in_blocks_of(function, cpu_block_size, *arguments) if on_cpu() else function(*arguments)


def first_of(count: jax.Array, function: Callable[[Any], T], batch: Any) -> T:
    """Return `vmap(function)(batch)`, of which only the first `count` results have a meaning.

    A CPU computes just those, one after another. An accelerator computes all at once.
    """
    if not on_cpu():
        return jax.vmap(function)(batch)
    jitted = jax.jit(function)  # so that finding the result's shape does not trace it twice

    def member(i: Any) -> Any:
        return jax.tree.map(lambda x: jax.lax.dynamic_index_in_dim(x, i, keepdims=False), batch)

    def compute(i: jax.Array, results: T) -> T:
        put = functools.partial(jax.lax.dynamic_update_index_in_dim, index=i, axis=0)
        return jax.tree.map(put, results, jitted(member(i)))

    size = len(jax.tree.leaves(batch)[0])
    shapes = jitted.eval_shape(member(0))
    zeros = jax.tree.map(lambda one: jnp.zeros((size, *one.shape), one.dtype), shapes)
    return jax.lax.fori_loop(0, count, compute, zeros)


def only_where(
    wanted: jax.Array, function: Callable[..., T], cpu_block_size: int, *arguments: Any
) -> T:
    """Return `function(*arguments)`, of which only the `wanted` [N] episodes have a meaning.

    A CPU gathers those into blocks, and computes no others. An accelerator computes all at once.
    """
    if not on_cpu():
        return function(*arguments)
    count = len(wanted)
    blocks = math.ceil(count / cpu_block_size)
    width = math.ceil(count / blocks)
    if blocks == 1:
        jitted = jax.jit(function)  # so that finding the result's shape does not trace it twice
        zeros = jax.tree.map(jnp.zeros_like, jitted.eval_shape(*arguments))
        return jax.lax.cond(wanted.any(), lambda: jitted(*arguments), lambda: zeros)
    place = jnp.cumsum(wanted, dtype=jnp.int32) - 1
    listed = jnp.zeros(blocks * width, jnp.int32)
    listed = listed.at[jnp.where(wanted, place, len(listed))].set(
        jnp.arange(count, dtype=jnp.int32), mode="drop"
    )

    def of_block(rows: jax.Array) -> T:
        return function(*jax.tree.map(lambda x: x.at[rows].get(mode="clip"), arguments))

    results = first_of(-(-(place[-1] + 1) // width), of_block, listed.reshape(blocks, width))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]).at[place].get(mode="clip"), results)


def in_blocks_by(
    function: Callable[..., T], cpu_block_size: int, work: jax.Array, *arguments: Any
) -> T:
    """Return `function(*arguments)`. On a CPU, episodes of similar `work` [N] share a block."""
    if not on_cpu() or len(work) <= cpu_block_size:
        return function(*arguments)
    order = jnp.argsort(work)
    results = in_blocks_of(function, cpu_block_size, *jax.tree.map(lambda x: x[order], arguments))
    inverse_order = jnp.zeros_like(order).at[order].set(jnp.arange(len(order)))
    return jax.tree.map(lambda x: x[inverse_order], results)
