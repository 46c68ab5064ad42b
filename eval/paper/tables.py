"""The tables of the page, as JSON: the paper's figures beside ours."""

from typing import Any

from eval.ablations.outcomes import Outcomes, difference
from eval.ablations.results import ORACLE, play_beside_oracle
from eval.paper import published
from eval.paper.studies import Results, Sizes
from jaxsim.evaluation.baselines import Ingredients
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.policies import baseline_policy
from jaxsim.model.build import Model
from jaxsim.rule_changes import SWITCHES

Row = dict[str, Any]

# The paper's columns, and our names for them.
_FIGURES = {
    "win": "win_rate",
    "lose": "loss_rate",
    "length": "path_length",
    "cost": "cost",
    "picks": "mitigations",
    "j": "j",
}
LENGTH_TOLERANCE = 2  # ticks from the paper's line, beyond which the page marks a row


def _measured(outcomes: Outcomes, oracle: Outcomes) -> Row:
    """Return our figures with their intervals, and their standard deviations over the seeds."""
    regret = difference("j", [oracle], [outcomes])
    lead = difference("win_rate", [outcomes], [oracle])
    return {
        "ours": {column: outcomes.mean(figure) for column, figure in _FIGURES.items()}
        | {"regret": regret.mean},
        "intervals": {column: outcomes.interval(figure) for column, figure in _FIGURES.items()}
        | {"regret": regret.interval},
        "spread": {column: outcomes.deviation(figure) for column, figure in _FIGURES.items()}
        | {"regret": outcomes.deviation("j")},
        "win_by_seed": outcomes.by_seed["win_rate"].tolist(),
        "win_over_oracle": lead.mean,
        "win_over_oracle_interval": lead.interval,
    }


def ablation_rows(results: Results) -> list[Row]:
    """Return the paper's table. Regret is against one oracle, as it is there."""
    rows = []
    for name, figures in published.TABLE.items():
        row: Row = {"name": name, "fitted": name == ORACLE, "paper": figures._asdict()}
        row["paper"]["lose"] = round(1 - figures.win, 3)
        row |= _measured(results.as_paper[name], results.as_paper[ORACLE])
        rows.append(row)
    for row in rows:
        ours = row["ours"]
        row["length_from_line"] = ours["length"] - published.length_on_line(ours["win"])
    return rows


def own_world_rows(results: Results) -> list[Row]:
    """Return each adversary budget's agents, played against that budget."""
    return [
        {
            "name": name,
            "oracle_win": results.own_oracle[name].mean("win_rate"),
            **_measured(results.own_world[name], results.own_oracle[name]),
        }
        for name in ("adversary-budget-50", "base", "adversary-budget-150")
    ]


def base_result_rows(results: Results) -> list[Row]:
    return [
        {"name": name, "fitted": name == ORACLE, "paper": figures}
        | _measured(results.as_paper[name], results.as_paper[ORACLE])
        for name, figures in published.BASE_RESULT.items()
    ]


def switch_rows(model: Model, sizes: Sizes) -> list[Row]:
    """Return what the oracle and no mitigation achieve with each inferred rule off in turn."""
    changes: list[dict[str, Any]] = [{}, *({name: False} for name in SWITCHES), {"cost_scale": 1}]
    rows, setting = [], Setting()
    for change in changes:
        changed = model.with_rules(change)
        blocks = sampled_blocks(changed, setting, sizes.episodes, sizes.seed)
        nothing = {"none": [baseline_policy("none", Ingredients(model=changed))]}
        row: Row = {"switched_off": next(iter(change), None)}
        for policy, played in play_beside_oracle(changed, setting, blocks, nothing).items():
            row[policy] = {
                "win": played.outcomes.mean("win_rate"),
                "win_interval": played.outcomes.interval("win_rate"),
                "length": played.outcomes.mean("path_length"),
            }
        rows.append(row)
    return rows
