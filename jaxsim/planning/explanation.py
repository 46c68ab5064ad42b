"""Turn portfolios and routes into the named records of a plan."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from jaxsim.model.costs import UNITS
from jaxsim.planning import records
from jaxsim.planning.case import NO_MITIGATION, Case
from jaxsim.planning.cast import Cast
from jaxsim.planning.reconstruction import Route
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sources.guidance import Guidance, mitigation_guidance, practice_labels

GAP_TECHNIQUES = 8
KEY_STRENGTH = 3  # a practice with a weaker link is not one that a mitigation rests on


class Explainer:
    def __init__(
        self,
        case: Case,
        cast: Cast,
        assumed: Collection[str],
        quotations: Mapping[tuple[str, str], records.Quotation],
    ) -> None:
        self.model, self.cast = case.model, cast
        self.assumed, self.quotations = assumed, quotations
        self.catalogue, self.ids = case.model.pack.catalogue, case.model.mitigations
        self.guidance, self.labels = mitigation_guidance(), practice_labels()
        self.technique = case.model.campaigns.vocabulary.technique  # [V]
        self.paths: list[records.AttackPath] = []

    def named(self, mask: np.ndarray) -> tuple[records.Named, ...]:
        ids = (self.ids[m] for m in np.flatnonzero(mask))
        return tuple(records.Named(i, self.catalogue.mitigations[i]) for i in ids)

    def add_paths(
        self, case: Case, portfolio: np.ndarray, routes: Sequence[Route], cycle: int
    ) -> None:
        cover, acting = case.defence(portfolio)
        for route in routes:
            g, steps = route.adversary, []
            for v, blocked in zip(route.tokens, route.blocked(cover).tolist(), strict=True):
                tactic = self.catalogue.tactics[self.model.campaigns.vocabulary.tactic[v]]
                t = self.model.techniques[self.technique[v]]
                mitigation = None if acting[g, v] == NO_MITIGATION else self.ids[acting[g, v]]
                names = (tactic.id, tactic.name, t, self.catalogue.technique_name(t))
                steps.append(records.Step(*names, mitigation, float(cover[g, v]), blocked))
            own, adversary = f"P{len(self.paths) + 1}", self.model.adversaries[g].id
            self.paths.append(
                records.AttackPath(own, adversary, cycle, route.kind, route.outcome, tuple(steps))
            )

    def _counters(self, case: Case, cover: np.ndarray) -> Iterator[records.Countered]:
        """`cover` [A, V] is 0 wherever the mitigation is not the one that acts."""
        attempts = case.attempts * (cover > 0)
        blocks = np.bincount(self.technique, (attempts * cover).sum(axis=0))
        tries = np.bincount(self.technique, attempts.sum(axis=0))
        for i in np.argsort(-blocks, kind="stable")[: np.count_nonzero(blocks)]:
            t, own = self.model.techniques[i], attempts[:, self.technique == i].sum(axis=1)
            cast = (self.model.adversaries[g] for g in np.argsort(-own, kind="stable") if own[g])
            users = tuple(a.id for a in cast if t in a.techniques)
            quoted = next((self.quotations[a, t] for a in users if (a, t) in self.quotations), None)
            if users or blocks[i] == blocks.max():
                name = self.catalogue.technique_name(t)
                yield records.Countered(t, name, users, float(blocks[i] / tries[i]), quoted)

    def _practices(self, case: Case, mitigation: str) -> tuple[records.Practice, ...]:
        links = self.model.pack.ratings["practice_links"]
        found = [
            records.Practice(p, self.labels.get(p, ""), tier, strength, p in self.assumed)
            for p, tier in zip(self.model.pack.practices, case.tiers.tolist(), strict=True)
            if (p, mitigation) in links
            and (strength := links[p, mitigation].likert("strength")) >= KEY_STRENGTH
        ]
        return tuple(sorted(found, key=lambda p: -p.strength))

    def work_items(
        self, case: Case, portfolio: np.ndarray, cycle: int
    ) -> tuple[records.WorkItem, ...]:
        """The largest gain first. The cycle's paths must have been added."""
        picks, (cover, acting) = np.flatnonzero(portfolio), case.defence(portfolio)
        without = portfolio & ~np.eye(len(portfolio), dtype=bool)[picks]
        *lesser, whole = case.wins(np.vstack([without, portfolio])).tolist()
        items = []
        for m, win in zip(picks, lesser, strict=True):
            own, guidance = self.ids[m], self.guidance.get(self.ids[m], Guidance())
            paths = (p for p in self.paths if any(s.mitigation == own for s in p.steps))
            items.append(
                records.WorkItem(
                    own,
                    self.catalogue.mitigations[own],
                    cycle,
                    int(case.costs[m]) / UNITS,
                    whole - win,
                    float(case.maturity[m]),
                    guidance.summary,
                    guidance.steps,
                    self._practices(case, own),
                    tuple(self._counters(case, cover * (acting == m))),
                    tuple(self.cast.advice.get(own, ())),
                    tuple(path.id for path in paths),
                )
            )
        return tuple(sorted(items, key=lambda item: -item.gain))

    def threats(self, case: Case, portfolio: np.ndarray) -> tuple[records.Threat, ...]:
        logs = case.valuation.by_adversary(np.array([portfolio & False, portfolio]))
        return tuple(
            records.Threat(
                a.id, a.name, a.type, a.sophistication, self.cast.why[a.id], records.Change(*risk)
            )
            for a, risk in zip(self.model.adversaries, (1 - np.exp(logs)).T.tolist(), strict=True)
        )

    def options(self, case: Case, alone: np.ndarray) -> tuple[records.Option, ...]:
        found = (
            records.Option(own, name, cost / UNITS, win)
            for (own, name), cost, win in zip(
                self.catalogue.mitigations.items(), case.costs.tolist(), alone.tolist(), strict=True
            )
            if cost < UNAFFORDABLE
        )
        return tuple(sorted(found, key=lambda option: -option.win_probability))

    def gaps(self, case: Case, portfolio: np.ndarray) -> tuple[records.Gap, records.Gap]:
        """What no work item could cover, and what one could but none in the plan does."""
        possible = case.defence(np.asarray(self.model.world.selectable))[0] > 0
        covered = case.defence(portfolio)[0] > 0

        def gap(where: np.ndarray) -> records.Gap:
            attempts = np.bincount(self.technique, (case.attempts * where).sum(axis=0))
            share = attempts / (case.attempts.sum() or 1)
            top = np.argsort(-share, kind="stable")[: min(GAP_TECHNIQUES, np.count_nonzero(share))]
            named = ((self.model.techniques[i], float(share[i])) for i in top)
            rows = (records.Exposure(t, self.catalogue.technique_name(t), s) for t, s in named)
            return records.Gap(float(share.sum()), tuple(rows))

        return gap(~possible), gap(possible & ~covered)
