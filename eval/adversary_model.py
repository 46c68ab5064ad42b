"""Score models of the adversary's next move, leaving out one flow at a time."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table
from jaxsim.commands.world_flags import add_data_flags, pack_for
from jaxsim.errors import InputError
from jaxsim.knowledge.flows.reader import Flow
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.offence import vomm
from jaxsim.model.offence.counts import Context, Counts, flow_counts, token_of

TOP = 10
NOTE = (
    "Ours is scored before the simulator's restrictions (the start at Initial Access, and no "
    "Reconnaissance or Resource Development), and without any group's own weights."
)

Predictor = Callable[[Context], np.ndarray]


def top_credit(probabilities: np.ndarray, token: int, top: int = TOP) -> float:
    """The chance that the token is among the likeliest when ties are broken at random."""
    tied = np.isclose(probabilities, probabilities[token], rtol=1e-9, atol=0)
    ahead = np.sum((probabilities > probabilities[token]) & ~tied)
    return float(np.clip((top - ahead) / tied.sum(), 0, 1))


def _predictors(
    counts: Counts, flows: Sequence[Flow], prior: np.ndarray, vocabulary: vomm.Vocabulary
) -> dict[str, Predictor]:
    tokens = vocabulary.tokens
    _, _, tactic_next = vomm.tactic_model(flows, vocabulary.tactics)
    within = vomm.technique_frequency(counts, prior, vocabulary)

    def ours(context: Context) -> np.ndarray:
        tactics = tuple(token.partition(":")[0] for token in context)
        return tactic_next(tactics)[vocabulary.tactic] * within

    unigram = vomm.add_alpha(counts, (), tokens)
    return {
        "uniform": lambda context: np.full(len(tokens), 1 / len(tokens)),
        "unigram": lambda context: unigram,
        "paper": lambda context: vomm.paper_next(counts, context, tokens),
        "ours": ours,
    }


def score(pack: Pack) -> dict[str, Any]:
    """Every step of a left-out flow counts with its path's weight."""
    flows, vocabulary = (
        [f for f in pack.flows if not f.borrowed],
        vomm.Vocabulary.of(pack.catalogue),
    )
    if len(flows) < 2:
        raise InputError("leaving one flow out needs two or more. Add some with --flows.")
    at = {token: v for v, token in enumerate(vocabulary.tokens)}
    prior = vomm.technique_prior(pack.catalogue, vocabulary)
    parts = [flow_counts(flow, token_of, vomm.PAPER_ORDER) for flow in flows]
    totals: dict[str, np.ndarray] = {}
    for f, (rest, own) in enumerate(vomm.left_out(parts)):
        others = [
            o
            for o in pack.flows
            if o is not flows[f] and not (o.borrowed and o.name == flows[f].name)
        ]
        predictors = _predictors(rest, others, prior, vocabulary)
        for context, row in vomm.predictions(own, vomm.PAPER_ORDER):
            for name, predict in predictors.items():
                p, total = predict(context), totals.setdefault(name, np.zeros(3))
                for token, weight in row.items():
                    total += weight * np.array([1, -np.log(p[at[token]]), top_credit(p, at[token])])
    models = {
        name: {"perplexity": math.exp(loss / steps), "top_10_accuracy": hits / steps}
        for name, (steps, loss, hits) in totals.items()
    }
    return {"flows": len(flows), "tokens": len(at), "models": models, "note": NOTE}


def command(args: argparse.Namespace) -> None:
    result, out = score(pack_for(args)), console(args)
    rows = [
        [name, f"{m['perplexity']:.0f}", f"{m['top_10_accuracy']:.1%}"]
        for name, m in result["models"].items()
    ]
    say(out, f"{result['flows']} flows, {result['tokens']} tokens")
    out.print(table(["model", "perplexity", "top-10 accuracy"], rows))
    say(out, NOTE)
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m eval.adversary_model", description=__doc__)
    add_data_flags(parser)
    common.add_json_flag(parser)
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
