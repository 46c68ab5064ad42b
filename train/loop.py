"""The host's side of a run. It reports and saves between chunks of iterations."""

import math
import shutil
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsim import devices
from jaxsim.agent import checkpoint
from jaxsim.agent.folders import RUN_SUBFOLDER
from jaxsim.agent.policy import Agent
from jaxsim.errors import InputError
from jaxsim.evaluation.blocks import Setting
from jaxsim.evaluation.evaluation import Scoring, compare
from jaxsim.model.build import Model
from train import folder
from train.config import Config
from train.curve import Validation, draw_curve
from train.learner import Learner, Metrics
from train.trainer import Trainer, chunk_length

KEPT_CHECKPOINTS = 2


def seed_names(config: Config) -> list[str]:
    """Return the name under which each seed's agent stands in a comparison."""
    later_seeds = range(config.seed + 1, config.seed + config.seeds)
    return ["dqn", *(f"dqn-seed-{seed}" for seed in later_seeds)]


def closing_summary(
    config: Config, model: Model, agents: Sequence[Agent], episodes: int
) -> dict[str, Any]:
    """Compare each seed's agent with the baselines, on the setting that it was trained for."""
    setting = Setting.near(model, config.budget, config.adversaries, config.adversary_budget)
    agents_by_name = dict(zip(seed_names(config), agents, strict=True))
    scoring = Scoring(episodes=episodes, seed=config.seed, fixed=False)
    return compare(model, setting, scoring, agents_by_name).summary


class Run:
    """A training run and its folder. Every host calls every method, but only the first writes."""

    def __init__(
        self, trainer: Trainer, validation: Validation, out: Path, warn: Callable[[str], None]
    ) -> None:
        self.trainer, self.config, self.out = trainer, trainer.config, out
        self.writes = jax.process_index() == 0
        self.iteration, self.learners = self._restore(warn)
        self.saved_iteration = self.iteration if self.iteration else None
        self.rows = folder.read_metrics(out, self.iteration)
        self.validation = validation
        if self.iteration > self.config.iterations:
            raise InputError(f"--iterations: the run in {out} is at {self.iteration} already.")
        usual_length = chunk_length(self.config.iterations, self.config.num_envs)
        self.chunk_length = math.gcd(usual_length, self.iteration)
        self.began = time.monotonic() - (self.rows[-1]["seconds"] if self.rows else 0)

    def _restore(self, warn: Callable[[str], None]) -> tuple[int, Learner]:
        """Return the iteration and the learners of the newest sound checkpoint, or a new start."""
        if not checkpoint.saved_in(self.out):
            return 0, self.trainer.start()

        def read(path: Path) -> tuple[int, Learner]:
            stored = checkpoint.read_checkpoint(path)
            stored.agent_for(self.trainer.model)  # refuses an agent that does not fit the model
            state = stored.training_state(self.trainer.template())
            return stored.description.iteration, self.trainer.place(state)

        return checkpoint.newest_sound(self.out, read, warn)

    @property
    def agents(self) -> list[Agent]:
        return self.trainer.agents(self.learners)

    def advance(self) -> list[dict[str, Any]]:
        """Train one chunk and give its metrics, a row for each seed."""
        started = time.monotonic()
        learners, metrics = self.trainer.advance(self.learners, self.iteration, self.chunk_length)
        metrics, weights = devices.to_host((metrics, learners.weights))
        if not all(np.isfinite(x).all() for x in jax.tree.leaves((metrics, weights))):
            raise FloatingPointError(f"the loss is not finite after iteration {self.iteration}")
        episodes = self.chunk_length * self.config.num_envs * self.config.seeds
        rate = episodes / (time.monotonic() - started)
        self.learners = learners
        self.iteration += self.chunk_length
        rows = [
            {
                "seed": self.config.seed + index,
                "iteration": self.iteration,
                "episodes": self.iteration * self.config.num_envs,
                **{name: float(getattr(metrics, name)[index]) for name in Metrics._fields},
                **self.validation.scores(agent),
                "episodes_per_second": round(rate),
                "seconds": round(time.monotonic() - self.began, 2),
            }
            for index, agent in enumerate(self.agents)
        ]
        self.rows += rows
        if self.writes:
            folder.write_metrics(self.out, self.rows)
        return rows

    def save(self) -> None:
        """Write a checkpoint and drop old ones. Each of several seeds also gets a folder."""
        if self.saved_iteration == self.iteration:
            return
        state, agents = devices.to_host(self.learners), self.agents
        self.saved_iteration = self.iteration
        if not self.writes:
            return
        model, config = self.trainer.model, self.config.as_json()
        if len(agents) > 1:
            for seed, agent in enumerate(agents, self.config.seed):
                seed_config = {**config, "seed": seed, "seeds": 1}
                folder_of_seed = self.out / f"seed-{seed}"
                checkpoint.save_checkpoint(
                    folder_of_seed, model, agent, self.iteration, seed_config
                )
        path = self.out / RUN_SUBFOLDER / f"{self.iteration:08d}"
        checkpoint.save_checkpoint(path, model, agents[0], self.iteration, config, state)
        newest_first = [
            saved for saved in checkpoint.saved_in(self.out) if int(saved.name) <= self.iteration
        ]
        for old in newest_first[KEPT_CHECKPOINTS:]:
            shutil.rmtree(old)

    def draw(self) -> None:
        """Draw the learning curve, which starts from the untrained agents."""
        if not self.rows or not self.writes:
            return
        untrained = [{"episodes": 0, **scores} for scores in self.validation.untrained]
        on_loss = self.trainer.model.rules.features.response
        draw_curve([*untrained, *self.rows], self.out / folder.CURVE, on_loss)
