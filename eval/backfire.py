"""Count the mitigations that, alone, raise risk under each rule set."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from eval import flags
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table
from jaxsim.commands.world_flags import add_rules_version_flag, pack_for

if TYPE_CHECKING:
    from jaxsim.model.build import Model

_COMPARED = ("paper", "default")
FAMILY_ERROR = 0.05  # the chance that any harmless mitigation is counted, by Bonferroni


def effects(model: "Model", count: int, seed: int) -> dict[str, Any]:
    """Each mitigation's change in loss per episode, against none and with the same luck.

    Under rules that soften nothing, the loss is the number of breaches.
    """
    from statistics import NormalDist

    import numpy as np

    from jaxsim import devices
    from jaxsim.evaluation.blocks import Setting, sampled_blocks
    from jaxsim.sim.lanes import LOSS_UNIT
    from jaxsim.sim.rollout import results_and_losses

    mesh, width = devices.mesh_of(), len(model.mitigations)
    world, play = (
        devices.place(model.world, mesh),
        devices.on_devices(results_and_losses, 1, 3, mesh),
    )
    items = np.flatnonzero(model.world.selectable)
    sums = np.zeros((2, len(items)))
    for block in sampled_blocks(model, Setting.near(model), count, seed):
        losses = []
        for item in (-1, *items):
            alone = np.tile(np.arange(width) == item, (len(block.keys), 1))
            _, loss = play(
                world, block.episodes, devices.place(alone, mesh, devices.SPLIT), block.keys
            )
            losses.append(LOSS_UNIT * np.asarray(loss, float)[: block.size])
        change = np.array(losses[1:]) - losses[0]
        sums += [change.sum(axis=1), np.square(change).sum(axis=1)]
    mean = sums[0] / count
    error = np.sqrt((sums[1] / count - mean**2) / max(count - 1, 1))
    margin = NormalDist().inv_cdf(1 - FAMILY_ERROR / len(items)) * error
    ids = [model.mitigations[m] for m in items]
    return {
        "raise": [ids[i] for i in np.argsort(-mean) if mean[i] > margin[i]],
        "lower": [ids[i] for i in np.argsort(mean) if mean[i] < -margin[i]],
        "mitigations": {
            m: {"change": change, "standard_error": e}
            for m, change, e in zip(ids, mean, error, strict=True)
        },
    }


def command(args: argparse.Namespace) -> None:
    common.start_jax()
    from jaxsim.model.build import build_model

    found = {}
    ends, version = args.objectives or (), args.rules_version
    models = [
        build_model(pack_for(args, r), r, objectives=ends, rules_version=version) for r in _COMPARED
    ]
    common.announce_devices()
    for model in models:
        found[model.rules.name] = effects(model, args.episodes, args.seed)
    rows = []
    for rules, f in found.items():
        up, down, total = (len(f[key]) for key in ("raise", "lower", "mitigations"))
        rows.append([rules, up, down, total - up - down, " ".join(f["raise"][:3]) or "-"])
    out = console(args)
    say(out, f"Each mitigation alone against none, on {args.episodes:,} paired episodes")
    out.print(table(["rules", "raise risk", "lower it", "within noise", "worst"], rows))
    common.write_json(
        args.json,
        {"episodes": args.episodes, "rules": found, "rules_version": models[-1].rules.version},
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m eval.backfire", description=__doc__)
    flags.add_episode_flags(parser, episodes=100_000)
    add_rules_version_flag(parser)
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
