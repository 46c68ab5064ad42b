"""A study's folder, and the training of the variants that it still lacks."""

import ctypes
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax

from eval.ablations.settings import claim
from eval.ablations.variants import BASE_BATCH, MANY_ADVERSARIES, Variant
from eval.episode_set import EpisodeSet
from jaxsim import devices
from jaxsim.agent.checkpoint import read_checkpoint, save_checkpoint
from jaxsim.agent.policy import Agent
from jaxsim.evaluation.blocks import Block, Setting, sampled_blocks
from jaxsim.files.reading import checked, read_json
from jaxsim.model.build import Model
from jaxsim.output import json_text, staged_folder, write_file
from jaxsim.schedule import on_cpu
from train.config import Config
from train.trainer import Trainer, shape_of

_CURVE = "curve.json"
_CHECKPOINTS = threading.Lock()  # Orbax is set up for the whole process, so threads take turns

RuleChanges = tuple[tuple[str, Any], ...]


class _StoppedError(Exception):
    pass


def _program_of(config: Config, model: Model) -> Config:
    """Return a config whose program has room for other variants too, so that they share it.

    A smaller batch leaves samples out, and a network that reads means over the adversaries takes
    empty slots. Results change only by rounding.
    """
    config = replace(config, batch_size=max(config.batch_size, BASE_BATCH))
    if not shape_of(config, model).architecture.sighted:
        return config
    return replace(config, adversaries=(config.adversaries[0], MANY_ADVERSARIES))


def batches_of(runs: Sequence[Variant], model: Model) -> list[list[Variant]]:
    """Return the groups of runs that train together.

    An accelerator takes all that differ only in traced values as one vmapped program. On a CPU that
    is no faster and compiles for longer, so each run goes alone, and one of each program first.
    """
    alike: dict[object, list[Variant]] = {}
    for run in runs:
        shape = shape_of(_program_of(run.config, model), model)
        alike.setdefault((shape, run.config.reward, run.config.rule_changes), []).append(run)
    if not on_cpu():
        return [*alike.values()]
    firsts = [[group[0]] for group in alike.values()]
    return firsts + [[run] for group in alike.values() for run in group[1:]]


def trainer_of(batch: Sequence[Variant], model: Model, device: Any) -> Trainer:
    configs = [run.config for run in batch]
    return Trainer(_program_of(configs[0], model), model, devices.mesh_of([device]), configs)


def _return_freed_memory() -> None:
    """Hand back to the system what compiling has freed, which is hundreds of megabytes.

    Linux's usual allocator keeps it for the thread that freed it, so a study would pile it up.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Study:
    """A folder with the agent and the learning curve of each finished run."""

    def __init__(self, folder: Path, model: Model, settings: dict[str, Any]) -> None:
        """A folder that holds a study with other `settings` is refused."""
        claim(folder, settings)
        self.folder, self.model, self.settings = folder, model, settings
        self._models: dict[RuleChanges, Model] = {}

    def model_under(self, rule_changes: RuleChanges) -> Model:
        if rule_changes not in self._models:
            self._models[rule_changes] = self.model.with_rules(dict(rule_changes))
        return self._models[rule_changes]

    def episodes(self, adversaries: int) -> EpisodeSet:
        """Return the study's episodes with that many adversaries, which are saved on first use."""
        path = self.folder / f"episodes-{adversaries}.npz"
        if not path.exists():
            count, seed = self.settings["episodes"], self.settings["seed"]
            EpisodeSet.sampled(self.model, adversaries, count, seed).save(path, self.model)
        return EpisodeSet.load(path, self.model)

    def blocks(self, model: Model, setting: Setting) -> Iterator[Block]:
        """Yield the study's episodes.

        Other rules may deploy other shares from the same tiers, so they sample them again.
        """
        if model is self.model:
            return self.episodes(setting.adversaries).blocks(model, setting)
        return sampled_blocks(model, setting, self.settings["episodes"], self.settings["seed"])

    def _folder_of(self, run: Variant) -> Path:
        return self.folder / "variants" / f"{run.name}-seed-{run.config.seed}"

    def unfinished(self, variants: Sequence[Variant]) -> list[Variant]:
        runs = (run for variant in variants for run in variant.runs())
        return [run for run in runs if not self._folder_of(run).exists()]

    def agents(self, variant: Variant) -> list[Agent]:
        with _CHECKPOINTS:
            saved = [read_checkpoint(self._folder_of(run) / "agent") for run in variant.runs()]
        return [checkpoint.agent_for(self.model) for checkpoint in saved]

    def curves(self, variant: Variant) -> list[list[tuple[int, float]]]:
        """Return each seed's curve: episodes trained on, and the mean return in the buffer."""
        paths = (self._folder_of(run) / _CURVE for run in variant.runs())
        return [checked(list[tuple[int, float]], read_json(p), p, "a curve") for p in paths]

    def _save(self, run: Variant, agent: Agent, returns: dict[int, float]) -> None:
        config, model = run.config, self.model_under(run.config.rule_changes)
        curve = [(iteration * config.num_envs, mean) for iteration, mean in returns.items()]
        with staged_folder(self._folder_of(run)) as draft:
            save_checkpoint(draft / "agent", model, agent, config.iterations, config.as_json())
            write_file(draft / _CURVE, json_text(curve))

    def train(
        self,
        runs: Sequence[Variant],
        done: Callable[[str], None],
        stop: threading.Event | None = None,
    ) -> None:
        """Train and save the runs, and tell `done` the name of each. Setting `stop` ends it early.

        Batches this small do not pay to shard, so a thread for each device trains its own. A CPU's
        threads all use its first device, since a program is compiled anew for each.
        """
        free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for device in jax.local_devices():
            free.put(jax.local_devices()[0] if device.platform == "cpu" else device)
        ended = threading.Event()

        def check() -> None:
            if ended.is_set() or (stop and stop.is_set()):
                raise _StoppedError

        def train_batch(batch: list[Variant]) -> None:
            device = free.get()
            try:
                check()
                trainer = trainer_of(batch, self.model_under(batch[0].config.rule_changes), device)
                learners, history = trainer.train(check)
            finally:
                free.put(device)
            _return_freed_memory()
            for n, (run, agent) in enumerate(zip(batch, trainer.agents(learners), strict=True)):
                with _CHECKPOINTS:
                    self._save(
                        run, agent, {i: float(m.replay_return[n]) for i, m in history.items()}
                    )
                done(f"{run.name}, seed {run.config.seed}")

        with ThreadPoolExecutor(jax.local_device_count()) as pool:
            try:
                list(pool.map(train_batch, batches_of(runs, self.model)))
            finally:
                ended.set()
