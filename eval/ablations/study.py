"""A study's folder, and the training of the variants that it still lacks."""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax

from eval.ablations.settings import claim
from eval.ablations.variants import BASE_BATCH, MANY_ADVERSARIES, Variant, runs_of
from eval.episode_set import EpisodeSet
from jaxsim import devices
from jaxsim.agent.checkpoint import read_checkpoint, save_checkpoint
from jaxsim.agent.policy import Agent
from jaxsim.files.reading import checked, read_json
from jaxsim.model.build import Model
from jaxsim.output import json_text, staged_folder, write_file
from jaxsim.schedule import on_cpu
from train.config import Config
from train.trainer import Trainer, shape_of

_CURVE = "curve.json"


class _StoppedError(Exception):
    pass


def _program_of(config: Config, model: Model) -> Config:
    """With room for other variants, which compile nothing. Results change only by rounding.

    Smaller batches leave samples out. A network that reads means also takes empty slots.
    """
    config = replace(config, batch_size=max(config.batch_size, BASE_BATCH))
    if not shape_of(config, model).architecture.sighted:
        return config
    return replace(config, adversaries=(config.adversaries[0], MANY_ADVERSARIES))


def batches_of(runs: Sequence[Variant], model: Model) -> list[list[Variant]]:
    """The runs that train together.

    An accelerator takes all that differ only in traced values as one vmapped program. On a CPU that
    is no faster and compiles for longer, so each run goes alone, and one of each program first.
    """
    alike: dict[object, list[Variant]] = {}
    for run in runs:
        shape = shape_of(_program_of(run.config, model), model)
        alike.setdefault((shape, run.config.reward), []).append(run)
    if not on_cpu():
        return [*alike.values()]
    return [[own[0]] for own in alike.values()] + [[r] for own in alike.values() for r in own[1:]]


def trainer_of(batch: Sequence[Variant], model: Model, device: Any) -> Trainer:
    configs = [run.config for run in batch]
    return Trainer(_program_of(configs[0], model), model, devices.mesh_of([device]), configs)


class Study:
    def __init__(self, folder: Path, model: Model, settings: dict[str, Any]) -> None:
        """A folder that holds another study is refused."""
        claim(folder, settings)
        self.folder, self.model, self.settings = folder, model, settings
        self.seeds = range(settings["seed"], settings["seed"] + settings["seeds"])

    def episodes(self, adversaries: int) -> EpisodeSet:
        path = self.folder / f"episodes-{adversaries}.npz"
        if not path.exists():
            count, seed = self.settings["episodes"], self.settings["seed"]
            EpisodeSet.sampled(self.model, adversaries, count, seed).save(path, self.model)
        return EpisodeSet.load(path, self.model)

    def _run(self, run: Variant) -> Path:
        return self.folder / "variants" / f"{run.name}-seed-{run.config.seed}"

    def unfinished(self, variants: Sequence[Variant]) -> list[Variant]:
        return [run for run in runs_of(variants, self.seeds) if not self._run(run).exists()]

    def agents(self, variant: Variant) -> list[Agent]:
        saved = (read_checkpoint(self._run(r) / "agent") for r in runs_of([variant], self.seeds))
        return [checkpoint.agent_for(self.model) for checkpoint in saved]

    def curves(self, variant: Variant) -> list[list[tuple[int, float]]]:
        """For each seed: episodes trained on, and the mean return in the replay buffer."""
        paths = (self._run(run) / _CURVE for run in runs_of([variant], self.seeds))
        return [checked(list[tuple[int, float]], read_json(p), p, "a curve") for p in paths]

    def _save(self, run: Variant, agent: Agent, returns: dict[int, float]) -> None:
        config = run.config
        curve = [(iteration * config.num_envs, own) for iteration, own in returns.items()]
        with staged_folder(self._run(run)) as staged:
            save_checkpoint(
                staged / "agent", self.model, agent, config.iterations, config.as_json()
            )
            write_file(staged / _CURVE, json_text(curve))

    def train(self, runs: Sequence[Variant], done: Callable[[str], None]) -> None:
        """Batches this small do not pay to shard, so a thread for each device trains its own.

        A CPU's threads all use its first device, since a program is compiled anew for each.
        """
        free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for device in jax.local_devices():
            free.put(jax.local_devices()[0] if device.platform == "cpu" else device)
        stop, saving = threading.Event(), threading.Lock()

        def check() -> None:
            if stop.is_set():
                raise _StoppedError

        def one(batch: list[Variant]) -> None:
            device = free.get()
            try:
                check()
                trainer = trainer_of(batch, self.model, device)
                learners, history = trainer.train(check)
            finally:
                free.put(device)
            for n, (run, agent) in enumerate(zip(batch, trainer.agents(learners), strict=True)):
                with saving:
                    self._save(
                        run, agent, {i: float(m.replay_return[n]) for i, m in history.items()}
                    )
                done(f"{run.name}, seed {run.config.seed}")

        with ThreadPoolExecutor(jax.local_device_count()) as pool:
            try:
                list(pool.map(one, batches_of(runs, self.model)))
            finally:
                stop.set()
