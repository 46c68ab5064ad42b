"""Turn portfolios and routes into the named records of a plan."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from jaxsim.knowledge.roles import effects_of
from jaxsim.model.adversaries import Adversary
from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.cover import NO_MITIGATION, Cover
from jaxsim.planning.paths.reconstruction import Route
from jaxsim.planning.request import Organisation
from jaxsim.planning.stakes import Stakes
from jaxsim.planning.threats.cast import Cast
from jaxsim.sheets.assessment.scores import TIERS
from jaxsim.sheets.guidance import (
    Guidance,
    added_guidance,
    gaps_closed,
    mitigation_guidance,
    practice_labels,
)

GAP_TECHNIQUES = 8
KEY_STRENGTH = 3  # a practice with a weaker link is not one that a mitigation rests on
SLIGHT = 0.005  # a technique that makes less of an item's gain is not listed under it
BEST_PATHS = 3
_STATUS = ("standing", "planned")


def _change(figures: Iterable[Any]) -> records.Change:
    before, after = figures
    return records.Change(before=float(before), after=float(after))


class Explainer:
    def __init__(
        self,
        case: Case,
        cast: Cast,
        organisation: Organisation,
        quotations: Mapping[tuple[str, str], records.Quotation],
    ) -> None:
        self.model, self.cast = case.model, cast
        self.organisation, self.quotations = organisation, quotations
        self.catalogue, self.ids = case.model.pack.catalogue, case.model.mitigations
        self.guidance = mitigation_guidance(case.model.platforms.absent)
        self.labels, self.closes = practice_labels(), gaps_closed()
        for mitigation, item in self.catalogue.added.items():
            self.guidance[mitigation] = added_guidance(item)
            self.closes[mitigation] = item.practices
        self.technique = case.model.offence.vocabulary.technique  # [V]
        self.paths: list[records.AttackPath] = []
        self.routes: list[Route] = []  # of those paths

    def named(self, mask: np.ndarray) -> tuple[records.Named, ...]:
        ids = (self.ids[m] for m in np.flatnonzero(mask))
        return tuple(records.Named(i, self.catalogue.mitigations[i]) for i in ids)

    def _controls(
        self, cover: Cover, planned: np.ndarray, adversary: int, token: int
    ) -> tuple[records.Control, ...]:
        chances = cover.chances(adversary, token)
        return tuple(
            records.Control(self.ids[m], _STATUS[int(planned[m])], float(chances[m]))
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
        cover, responds = case.cover(portfolio), self.model.rules.features.response
        strengths = cover.standing, cover.strength
        evictions, losses = ([*map(f, strengths)] for f in (cover.eviction, cover.loss))

        def step(g: int, v: int, m: int, blocked: bool) -> records.Step:
            tactic = self.catalogue.tactics[self.model.offence.vocabulary.tactic[v]]
            t = self.model.techniques[self.technique[v]]
            return records.Step(
                tactic=tactic.id,
                tactic_name=tactic.name,
                technique=t,
                technique_name=self.catalogue.technique_name(t),
                mitigation=None if m == NO_MITIGATION else self.ids[m],
                block_probability=float(cover.after[g, v]),
                blocked=blocked,
                controls=self._controls(cover, planned, g, v),
                block_probability_before=float(cover.before[g, v]),
                eviction_probability=_change(x[g, v] for x in evictions) if responds else None,
                responses=tuple(
                    records.Response(
                        id=self.ids[own], status=_STATUS[int(planned[own])], does=does, share=share
                    )
                    for own, does, share in cover.responses(g, v)
                ),
            )

        for route in routes:
            g, breached = route.adversary, responds and route.outcome == "breached"
            stops = route.blocked(cover.after).tolist()
            steps = tuple(map(step, repeat(g), route.tokens, route.leading(cover), stops))
            loss = _change(x[route.tokens[-1]] for x in losses) if breached else None
            own, adversary = f"P{len(self.paths) + 1}", self.model.adversaries[g].id
            self.paths.append(
                records.AttackPath(
                    id=own,
                    adversary=adversary,
                    cycle=cycle,
                    kind=route.kind,
                    outcome=route.outcome,
                    steps=steps,
                    loss=loss,
                )
            )
            self.routes.append(route)

    def _counters(
        self, case: Case, cover: Cover, pick: int, removed: np.ndarray | None
    ) -> Iterator[records.Countered]:
        """By the loss that is `removed` at each move [A, V], or else by the blocks that it adds."""
        done = case.attempts * cover.part(pick) if removed is None else removed
        attempts = case.attempts * (cover.effect(pick) > 0)
        chances = cover.before, cover.after, *map(cover.eviction, (cover.standing, cover.strength))
        worth, tries, *sums = (
            np.bincount(self.technique, x.sum(axis=0))
            for x in (done * (attempts > 0), attempts, *(attempts * own for own in chances))
        )
        count = np.count_nonzero(worth > (0 if removed is None else SLIGHT * worth.sum()))
        for i in np.argsort(-worth, kind="stable")[:count]:
            t, own = self.model.techniques[i], attempts[:, self.technique == i].sum(axis=1)
            cast = (self.model.adversaries[g] for g in np.argsort(-own, kind="stable") if own[g])
            users = tuple(a.id for a in cast if t in a.techniques and t not in a.assumed)
            quoted = next((self.quotations[a, t] for a in users if (a, t) in self.quotations), None)
            if users or worth[i] == worth.max() or removed is not None:
                now, then, *evicted = (float(x[i] / tries[i]) for x in sums)
                yield records.Countered(
                    technique=t,
                    name=self.catalogue.technique_name(t),
                    adversaries=users,
                    block_probability=then,
                    procedure=quoted,
                    block_probability_before=now,
                    eviction_probability=None if removed is None else _change(evicted),
                    loss_removed=None if removed is None else float(worth[i]),
                )

    def _paths_of(self, cover: Cover, pick: int) -> tuple[str, ...]:
        """All that name it. Of whole intrusions, the few in which it does most, typical first."""
        own, effect = self.ids[pick], cover.effect(pick)
        found = [
            (path.kind != "typical", -effect[route.adversary, route.tokens].sum(), path.id)
            for path, route in zip(self.paths, self.routes, strict=True)
            if any(own in (s.mitigation, *(r.id for r in s.responses)) for s in path.steps)
        ]
        if self.model.rules.features.response:
            found = sorted(found, key=lambda entry: entry[:2])[:BEST_PATHS]
        return tuple(entry[-1] for entry in found)

    def _practice(self, mitigation: str, practice: str) -> records.Practice:
        own, link = (
            self.organisation,
            self.model.pack.ratings["practice_links"].get((practice, mitigation)),
        )
        side = (
            own.plant if own.plant and self.catalogue.is_plant_work(mitigation) else own.assessment
        )
        strength, tier = link.likert("strength") if link else 1, float(side.tiers[practice])
        label = self.labels.get(practice, "")
        return records.Practice(
            id=practice, name=label, tier=tier, strength=strength, assumed=practice in side.assumed
        )

    def _practices(self, mitigation: str) -> tuple[records.Practice, ...]:
        found = (self._practice(mitigation, p) for p in self.model.pack.practices)
        kept = (p for p in found if p.strength >= KEY_STRENGTH)
        return tuple(sorted(kept, key=lambda p: -p.strength))

    def _closes(self, mitigation: str) -> tuple[records.Practice, ...]:
        accepted = (p for p in self.closes.get(mitigation, ()) if p in self.model.pack.practices)
        gaps = (own for p in accepted if (own := self._practice(mitigation, p)).tier < TIERS[1])
        return tuple(sorted(gaps, key=lambda p: p.tier))

    def _own_controls(self, mitigation: str) -> tuple[str, ...]:
        own = self.organisation
        sheet = (
            own.plant if own.plant and self.catalogue.is_plant_work(mitigation) else own.assessment
        )
        return tuple(sheet.own_controls.get(mitigation, ()))

    def work_items(
        self, case: Case, portfolio: np.ndarray, cycle: int
    ) -> tuple[records.WorkItem, ...]:
        """The largest gain first. The cycle's paths must have been added."""
        picks, cover = np.flatnonzero(portfolio), case.cover(portfolio)
        without = portfolio & ~np.eye(len(portfolio), dtype=bool)[picks]
        *lesser, whole = case.risks(np.vstack([without, portfolio])).tolist()
        items = []
        stakes = Stakes(case, cover) if self.model.response and len(picks) else None
        for m, risk in zip(picks.tolist(), lesser, strict=True):
            own, guidance = self.ids[m], self.guidance.get(self.ids[m], Guidance())
            removed = (risk - whole) * stakes.shares(m) if stakes else None
            items.append(
                records.WorkItem(
                    id=own,
                    name=self.catalogue.mitigations[own],
                    cycle=cycle,
                    cost=case.amount(case.problem.costs[m]),
                    gain=risk - whole,
                    maturity=float(case.maturity[m]),
                    summary=guidance.summary,
                    first_steps=guidance.steps,
                    practices=self._practices(own),
                    closes=self._closes(own),
                    own_controls=self._own_controls(own),
                    yearly_cost=self.organisation.controls.yearly.get(own, case.yearly_cost(m)),
                    counters=tuple(self._counters(case, cover, m, removed)),
                    advice=tuple(self.cast.advice.get(own, ())),
                    paths=self._paths_of(cover, m),
                    deployed=round(float(case.deployed[m]), 6),
                    estimated=bool(case.estimated[m]),
                    does=effects_of(self.catalogue, own) if stakes else ("blocks",),
                )
            )
        return tuple(sorted(items, key=lambda item: -item.gain))

    def _threat(
        self, adversary: Adversary, risks: Sequence[float], loss: records.Change | None
    ) -> records.Threat:
        a, pack = adversary, self.model.pack
        operation, group = pack.operations.get(a.id), pack.catalogue.groups.get(a.id)
        others = set(operation.deployer_techniques if operation else ())
        others -= set(group.software_techniques if group else ())
        likeliest = sorted(a.techniques, key=lambda t: (-a.techniques[t], t))
        return records.Threat(
            id=a.id,
            name=a.name,
            type=a.type,
            sophistication=a.sophistication,
            why=self.cast.why[a.id],
            breach_probability=records.Change(before=risks[0], after=risks[1]),
            breach_probability_at_end=risks[2],
            relative_loss=loss,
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
        own, states = case.objective, np.array([first & False, first, last])
        losses = own.harm(states, as_loss=True).T / case.peer_loss
        changes = (_change(loss[::2]) if own.as_loss else None for loss in losses)
        breaches = own.harm(states, as_loss=False).T.tolist()
        return tuple(map(self._threat, self.model.adversaries, breaches, changes))

    def options(self, case: Case, alone: np.ndarray) -> tuple[records.Option, ...]:
        """`alone` [M] has the win probability with each."""
        names, losses = self.catalogue.mitigations, case.losses(np.eye(len(alone), dtype=bool))
        found = (
            records.Option(
                id=own,
                name=names[own],
                cost=case.amount(case.problem.costs[m]),
                win_probability=float(alone[m]),
                estimated=bool(case.estimated[m]),
                relative_loss=losses[m],
                yearly_cost=case.yearly_cost(m),
            )
            for m, own in enumerate(names)
            if not case.problem.ruled_out[m]
        )
        return tuple(sorted(found, key=lambda option: option.risk))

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
