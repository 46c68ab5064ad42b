"""The studies behind the page: which agents each trains, and where they are evaluated."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

from eval.ablations.outcomes import Outcomes
from eval.ablations.results import ORACLE, Arena, play_arenas
from eval.ablations.study import Study
from eval.ablations.variants import MANY_ADVERSARIES, Variant, variants
from eval.paper import published
from eval.paper.fitting import SECOND_SCALE
from jaxsim.evaluation.blocks import sampled_blocks
from jaxsim.model.build import build_model

FITTED = "paper-fitted"
SECOND = "second-scale"  # the study of the base result
RULE_SETS = ("paper", FITTED, "default")
SHORT_DECAY, LONG_DECAY = (f"decay-{n}-adversaries-{MANY_ADVERSARIES}" for n in (250, 1000))
_IN_FINDINGS = (*published.TABLE, SHORT_DECAY, LONG_DECAY)


@dataclass(frozen=True, kw_only=True)
class Sizes:
    seeds: int
    iterations: int
    episodes: int
    seed: int


@dataclass(frozen=True, eq=False)
class Experiment:
    study: Study
    variants: list[Variant]  # the base first

    @classmethod
    def of(cls, folder: Path, chosen: list[Variant]) -> "Experiment":
        """The folder may later get more seeds, or be evaluated on more episodes."""
        base = chosen[0].config
        model = build_model(rules=base.rules, rule_changes=dict(base.rule_changes))
        recorded = ("rules", "rules_version", "rule_changes", "iterations", "seed")
        return cls(Study(folder, model, {name: getattr(base, name) for name in recorded}), chosen)


def _with_one_seed(variant: Variant) -> Variant:
    return Variant(variant.name, replace(variant.config, seeds=1))


def experiments(out: Path, sizes: Sizes) -> dict[str, Experiment]:
    """Return a study for each rule set, and one for the base result.

    The table's rows and every base get all the seeds. The other variants get one, to save time.
    """
    usual = functools.partial(variants, sizes.iterations, seed=sizes.seed, seeds=sizes.seeds)
    base_result = usual(rules=FITTED, rule_changes=(("cost_scale", SECOND_SCALE),))[:1]
    chosen = {
        FITTED: [
            variant if variant.name in published.TABLE else _with_one_seed(variant)
            for variant in usual(rules=FITTED)
        ],
        SECOND: base_result,
    }
    for rules in ("default", "paper"):
        base, *others = usual(rules=rules)
        chosen[rules] = [base, *(_with_one_seed(v) for v in others if v.name in _IN_FINDINGS)]
    return {name: Experiment.of(out / name, chosen[name]) for name in chosen}


@dataclass(frozen=True, kw_only=True)
class Results:
    """The outcomes of one study's agents, by variant."""

    as_paper: dict[str, Outcomes]  # against adversaries with the base's budget; also the oracle's
    own_world: dict[str, Outcomes]  # against those that each trained against
    own_oracle: dict[str, Outcomes]  # the oracle's, in each one's own world


def evaluated(experiment: Experiment, sizes: Sizes) -> Results:
    """Play every agent as the paper seems to have, and in its own world."""
    base = experiment.variants[0]
    own = {variant: Arena.of(variant) for variant in experiment.variants}
    as_paper = {
        variant: arena._replace(
            setting=replace(arena.setting, adversary_budget=base.config.adversary_budget)
        )
        for variant, arena in own.items()
    }
    played = play_arenas(
        experiment.study,
        list(dict.fromkeys([*own.items(), *as_paper.items()])),
        lambda model, setting: sampled_blocks(model, setting, sizes.episodes, sizes.seed),
    )

    def outcomes(variant: Variant, arena: Arena) -> Outcomes:
        measured = played[arena][variant.name].outcomes
        if variant.config.seeds == base.config.seeds:
            return measured
        return replace(measured, varies_like=played[own[base]][base.name].outcomes)

    oracle = {ORACLE: played[own[base]][ORACLE].outcomes}
    return Results(
        as_paper=oracle | {v.name: outcomes(v, arena) for v, arena in as_paper.items()},
        own_world={v.name: outcomes(v, arena) for v, arena in own.items()},
        own_oracle={v.name: played[arena][ORACLE].outcomes for v, arena in own.items()},
    )
