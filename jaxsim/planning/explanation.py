"""Turn portfolios and routes into the named records of a plan."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from jaxsim.model.adversaries import Adversary
from jaxsim.planning import records
from jaxsim.planning.case import CLOSED, Case
from jaxsim.planning.cover import NO_MITIGATION, Cover
from jaxsim.planning.paths.reconstruction import Route
from jaxsim.planning.threats.cast import Cast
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

    def _controls(
        self, cover: Cover, planned: np.ndarray, adversary: int, token: int
    ) -> tuple[records.Control, ...]:
        chances = cover.chances(adversary, token)
        return tuple(
            records.Control(self.ids[m], "planned" if planned[m] else "standing", float(chances[m]))
            for m in np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
        )

    def add_paths(
        self,
        case: Case,
        portfolio: np.ndarray,
        routes: Sequence[Route],
        cycle: int,
        planned: np.ndarray,
    ) -> None:
        """`planned` also holds the work of earlier cycles, which the case has in place."""
        cover = case.cover(portfolio)
        for route in routes:
            g, steps = route.adversary, []
            stops = route.blocked(cover.after).tolist()
            for v, m, blocked in zip(route.tokens, route.leading(cover), stops, strict=True):
                tactic = self.catalogue.tactics[self.model.campaigns.vocabulary.tactic[v]]
                t = self.model.techniques[self.technique[v]]
                names = (tactic.id, tactic.name, t, self.catalogue.technique_name(t))
                acts = (None if m == NO_MITIGATION else self.ids[m], float(cover.after[g, v]))
                controls, before = self._controls(cover, planned, g, v), float(cover.before[g, v])
                steps.append(records.Step(*names, *acts, blocked, controls, before))
            own, adversary = f"P{len(self.paths) + 1}", self.model.adversaries[g].id
            self.paths.append(
                records.AttackPath(own, adversary, cycle, route.kind, route.outcome, tuple(steps))
            )

    def _counters(self, case: Case, cover: Cover, pick: int) -> Iterator[records.Countered]:
        part = cover.part(pick)
        attempts = case.attempts * (part > 0)
        blocks, before, after, tries = (
            np.bincount(self.technique, (attempts * x).sum(axis=0))
            for x in (part, cover.before, cover.after, 1)
        )
        for i in np.argsort(-blocks, kind="stable")[: np.count_nonzero(blocks)]:
            t, own = self.model.techniques[i], attempts[:, self.technique == i].sum(axis=1)
            cast = (self.model.adversaries[g] for g in np.argsort(-own, kind="stable") if own[g])
            users = tuple(a.id for a in cast if t in a.techniques and t not in a.assumed)
            quoted = next((self.quotations[a, t] for a in users if (a, t) in self.quotations), None)
            if users or blocks[i] == blocks.max():
                name = self.catalogue.technique_name(t)
                now, then = float(before[i] / tries[i]), float(after[i] / tries[i])
                yield records.Countered(t, name, users, then, quoted, now)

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
        picks, cover = np.flatnonzero(portfolio), case.cover(portfolio)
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
                    case.amount(case.costs[m]),
                    whole - win,
                    float(case.maturity[m]),
                    guidance.summary,
                    guidance.steps,
                    self._practices(case, own),
                    tuple(self._counters(case, cover, int(m))),
                    tuple(self.cast.advice.get(own, ())),
                    tuple(path.id for path in paths),
                    round(float(case.deployed[m]), 6),
                    bool(case.estimated[m]),
                )
            )
        return tuple(sorted(items, key=lambda item: -item.gain))

    def _threat(self, adversary: Adversary, risks: Sequence[float]) -> records.Threat:
        a, pack = adversary, self.model.pack
        operation, group = pack.operations.get(a.id), pack.catalogue.groups.get(a.id)
        others = set(operation.deployer_techniques if operation else ())
        others -= set(group.software_techniques if group else ())
        likeliest = sorted(a.techniques, key=lambda t: (-a.techniques[t], t))
        return records.Threat(
            *(a.id, a.name, a.type, a.sophistication, self.cast.why[a.id]),
            breach_probability=records.Change(*risks[:2]),
            breach_probability_at_end=risks[2],
            weight=self.cast.weights[a.id],
            why_weight=self.cast.why_weight(a.id),
            last_reported=pack.threats.last_reported.get(a.id) if pack.threats else None,
            ransomware=operation is not None,
            own_techniques=tuple(t for t in likeliest if t not in others and t not in a.assumed),
            deployer_techniques=tuple(t for t in likeliest if t in others),
            assumed_techniques=tuple(t for t in likeliest if t in a.assumed),
        )

    def threats(
        self, case: Case, first: np.ndarray, last: np.ndarray
    ) -> tuple[records.Threat, ...]:
        logs = case.valuation.by_adversary(np.array([first & False, first, last]))
        return tuple(map(self._threat, self.model.adversaries, (1 - np.exp(logs)).T.tolist()))

    def options(self, case: Case, alone: np.ndarray) -> tuple[records.Option, ...]:
        found = (
            records.Option(own, name, case.amount(cost), win, bool(estimated))
            for (own, name), cost, win, estimated in zip(
                self.catalogue.mitigations.items(),
                case.costs.tolist(),
                alone.tolist(),
                case.estimated,
                strict=True,
            )
            if cost < CLOSED
        )
        return tuple(sorted(found, key=lambda option: -option.win_probability))

    def gaps(self, case: Case, portfolio: np.ndarray) -> tuple[records.Gap, records.Gap]:
        """What no work item could cover, and what one could but none in the plan does."""
        possible = case.cover(np.asarray(self.model.world.selectable)).leading != NO_MITIGATION
        covered = case.cover(portfolio).leading != NO_MITIGATION

        def gap(where: np.ndarray) -> records.Gap:
            attempts = np.bincount(self.technique, (case.attempts * where).sum(axis=0))
            share = attempts / (case.attempts.sum() or 1)
            top = np.argsort(-share, kind="stable")[: min(GAP_TECHNIQUES, np.count_nonzero(share))]
            named = ((self.model.techniques[i], float(share[i])) for i in top)
            rows = (records.Exposure(t, self.catalogue.technique_name(t), s) for t, s in named)
            return records.Gap(float(share.sum()), tuple(rows))

        return gap(~possible), gap(possible & ~covered)
