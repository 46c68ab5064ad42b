"""Evaluate each defender against adversaries that differ from those it was prepared for."""

import argparse
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from eval import flags
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, number, progress_bar, say, table, whole

if TYPE_CHECKING:
    from jaxsim.agent.checkpoint import Checkpoint
    from jaxsim.evaluation.blocks import Setting
    from jaxsim.evaluation.policies import Policy
    from jaxsim.model.build import Model

POWERS = {"none": 1.0, "flattened": 0.5, "sharpened": 2.0}
SHIFTS = (*POWERS, "mixture", "product", "held-out")
HOLD_OUT_EVERY = 5
ROUND_EPISODES = 4096

Rows = dict[str, dict[str, Any]]


def parser() -> Parser:
    p = flags.parser("python -m eval.shift", __doc__)
    p.add_argument("--shifts", nargs="+", choices=SHIFTS, default=SHIFTS)
    p.add_argument("--tau", type=number(1e-3, 1e3), default=0.5, help="of the learner's softmax")
    p.add_argument(
        "--prior-weight", type=number(0, 1), default=0.7, help="where lambda or beta ends"
    )
    p.add_argument("--rounds", type=whole(1, 1000), default=5, help="of the adversary's learning")
    return p


@dataclasses.dataclass(frozen=True)
class _Trial:
    args: argparse.Namespace
    model: "Model"
    saved: "Checkpoint"
    setting: "Setting"
    policies: Mapping[str, "Policy"]

    def rows(
        self, world: "Model", policies: Mapping[str, "Policy"], pool: Sequence[int] | None = None
    ) -> Rows:
        from jaxsim.evaluation.blocks import sampled_blocks
        from jaxsim.evaluation.compare import play

        blocks = sampled_blocks(self.model, self.setting, self.args.episodes, self.args.seed, pool)
        tally = play(world.world, blocks, policies)
        rows = {name: tally.columns(name, name, self.setting.adversaries) for name in policies}
        kept = ("win_rate", "win_rate_interval", "j", "sampled_loss")
        return {name: {c: row[c] for c in kept} for name, row in rows.items()}

    def tempered(self, power: float) -> Rows:
        from jaxsim.model.offence.adaptation import tempered

        if power == 1:
            return self.rows(self.model, self.policies)
        c = self.model.offence
        shifted = self.model.with_behaviour(tempered(c.behaviour, c.vocabulary, power))
        return self.rows(shifted, self.policies)

    def learner(self, hybrid: str) -> Rows:
        """Each defender meets an adversary that learned against it."""
        from eval.adaptive import Adaptation, adapt

        a = self.args
        rows: Rows = {}
        how = Adaptation(hybrid, a.tau, a.prior_weight, a.rounds, ROUND_EPISODES)
        for name, policy in self.policies.items():
            adapted, _ = adapt(self.model, self.setting, policy, how, a.seed)
            rows |= self.rows(adapted, {name: policy})
        return rows

    def held_out(self) -> Rows:
        """A checkpoint that met every group gets a twin, trained alike without some of them."""
        from jaxsim.evaluation.policies import dqn_policy
        from jaxsim.files.reading import checked
        from train.config import Config
        from train.trainer import Trainer

        config = checked(Config, self.saved.description.config, self.saved.folder, "a config")
        ids, policies = [a.id for a in self.model.adversaries], dict(self.policies)
        unseen = config.held_out or tuple(ids[::HOLD_OUT_EVERY])
        pool = [g for g, group in enumerate(ids) if group in unseen]
        if not config.held_out:
            changes: Any = {
                "held_out": unseen,
                "seeds": 1,
                "rules_version": self.model.rules.version,
                "rule_changes": self.model.rules.changes,
            }
            trainer = Trainer(dataclasses.replace(config, **changes), self.model)
            twin = trainer.agents(trainer.train()[0])[0]
            policies["dqn_that_met_them"] = policies["dqn"]
            policies["dqn"] = dqn_policy(self.model, self.setting, twin)
        setting = dataclasses.replace(
            self.setting, adversaries=min(self.setting.adversaries, len(pool))
        )
        return dataclasses.replace(self, setting=setting).rows(self.model, policies, pool)

    def run(self) -> Iterator[tuple[str, Rows]]:
        shifts = list(dict.fromkeys(self.args.shifts))
        with progress_bar() as bar:
            task = bar.add_task("shifts", total=len(shifts), note="")
            for done, shift in enumerate(shifts):
                bar.update(task, completed=done, note=shift)
                if shift in POWERS:
                    yield shift, self.tempered(POWERS[shift])
                else:
                    yield shift, self.held_out() if shift == "held-out" else self.learner(shift)


def command(args: argparse.Namespace) -> None:
    common.start_jax()
    from jaxsim.evaluation.policies import standard_policies

    model, saved, setting = flags.resolve(args)
    policies = standard_policies(model, setting, saved.agent)
    common.announce_devices()
    shifts = dict(_Trial(args, model, saved, setting, policies).run())
    cell = "{win_rate:.1%} / {sampled_loss:.3f}"
    rows = [[s, *(cell.format(**r[name]) for name in policies)] for s, r in shifts.items()]
    out = console(args)
    say(out, f"Win rate / loss on {args.episodes:,} episodes, {model.rules.title}")
    out.print(table(["shift", *policies], rows))
    if met := shifts.get("held-out", {}).get("dqn_that_met_them"):
        say(out, f"On the held-out groups, the DQN that met them wins {met['win_rate']:.1%}.")
    used = {name: getattr(args, name) for name in ("episodes", "tau", "prior_weight", "rounds")}
    rules: dict[str, Any] = {"rules": model.rules.name, "rules_version": model.rules.version}
    rules["rule_changes"] = dict(model.rules.changes)
    common.write_json(args.json, {**rules, **used, "shifts": shifts})


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
