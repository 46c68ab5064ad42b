"""Train and evaluate every study, and gather all that the page shows."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple

from eval.ablations.display import draw_curves
from eval.ablations.variants import MANY_ADVERSARIES
from eval.paper import tables
from eval.paper.districts import case_study
from eval.paper.findings import FINDINGS, judged
from eval.paper.studies import FITTED, RULE_SETS, SECOND, Experiment, Results, Sizes, evaluated

FORMAT_VERSION = 1
AT_ONCE = 2  # studies, so that the cores train one while another is being compiled


class _Finished(NamedTuple):
    results: Results
    districts: dict[str, Any] | None


def reproduce(
    experiments: Mapping[str, Experiment], sizes: Sizes, trained: Callable[[str], None]
) -> dict[str, Any]:
    """Return the page's tables as JSON. `trained` is told the name of each finished run."""
    stop = threading.Event()

    def finish(name: str) -> _Finished:
        study, variants = experiments[name].study, experiments[name].variants
        study.train(study.unfinished(variants), lambda run: trained(f"{name}: {run}"), stop)
        districts = None
        if name in RULE_SETS:
            first_agent = study.agents(variants[0])[0]
            districts = case_study(study.model, first_agent, with_path=name == FITTED)
        return _Finished(results=evaluated(experiments[name], sizes), districts=districts)

    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        jobs = {name: pool.submit(finish, name) for name in experiments}
        switches = pool.submit(tables.switch_rows, experiments[FITTED].study.model, sizes)
        for job in as_completed(jobs.values()):
            job.result()  # the first error ends the others
        switch_rows = switches.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)

    results = {name: job.result().results for name, job in jobs.items()}
    rules = {name: experiment.study.model.rules for name, experiment in experiments.items()}
    return {
        "format_version": FORMAT_VERSION,
        "rules": FITTED,
        **vars(sizes),
        "cost_scale": rules[FITTED].intrusions.cost_scale,
        "second_cost_scale": rules[SECOND].intrusions.cost_scale,
        "rows": tables.ablation_rows(results[FITTED]),
        "own_world": tables.own_world_rows(results[FITTED]),
        "base_result": tables.base_result_rows(results[SECOND]),
        "findings": [
            {"claim": finding.claim, "measure": finding.measure}
            | {n: judged(finding, results[n], rules[n].features.response) for n in RULE_SETS}
            for finding in FINDINGS
        ],
        "districts": {name: jobs[name].result().districts for name in RULE_SETS},
        "switches": switch_rows,
    }


def learning_curves(experiment: Experiment) -> bytes:
    """Return the picture, as PNG, of the variants that differ only in how they learn."""
    shown = [v for v in experiment.variants if v.name.startswith(("base", "decay", "batch"))]
    panels = {
        f"{count} adversaries": [v for v in shown if v.config.adversaries[0] == count]
        for count in (10, MANY_ADVERSARIES)
    }
    return draw_curves(experiment.study, panels).read_bytes()
