"""The checkpoint format: `agent.json`, Orbax weights, and optionally the state of training."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from jaxsim import shipped
from jaxsim.agent import folders
from jaxsim.agent.architecture import Architecture
from jaxsim.agent.folders import DESCRIPTION
from jaxsim.agent.folders import saved_in as saved_in
from jaxsim.agent.policy import Agent
from jaxsim.agent.storage import DamagedError, load_arrays, named_arrays, restored, save_arrays
from jaxsim.errors import InputError, listed
from jaxsim.files.reading import check_version, checked, read_json
from jaxsim.model.build import Model
from jaxsim.output import json_text, staged_folder, write_file
from jaxsim.rules import rules_of

T = TypeVar("T")

FORMAT_VERSION = 4  # format 2 added the layered network, 3 the responding one, and 4 `rule_changes`


class MismatchError(InputError):
    """A sound checkpoint that was trained for another world."""


class Description(BaseModel):
    """The content of `agent.json`."""

    format_version: int
    rules: str
    rules_version: int
    rule_changes: dict[str, bool | int | float] = {}
    objectives: list[str]
    domain: str
    attack_version: str
    iteration: int
    architecture: Architecture
    config: dict[str, Any]
    digests: dict[str, str]
    mitigations: list[str]
    techniques: list[str]


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    folder: Path
    description: Description
    agent: Agent

    def training_state(self, template: T) -> T:
        """Return the saved state of training, in the structure of `template`."""
        digest = self.description.digests.get("training")
        if digest is None:
            raise InputError(f"{self.folder}: it holds weights only, so it cannot be resumed.")
        return restored(template, load_arrays(self.folder / "training", digest), self.folder)

    def agent_for(self, model: Model) -> Agent:
        """Return the agent, or raise an error that says how its world differs from the model's.

        An agent can act under a later version of its rules, though it does not see what that adds.
        """
        trained, rules = self.description, model.rules
        if trained.rules != rules.name or trained.rules_version > rules.version:
            raise MismatchError(
                f"{self.folder}: trained under the {trained.rules} rules "
                f"(version {trained.rules_version}), not {rules.name} (version {rules.version}). "
                "Use a checkpoint that was trained under the rules in use."
            )
        trained_rules = rules_of(trained.rules, trained.rules_version)
        if trained_rules.features.response != rules.features.response:
            raise MismatchError(
                f"{self.folder}: trained under version {trained.rules_version} of the rules, "
                "which has other work items. Use that version of the rules, or train it again."
            )
        for kind in ("mitigations", "techniques"):
            if tuple(getattr(trained, kind)) != getattr(model, kind):
                unshared = sorted(set(getattr(trained, kind)) ^ set(getattr(model, kind)))
                raise MismatchError(
                    f"{self.folder}: trained on {trained.domain} ATT&CK {trained.attack_version}, "
                    f"whose {kind} differ from this data's ({listed(unshared, 3) or 'in order'}). "
                    "Train a checkpoint on this data, or give the work items that it had."
                )
        return self.agent

    def outdated_for(self, model: Model) -> str | None:
        """Return a warning if the agent was trained under an earlier version of the rules."""
        version = self.description.rules_version
        if version >= model.rules.version:
            return None
        return (
            f"The agent was trained under version {version} of the rules, so it may choose poorly."
        )


def shipped_checkpoint(model: Model) -> Path:
    """Return the folder of the shipped agent for the model's domain and rules."""
    if added := model.pack.catalogue.added:
        raise InputError(
            f"no shipped agent knows the added work items ({listed(added, 3)}). "
            "Train one with them, and give its folder as the checkpoint."
        )
    domain, rules = model.pack.catalogue.domain, model.rules.name
    folder = shipped.CHECKPOINTS / f"{domain}-{model.rules.checkpoint_name}"
    if not folder.is_dir():
        raise InputError(
            f"no agent is shipped for {domain} under the {rules} rules. "
            "Train one, and give its folder as the checkpoint."
        )
    return folder


