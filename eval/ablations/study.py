"""A study's folder, and the training of the variants that it still lacks."""

import dataclasses
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax

from eval.ablations.settings import claim
from eval.ablations.variants import Variant
from eval.episode_set import EpisodeSet
from jaxsim import devices
from jaxsim.agent.checkpoint import read_checkpoint, save_checkpoint
from jaxsim.agent.policy import Agent
from jaxsim.model.build import Model
from jaxsim.output import json_text, staged_folder, write_file
from jaxsim.sources.files import checked, read_json
from train.trainer import Trainer

_CURVE = "curve.json"


class _StoppedError(Exception):
    pass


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

    def _run(self, variant: Variant, seed: int) -> Path:
        return self.folder / "variants" / f"{variant.name}-seed-{seed}"

    def unfinished(self, variants: Sequence[Variant]) -> list[tuple[Variant, int]]:
        return [(v, s) for v in variants for s in self.seeds if not self._run(v, s).exists()]

    def agents(self, variant: Variant) -> list[Agent]:
        saved = (read_checkpoint(self._run(variant, s) / "agent") for s in self.seeds)
        return [checkpoint.agent_for(self.model) for checkpoint in saved]

    def curves(self, variant: Variant) -> list[list[tuple[int, float]]]:
        """For each seed: episodes trained on, and the mean return in the replay buffer."""
        paths = (self._run(variant, seed) / _CURVE for seed in self.seeds)
        return [checked(list[tuple[int, float]], read_json(p), p, "a curve") for p in paths]

    def train(self, runs: Sequence[tuple[Variant, int]], done: Callable[[str], None]) -> None:
        """Batches this small do not pay to shard, so each device trains a run of its own."""
        free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for device in jax.local_devices():
            free.put(device)
        stop, saving = threading.Event(), threading.Lock()

        def check() -> None:
            if stop.is_set():
                raise _StoppedError

        def one(run: tuple[Variant, int]) -> None:
            (variant, seed), device = run, free.get()
            try:
                check()
                config = dataclasses.replace(variant.config, seed=seed)
                trainer = Trainer(config, self.model, devices.mesh_of([device]))
                learners, history = trainer.train(check)
            finally:
                free.put(device)
            curve = [(i * config.num_envs, float(m.replay_return[0])) for i, m in history.items()]
            with saving, staged_folder(self._run(variant, seed)) as staged:
                agent, settings = trainer.agents(learners)[0], config.as_json()
                save_checkpoint(staged / "agent", self.model, agent, config.iterations, settings)
                write_file(staged / _CURVE, json_text(curve))
            done(f"{variant.name}, seed {seed}")

        with ThreadPoolExecutor(jax.local_device_count()) as pool:
            try:
                list(pool.map(one, runs))
            finally:
                stop.set()
