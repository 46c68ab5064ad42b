"""Evaluate a study's agents beside the oracle, and make the rows of its table."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eval.ablations.outcomes import Outcomes, difference, figures_of
from eval.ablations.study import Study
from eval.ablations.variants import Variant
from jaxsim.agent.policy import Agent
from jaxsim.evaluation.blocks import Block, Setting
from jaxsim.evaluation.compare import play
from jaxsim.evaluation.policies import Policy, dqn_policy, oracle_policy
from jaxsim.evaluation.tally import Scores
from jaxsim.model.build import Model

Row = dict[str, Any]
BlockSource = Callable[[Model, Setting], Iterable[Block]]

ORACLE = "oracle"
MEANS = [
    *("win_rate", "loss_rate", "truncated_rate", "cost", "mitigations", "path_length"),
    *("j", "regret", "sampled_loss"),
]
COMPARED = ("win_rate", "j", "sampled_loss")  # with the base


class Arena(NamedTuple):
    """The world in which an agent is evaluated, which need not be the one that it trained in."""

    rule_changes: tuple[tuple[str, Any], ...]
    setting: Setting

    @classmethod
    def of(cls, variant: Variant) -> "Arena":
        config = variant.config
        setting = Setting(
            budget=config.budget[0],
            adversaries=config.adversaries[0],
            adversary_budget=config.adversary_budget,
        )
        return cls(config.rule_changes, setting)


@dataclass(frozen=True, eq=False)
class Played:
    """What one variant's agents, or another policy, did in one arena."""

    seeds: list[Row]  # each seed's columns, with its regret against the oracle of that arena
    outcomes: Outcomes


def play_beside_oracle(
    model: Model,
    setting: Setting,
    blocks: Iterable[Block],
    policies: Mapping[str, Sequence[Policy]],
    largest_budget: float = 0,
) -> dict[str, Played]:
    """Play the oracle, and each name's policies, of which there is one for each seed."""
    seeds = {ORACLE: [oracle_policy(model, setting, largest_budget)], **policies}
    labels = {name: [f"{name}/{s}" for s in range(len(seeds[name]))] for name in seeds}
    by_label = {
        label: policy
        for name in seeds
        for label, policy in zip(labels[name], seeds[name], strict=True)
    }
    figures: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)

    def keep(scores: Mapping[str, Scores]) -> None:
        for label in scores:
            figures[label].append(figures_of(scores[label], setting.adversaries))

    tally, (reference,) = play(model.world, blocks, by_label, on_scores=keep), labels[ORACLE]
    return {
        name: Played(
            seeds=[tally.columns(label, reference, setting.adversaries) for label in labels[name]],
            outcomes=Outcomes.of([figures[label] for label in labels[name]]),
        )
        for name in seeds
    }


def play_arenas(
    study: Study, entries: Sequence[tuple[Variant, Arena]], blocks_of: BlockSource
) -> dict[Arena, dict[str, Played]]:
    """Play each variant's agents in the arena that is listed with it, beside the oracle there."""
    agents: dict[str, list[Agent]] = {}
    for variant in dict.fromkeys(variant for variant, _ in entries):
        agents[variant.name] = study.agents(variant)
    largest_budget = max(arena.setting.budget for _, arena in entries)
    played = {}
    for arena in dict.fromkeys(arena for _, arena in entries):
        model, setting = study.model_under(arena.rule_changes), arena.setting
        policies = {
            variant.name: [dqn_policy(model, setting, agent) for agent in agents[variant.name]]
            for variant, its_arena in entries
            if its_arena == arena
        }
        blocks = blocks_of(model, setting)
        played[arena] = play_beside_oracle(model, setting, blocks, policies, largest_budget)
    return played


def _row(name: str, arena: Arena, played: Mapping[str, Played], base: Played | None) -> Row:
    seeds, (oracle,) = played[name].seeds, played[ORACLE].seeds
    row: Row = {"name": name, **vars(arena.setting)}
    for column in MEANS:
        values = [seed[column] for seed in seeds]
        row[column] = statistics.fmean(values)
        row[f"{column}_sd"] = statistics.stdev(values) if len(values) > 1 else None
    row |= {"oracle_win_rate": oracle["win_rate"], "oracle_j": oracle["j"]}
    for figure in COMPARED:
        change = base and difference(figure, [played[name].outcomes], [base.outcomes])
        row[f"{figure}_difference"] = change and change.mean
        row[f"{figure}_difference_interval"] = change and change.interval
    return row | {"rule_changes": dict(arena.rule_changes), "seeds": seeds}


def evaluate(study: Study, variants: Sequence[Variant], base: Variant, in_base: bool) -> list[Row]:
    """Return a row for the oracle and for each variant, played in its own world or the base's."""
    base_arena = Arena.of(base)
    entries = [(variant, base_arena if in_base else Arena.of(variant)) for variant in variants]
    played = play_arenas(study, entries, study.blocks)
    base_played = played.get(base_arena, {}).get(base.name)
    named = [(ORACLE, base_arena)] if base_arena in played else []
    named += [(variant.name, arena) for variant, arena in entries]
    return [_row(name, arena, played[arena], base_played) for name, arena in named]