def save_checkpoint(
    folder: Path,
    model: Model,
    agent: Agent,
    iteration: int,
    config: dict[str, Any],
    training: Any = None,
) -> None:
    """Write a checkpoint. With the state of `training`, a run can resume from it."""
    description = Description(
        format_version=FORMAT_VERSION,
        rules=model.rules.name,
        rules_version=model.rules.version,
        rule_changes=dict(model.rules.changes),
        objectives=list(model.rules.objectives),
        domain=model.pack.catalogue.domain,
        attack_version=model.pack.catalogue.version,
        iteration=iteration,
        architecture=agent.architecture,
        config=config,
        digests={},
        mitigations=list(model.mitigations),
        techniques=list(model.techniques),
    )
    write_checkpoint(folder, description, agent, training)


def write_checkpoint(
    folder: Path, description: Description, agent: Agent, training: Any = None
) -> None:
    """Write a checkpoint with the given description. The folder appears whole or not at all."""
    trees = {"weights": agent.weights}
    if training is not None:
        trees["training"] = training
    with staged_folder(folder) as draft:
        digests = {
            name: save_arrays(draft / name, named_arrays(tree)) for name, tree in trees.items()
        }
        write_file(draft / DESCRIPTION, json_text(description.model_dump() | {"digests": digests}))


def read_unbuilt(folder: Path) -> Checkpoint:
    """Read a checkpoint without importing Flax.

    Its weights are plain arrays, whose shapes are checked only when the network is built.
    """
    path = folder / DESCRIPTION
    try:
        content = read_json(path)
    except InputError as error:
        raise DamagedError(str(error)) from error
    if isinstance(content, dict) and isinstance(content.get("format_version"), int):
        check_version(content, FORMAT_VERSION, path, "a checkpoint")
    try:
        description = checked(Description, content, path, "a checkpoint")
    except InputError as error:
        raise DamagedError(str(error)) from error
    arrays = load_arrays(folder / "weights", description.digests.get("weights", ""))
    agent = Agent(architecture=description.architecture, weights=dict(arrays))
    return Checkpoint(folder=folder, description=description, agent=agent)


def read_checkpoint(folder: Path) -> Checkpoint:
    """Read a checkpoint, and check that its weights fit its network."""
    unbuilt = read_unbuilt(folder)
    return dataclasses.replace(unbuilt, agent=unbuilt.agent.built(folder))


def newest_sound(path: Path, read: Callable[[Path], T], warn: Callable[[str], None]) -> T:
    """Read a checkpoint folder, or the newest checkpoint of a run that is not damaged."""
    candidates = folders.candidates(path)
    if not candidates:
        cause = "no checkpoint in this folder" if path.exists() else "no such checkpoint"
        raise InputError(f"{path}: {cause}. Name the folder that a training run wrote.")
    for folder in candidates[:-1]:
        try:
            return read(folder)
        except DamagedError as error:
            warn(f"{error} Falling back to the checkpoint before it.")
    return read(candidates[-1])


def load_checkpoint(path: Path | str, warn: Callable[[str], None] | None = None) -> Checkpoint:
    """Read the checkpoint at `path`, or the newest sound one if `path` is a run's folder.

    `warn` is told of each damaged checkpoint that is skipped.
    """
    return newest_sound(Path(path), read_checkpoint, warn or warnings.warn)


def further_seeds(first: Checkpoint, model: Model) -> dict[str, Agent]:
    """Return the agents of a run's other seeds, by the names that a comparison gives them."""
    if first.folder.parent.name != folders.RUN_SUBFOLDER:
        return {}
    config = first.description.config
    run = first.folder.parent.parent
    seeds = range(config["seed"] + 1, config["seed"] + config["seeds"])
    return {
        f"dqn-seed-{seed}": read_checkpoint(run / f"seed-{seed}").agent_for(model) for seed in seeds
    }
