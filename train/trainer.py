"""Training in chunks: scans of iterations, sharded over devices and vmapped over seeds."""

import functools
import math
import operator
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
from jaxsim.sim.threefry import written_out
from train.config import Config
from train.learner import OPTIMISER, Learner, Metrics, Shape, Tuning, iterate, root_key
from train.replay import Experience

# Below this many episodes or samples each, CPU devices wait for one another more than they work.
MIN_CPU_SHARE = 64
CHUNK_EPISODES = 65_536  # a few seconds on a CPU
MAX_CHUNK = 100  # iterations
MIN_REPORTS = 10  # in a run, one after each chunk
_BY_ENVIRONMENT = PartitionSpec(None, None, AXIS)  # [seeds, slots, num_envs, ...]
_LAYOUT = Learner(key=SHARED, weights=SHARED, optimiser=SHARED, buffer=_BY_ENVIRONMENT)  # type: ignore[arg-type]


def chunk_length(iterations: int, num_envs: int) -> int:
    """Return a chunk's iterations. They divide `iterations`, so one program serves every chunk."""
    limit = max(min(CHUNK_EPISODES // num_envs, iterations // MIN_REPORTS, MAX_CHUNK), 1)
    return max(n for n in range(1, limit + 1) if iterations % n == 0)


def _mesh(config: Config) -> Mesh:
    """Return a mesh of as many devices as divide both the episodes and the batch evenly."""
    common_divisor = math.gcd(config.num_envs, config.batch_size)
    available = jax.devices()
    if jax.process_count() > 1:
        if common_divisor % len(available):
            raise InputError(
                f"--num-envs and --batch-size must be multiples of the {len(available)} devices."
            )
        return devices.mesh_of()
    limit = len(available)
    if jax.default_backend() == "cpu":
        limit = min(limit, max(min(config.num_envs, config.batch_size) // MIN_CPU_SHARE, 1))
    device_count = max(n for n in range(1, limit + 1) if common_divisor % n == 0)
    return devices.mesh_of(available[:device_count])


def shape_of(config: Config, model: Model) -> Shape:
    """Return the part of a config on which the compiled program depends."""
    _, slots = config.adversaries
    architecture = Architecture(
        kind=model.rules.network,
        techniques=len(model.techniques),
        mitigations=len(model.mitigations),
        hidden=config.hidden,
        slots=slots,
    )
    return Shape(
        architecture=architecture,
        num_envs=config.num_envs,
        slots=slots,
        campaigns=max(config.campaigns, slots) if config.campaigns else 0,
        batch_size=config.batch_size,
        updates=config.updates,
        replay_slots=config.replay_slots,
    )


def _tuning(config: Config, model: Model) -> Tuning:
    """Return the part of a config that the program takes as traced values."""
    ids = [adversary.id for adversary in model.adversaries]
    if unknown := sorted(set(config.held_out) - set(ids)):
        raise InputError(f"--held-out: no group has the ID {listed(unknown)}.")
    pool = [row for row, group in enumerate(ids) if group not in config.held_out]
    fewest, most = config.adversaries
    scenario = Scenario.of(
        model,
        budget=config.budget,
        adversaries=(fewest, min(most, len(pool))),
        adversary_budget=config.adversary_budget,
        organisations=config.organisations,
        pool=pool,
    )
    numbers = {
        "iterations": config.iterations,
        "learning_rate": config.learning_rate,
        "final_rate": config.final_rate,
        "warmup": config.warmup,
        "epsilon_start": config.epsilon_start,
        "epsilon_end": config.epsilon_end,
        "epsilon_steps": config.epsilon_steps,
        "temperature": config.temperature or math.inf,
        "batch_size": config.batch_size,
    }
    floats: dict[str, Any] = {name: np.float32(value) for name, value in numbers.items()}
    return Tuning(
        scenario=scenario._replace(slots=None),  # `Shape.slots` gives their number
        reward=Reward(config.reward),
        **floats,
    )


def _stacked(tunings: Sequence[Tuning]) -> Tuning:
    """Stack the learners' tunings along a new first axis.

    The reward gets no such axis. Nor does a warm-up that all share, so that it stays a branch.
    """
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *tunings)
    warmup = stacked.warmup if np.ptp(stacked.warmup) else tunings[0].warmup
    return stacked._replace(reward=tunings[0].reward, warmup=warmup)


def _learner_axes(tuning: Tuning) -> Any:
    """Return a tuning's `in_axes` for a `vmap` over learners, as `_stacked` lays it out."""
    if jnp.ndim(tuning.learning_rate) == 0:
        return None
    axes: dict[str, Any] = dict.fromkeys(Tuning._fields, 0)
    axes["reward"] = None
    if jnp.ndim(tuning.warmup) == 0:
        axes["warmup"] = None
    return Tuning(**axes)


def _new_learner(shape: Shape, world: World, scenario: Scenario, seed: jax.Array) -> Learner:
    """Return one seed's learner before training, with an empty buffer."""

    def zeros(dtype: Any, *size: int) -> jax.Array:
        return jnp.zeros((shape.replay_slots, shape.num_envs, *size), dtype)

    def observe_one() -> Any:
        episodes = sample_episodes(world, scenario, jax.random.key(0)[None], shape.slots)
        return observe(shape.architecture, world, episodes)

    buffer = Experience(
        episode=jax.tree.map(lambda x: zeros(x.dtype, *x.shape[1:]), jax.eval_shape(observe_one)),
        selection=Selection(
            turn=zeros(jnp.int8, shape.architecture.mitigations), last_explored=zeros(jnp.int8)
        ),
        episode_return=zeros(float),
    )
    weights = initial_weights(shape.architecture, written_out(jax.random.key(seed)))
    return Learner(
        key=root_key(seed), weights=weights, optimiser=OPTIMISER.init(weights), buffer=buffer
    )


@functools.cache
def _starter(shape: Shape, mesh: Mesh) -> Any:
    """Return the jitted function from (world, scenario, seeds) to new learners on the mesh."""
    layout = jax.tree.map(lambda spec: NamedSharding(mesh, spec), _LAYOUT)
    new_learners = jax.vmap(functools.partial(_new_learner, shape), (None, None, 0))
    return jax.jit(new_learners, out_shardings=layout)


@functools.cache
def chunk_function(shape: Shape, mesh: Mesh, length: int) -> Any:
    """Return the jitted function that trains for `length` iterations.

    It takes the world, the tuning, the learners and the number of the first iteration. It returns
    the learners after the chunk, and each one's mean metrics.
    """

    def chunk(
        world: World, tuning: Tuning, learners: Learner, first: jax.Array
    ) -> tuple[Learner, Metrics]:
        def train_one(learner: Learner, learner_tuning: Tuning) -> tuple[Learner, Metrics]:
            body = functools.partial(iterate, shape, world, learner_tuning)
            learner, metrics = jax.lax.scan(body, learner, first + jnp.arange(length))
            return learner, devices.mean_over_devices(jax.tree.map(jnp.mean, metrics))

        if len(learners.key) > 1:
            return jax.vmap(train_one, (0, _learner_axes(tuning)))(learners, tuning)
        trained = train_one(jax.tree.map(lambda x: x[0], learners), tuning)
        return jax.tree.map(lambda x: x[None], trained)

    inputs = (SHARED, SHARED, _LAYOUT, SHARED)
    return jax.jit(devices.sharded(chunk, mesh, inputs, (_LAYOUT, SHARED)))


class Trainer:
    """Holds what is fixed in a run. Its state is a `Learner` with a leading axis of seeds."""

    def __init__(
        self, config: Config, model: Model, mesh: Mesh | None = None, swept: Sequence[Config] = ()
    ) -> None:
        """`config` gives the program, and `swept` the configs to train in it, by default itself.

        Each of those differs from `config` only in traced values and in its seeds, and may have
        smaller batches or fewer adversaries.
        """
        self.config, self.model = config, model
        self.mesh = mesh or _mesh(config)
        self.shape = shape_of(config, model)
        # How it learns does not change how it starts, so such runs share that program.
        self._starter = _starter(self.shape._replace(batch_size=0, updates=0), self.mesh)
        variants = swept or [config]
        seeds = [variant.seed + offset for variant in variants for offset in range(variant.seeds)]
        self.seeds = np.array(seeds).astype(np.uint32)  # one for each learner
        self.world = devices.place(model.world, self.mesh)
        self.tuning = devices.place(_tuning(variants[0], model), self.mesh)
        scenario = self.tuning.scenario
        if len(variants) > 1:
            tunings = [
                _tuning(variant, model) for variant in variants for _ in range(variant.seeds)
            ]
            self.tuning = devices.place(_stacked(tunings), self.mesh)
        self._start_arguments = (self.world, scenario, devices.place(self.seeds, self.mesh))
        self._programs: dict[int, Any] = {}

    def start(self) -> Learner:
        """Return the learners before any training."""
        return self._starter(*self._start_arguments)

    def template(self) -> Learner:
        """Return the learners' shapes, with nothing allocated."""
        return self._starter.eval_shape(*self._start_arguments)

    def place(self, learners: Learner) -> Learner:
        """Put learners from the host on the mesh, where only the buffer is split."""
        return jax.tree.map(
            lambda spec, part: devices.place(part, self.mesh, spec), _LAYOUT, learners
        )

    def program(self, length: int) -> Any:
        """Return a chunk of that many iterations, compiled from the shapes alone."""

        def laid_out(spec: PartitionSpec, part: Any) -> Any:
            sharding = NamedSharding(self.mesh, spec)
            return jax.tree.map(
                lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=sharding), part
            )

        if length not in self._programs:
            learners = jax.tree.map(laid_out, _LAYOUT, self.template())
            first = devices.place(0, self.mesh)
            chunk = chunk_function(self.shape, self.mesh, length)
            self._programs[length] = chunk.lower(self.world, self.tuning, learners, first).compile()
        return self._programs[length]

    def advance(self, learners: Learner, first: int, length: int) -> tuple[Learner, Metrics]:
        """Train `length` iterations from `first` on. The cut into chunks changes no result."""
        start = devices.place(first, self.mesh)
        return self.program(length)(self.world, self.tuning, learners, start)

    def train(
        self, between: Callable[[], None] = lambda: None
    ) -> tuple[Learner, dict[int, Metrics]]:
        """Train a whole run in memory, and return the learners and the metrics by iteration.

        `between` is called after each chunk.
        """
        learners, history = self.start(), {}
        length = chunk_length(self.config.iterations, self.config.num_envs)
        for first in range(0, self.config.iterations, length):
            learners, metrics = self.advance(learners, first, length)
            history[first + length] = devices.to_host(metrics)
            between()
        return learners, history

    def agents(self, learners: Learner) -> list[Agent]:
        """Return each learner's agent, with its weights on the host."""
        weights = devices.to_host(learners.weights)
        return [
            Agent(self.shape.architecture, jax.tree.map(operator.itemgetter(index), weights))
            for index in range(len(self.seeds))
        ]
