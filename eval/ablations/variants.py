"""The variants of a study. Each changes the base in one way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.rule_changes import changeable, value_in
from jaxsim.rules import rules_of
from train import flags
from train.config import Config, resolve

ITERATIONS = 2000
SEEDS = 3
BASE_BATCH, MANY_ADVERSARIES = 64, 20
BASE = {"budget": (100, 100), "adversaries": (10, 10), "batch_size": BASE_BATCH, "num_envs": 64}
# The default agent needs several updates for each batch of episodes, and no warm-up.
_DEFAULT_AGENT = {"updates": 2, "replay": 10_000, "learning_rate": 2e-3}
_DECAY = (250, 500, 1000)  # steps of exploration in 2,000 iterations; the last is the base's
_WARMUP = 500  # of the paper's agent, in 2,000 iterations
TRAINING_SETTINGS = (
    *("adversaries", "adversary_budget", "batch_size", "budget", "epsilon_steps", "hidden"),
    *("learning_rate", "num_envs", "organisations", "replay", "reward", "updates", "warmup"),
)
MAX_VARIED = 64


@dataclass(frozen=True)
class Variant:
    """Its config names the first seed, and how many seeds are trained."""

    name: str
    config: Config

    def runs(self) -> Iterator["Variant"]:
        """Yield the variant once for each of its seeds."""
        for offset in range(self.config.seeds):
            yield Variant(self.name, replace(self.config, seed=self.config.seed + offset, seeds=1))


def _steps(count: int, iterations: int) -> int:
    """Return a number of steps that keeps its share of training at any length."""
    return max(count * iterations // ITERATIONS, 1)


def _with_changes(
    changes: dict[str, dict[str, Any]], iterations: int, common: dict[str, Any]
) -> list[Variant]:
    """Return the base, and a variant for each named change of its settings."""
    has_paper_agent = rules_of(common["rules"]).network == "paper"
    agent = {"warmup": _steps(_WARMUP, iterations)} if has_paper_agent else _DEFAULT_AGENT
    base = {**common, **BASE, **agent, "iterations": iterations}
    base["epsilon_steps"] = _steps(_DECAY[-1], iterations)
    named = {"base": {}, **changes}
    return [Variant(name, resolve(**base | change)) for name, change in named.items()]


def variants(iterations: int, **common: Any) -> list[Variant]:
    """Return the paper's variants, the base first. `common` holds settings that all share."""
    changes: dict[str, dict[str, Any]] = {}
    changes |= {f"adversary-budget-{b}": {"adversary_budget": b} for b in (50, 150)}
    changes |= {f"defender-budget-{b}": {"budget": (b, b)} for b in (50, 150)}
    changes |= {f"batch-{n}": {"batch_size": n} for n in (32, 128)}
    changes["simple-reward"] = {"reward": "simple"}
    changes |= {f"organisations-{n}": {"organisations": n} for n in (50, 100)}
    changes |= {f"decay-{n}": {"epsilon_steps": _steps(n, iterations)} for n in _DECAY[:-1]}
    for n in _DECAY:
        changes[f"decay-{n}-adversaries-{MANY_ADVERSARIES}"] = {
            "epsilon_steps": _steps(n, iterations),
            "adversaries": (MANY_ADVERSARIES, MANY_ADVERSARIES),
        }
    return _with_changes(changes, iterations, common)


def _training_setting(name: str, text: str) -> dict[str, Any]:
    """Read a value as `train.run` reads its flag of that name."""
    try:
        args = flags.parser().parse_args([f"--{name.replace('_', '-')}={text}"])
    except InputError as error:
        cause = str(error).partition(": ")[2].partition(" See `")[0]
        raise InputError(f"--vary {name}: {cause}") from None
    return flags.chosen_settings(args)


def varied(text: str, iterations: int, **common: Any) -> list[Variant]:
    """Return the base, and a variant for each value in a text of the form NAME=V1,V2."""
    name, _, value_list = text.partition("=")
    name = name.strip().replace("-", "_")
    values = [value.strip() for value in value_list.split(",")]
    rule_names = changeable(rules_of(common["rules"], common.get("rules_version")))
    if name not in (known := [*rule_names, *TRAINING_SETTINGS]):
        raise InputError(
            f"--vary: {quoted(name)} cannot be varied under these rules."
            f"{suggestion(name, known, 0.75)} Use {listed(known, 40)}."
        )
    if not all(values) or len(values) > MAX_VARIED:
        raise InputError(f"--vary: give 1 to {MAX_VARIED} values, as in {name}=V1,V2.")
    changes = {}
    for value in values:
        if name in rule_names:
            rule_changes = dict(common.get("rule_changes", ())) | {name: value_in(value)}
            change: dict[str, Any] = {"rule_changes": tuple(rule_changes.items())}
        else:
            change = _training_setting(name, value)
        changes[f"{name.replace('_', '-')}-{str(value_in(value)).lower()}"] = change
    return _with_changes(changes, iterations, common)
