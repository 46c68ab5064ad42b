"""Scanned chunks of training, sharded over devices and vmapped over seeds."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxsim import devices
from jaxsim.agent.architecture import Architecture
from jaxsim.agent.networks import initial_weights
from jaxsim.agent.policy import Agent, observe
from jaxsim.devices import AXIS, SHARED
from jaxsim.errors import InputError, listed
from jaxsim.model.build import Model
from jaxsim.model.world import World
from jaxsim.search.picking import Selection
from jaxsim.sim import Reward, Scenario, sample_episodes
from train.config import Config
from train.learner import OPTIMISER, Learner, Metrics, Shape, Tuning, iterate, root_key
from train.replay import Experience

# Below this many episodes or samples each, CPU devices wait for one another more than they work.
MIN_CPU_SHARE = 64
CHUNK_EPISODES = 65_536  # a few seconds on a CPU
MAX_CHUNK = 100
MIN_REPORTS = 10
_BY_ENVIRONMENT = PartitionSpec(None, None, AXIS)  # [seeds, slots, num_envs, ...]
_LAYOUT = Learner(SHARED, SHARED, SHARED, _BY_ENVIRONMENT)  # type: ignore[arg-type]


def chunk_length(iterations: int, num_envs: int) -> int:
    """A divisor of `iterations`, so that one compilation serves every chunk."""
    most = max(min(CHUNK_EPISODES // num_envs, iterations // MIN_REPORTS, MAX_CHUNK), 1)
    return max(n for n in range(1, most + 1) if iterations % n == 0)


def _mesh(config: Config) -> Mesh:
    """As many devices as divide both the episodes and the batch evenly."""
    common, available = math.gcd(config.num_envs, config.batch_size), jax.devices()
    if jax.process_count() > 1:
        if common % len(available):
            raise InputError(
                f"--num-envs and --batch-size must be multiples of the {len(available)} devices."
            )
        return devices.mesh_of()
    most = len(available)
    if jax.default_backend() == "cpu":
        most = min(most, max(min(config.num_envs, config.batch_size) // MIN_CPU_SHARE, 1))
    return devices.mesh_of(available[: max(n for n in range(1, most + 1) if common % n == 0)])


def shape_of(config: Config, model: Model) -> Shape:
    slots = config.adversaries[1]
    sizes = (len(model.techniques), len(model.mitigations), config.hidden, slots)
    return Shape(
        Architecture(model.rules.network, *sizes),
        config.num_envs,
        slots,
        config.campaigns and max(config.campaigns, slots),
        config.batch_size,
        config.updates,
        config.replay_slots,
    )


def _tuning(config: Config, model: Model) -> Tuning:
    ids = [a.id for a in model.adversaries]
    if unknown := sorted(set(config.held_out) - set(ids)):
        raise InputError(f"--held-out: no group has the ID {listed(unknown)}.")
    pool = [g for g, group in enumerate(ids) if group not in config.held_out]
    scenario = Scenario.of(
        model,
        budget=config.budget,
        adversaries=(config.adversaries[0], min(config.adversaries[1], len(pool))),
        adversary_budget=config.adversary_budget,
        organisations=config.organisations,
        pool=pool,
    )._replace(slots=None)  # those are the shape's
    numbers = {name: getattr(config, name) for name in Tuning._fields[2:]}
    numbers["temperature"] = config.temperature or math.inf
    values: dict[str, Any] = {name: np.float32(value) for name, value in numbers.items()}
    return Tuning(scenario, Reward(config.reward), **values)


def _stacked(each: Sequence[Tuning]) -> Tuning:
    """With an axis of learners. A warm-up that all share has none, so that it stays a branch."""
    found = jax.tree.map(lambda *x: np.stack(x), *each)._replace(reward=each[0].reward)
    return found if np.ptp(found.warmup) else found._replace(warmup=each[0].warmup)


def _mapped(tuning: Tuning) -> list[bool]:
    """Which fields have that axis."""
    swept = jnp.ndim(tuning.learning_rate) > 0
    return [swept, False, *(jnp.ndim(own) > 0 for own in tuning[2:])]


def _fresh(shape: Shape, world: World, scenario: Scenario, seed: jax.Array) -> Learner:
    def zeros(dtype: Any, *size: int) -> jax.Array:
        return jnp.zeros((shape.replay_slots, shape.num_envs, *size), dtype)

    def one_seen() -> Any:
        episodes = sample_episodes(world, scenario, jax.random.key(0)[None], shape.slots)
        return observe(shape.architecture, world, episodes)

    seen = jax.tree.map(lambda x: zeros(x.dtype, *x.shape[1:]), jax.eval_shape(one_seen))
    chosen = Selection(zeros(jnp.int8, shape.architecture.mitigations), zeros(jnp.int8))
    buffer = Experience(seen, chosen, zeros(float))
    weights = initial_weights(shape.architecture, jax.random.key(seed))
    return Learner(root_key(seed), weights, OPTIMISER.init(weights), buffer)


@functools.cache
def _starter(shape: Shape, mesh: Mesh) -> Any:
    layout = jax.tree.map(lambda spec: NamedSharding(mesh, spec), _LAYOUT)
    return jax.jit(
        jax.vmap(functools.partial(_fresh, shape), (None, None, 0)), out_shardings=layout
    )


@functools.cache
def chunk_function(shape: Shape, mesh: Mesh, length: int) -> Any:
    """(world, tuning, learners, first iteration) to the learners and metrics [seeds] after it."""

    def chunk(
        world: World, tuning: Tuning, learners: Learner, first: jax.Array
    ) -> tuple[Learner, Metrics]:
        def one_seed(learner: Learner, own: Tuning) -> tuple[Learner, Metrics]:
            body = functools.partial(iterate, shape, world, own)
            learner, metrics = jax.lax.scan(body, learner, first + jnp.arange(length))
            return learner, devices.mean_over_devices(jax.tree.map(jnp.mean, metrics))

        if len(learners.key) > 1:  # in a sweep, each learner has a tuning of its own
            axes = Tuning._make(0 if own else None for own in _mapped(tuning))
            return jax.vmap(one_seed, (0, axes))(learners, tuning)
        alone = one_seed(jax.tree.map(lambda x: x[0], learners), tuning)
        return jax.tree.map(lambda x: x[None], alone)

    inputs = (SHARED, SHARED, _LAYOUT, SHARED)
    return jax.jit(devices.sharded(chunk, mesh, inputs, (_LAYOUT, SHARED)))


class Trainer:
    """Holds what is fixed in a run. Its state is a `Learner` with a leading axis of seeds."""

    def __init__(
        self, config: Config, model: Model, mesh: Mesh | None = None, swept: Sequence[Config] = ()
    ) -> None:
        """`config` gives the program. Each of `swept` differs from it only in traced values and
        in its seeds, and may have smaller batches or fewer adversaries."""
        self.config, self.model, self.mesh = config, model, mesh or _mesh(config)
        self.shape = shape_of(config, model)
        # How it learns does not change how it starts, so such runs share that program.
        self._starter = _starter(self.shape._replace(batch_size=0, updates=0), self.mesh)
        each = [(own, own.seed + s) for own in swept or [config] for s in range(own.seeds)]
        self.seeds = np.array([seed for _, seed in each]).astype(np.uint32)
        self.world = devices.place(model.world, self.mesh)
        self.tuning = devices.place(_tuning(each[0][0], model), self.mesh)
        scenario = self.tuning.scenario
        if len(swept) > 1:
            tunings = _stacked([_tuning(own, model) for own, _ in each])
            self.tuning = devices.place(tunings, self.mesh)
        self._origin = (self.world, scenario, devices.place(self.seeds, self.mesh))
        self._programs: dict[int, Any] = {}

    def start(self) -> Learner:
        return self._starter(*self._origin)

    def template(self) -> Learner:
        """The state's shapes, with nothing allocated."""
        return self._starter.eval_shape(*self._origin)

    def place(self, learners: Learner) -> Learner:
        shared = devices.place(learners[:-1], self.mesh)
        return Learner(*shared, devices.place(learners.buffer, self.mesh, _BY_ENVIRONMENT))

    def program(self, length: int) -> Any:
        """A chunk of that many iterations, compiled from the shapes alone."""

        def laid_out(spec: PartitionSpec, part: Any) -> Any:
            on = NamedSharding(self.mesh, spec)
            return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=on), part)

        if length not in self._programs:
            state, first = (
                jax.tree.map(laid_out, _LAYOUT, self.template()),
                devices.place(0, self.mesh),
            )
            chunk = chunk_function(self.shape, self.mesh, length)
            self._programs[length] = chunk.lower(self.world, self.tuning, state, first).compile()
        return self._programs[length]

    def advance(self, learners: Learner, first: int, length: int) -> tuple[Learner, Metrics]:
        """How iterations are cut into chunks does not change the result."""
        start = devices.place(first, self.mesh)
        return self.program(length)(self.world, self.tuning, learners, start)

    def train(
        self, between: Callable[[], None] = lambda: None
    ) -> tuple[Learner, dict[int, Metrics]]:
        """A whole run in memory, and its metrics by iteration. `between` follows each chunk."""
        learners, history = self.start(), {}
        length = chunk_length(self.config.iterations, self.config.num_envs)
        for first in range(0, self.config.iterations, length):
            learners, metrics = self.advance(learners, first, length)
            history[first + length] = devices.to_host(metrics)
            between()
        return learners, history

    def agents(self, learners: Learner) -> list[Agent]:
        weights = devices.to_host(learners.weights)
        return [
            Agent(self.shape.architecture, jax.tree.map(lambda x, s=s: x[s], weights))
            for s in range(len(self.seeds))
        ]
