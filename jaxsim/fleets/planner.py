"""Make a fleet's answer from its members: build their cases, split the budget, and describe it."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.errors import InputError, listed
from jaxsim.fleets import records
from jaxsim.fleets.applicant import Applicant
from jaxsim.fleets.members import Member, left_out
from jaxsim.fleets.split import Share, Split, split_of
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.costs import budget_units
from jaxsim.planning.case import Case
from jaxsim.planning.planner import case_of
from jaxsim.planning.pricing import in_cents
from jaxsim.planning.records import INSIDE
from jaxsim.planning.request import Request
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.report.wording import DOMAINS, both_names
from jaxsim.search.roadmap import TIE
from jaxsim.sheets.guidance import everyday_names


@dataclass(frozen=True, kw_only=True)
class Grant:
    """What the funder has to give, in the user's unit."""

    budget: float
    least: float
    in_money: bool

    def in_steps(self, amount: float) -> int:
        return in_cents(amount) if self.in_money else budget_units(amount)


def _likeness(request: Request) -> Hashable:
    """Return a key that is equal for requests whose plans are equal."""
    organisation = request.organisation
    assessments = filter(None, (organisation.assessment, organisation.plant))
    scores = [
        (assessment.tiers, assessment.answers, assessment.origins) for assessment in assessments
    ]
    terms = request.cast.weights, request.adversary_budget, organisation.controls, scores
    return id(request.recipe), request.scope, request.method, organisation.in_place, repr(terms)


def _applicants(
    members: Sequence[Member], grant: Grant
) -> tuple[list[Member], list[Applicant], list[records.LeftOut]]:
    """Return the members whose included work is possible, their applicants, and the others."""
    most = grant.budget if grant.in_money else min(grant.budget, MAX_BUDGET)
    keys, by_key = [_likeness(m.request) for m in members], dict[Hashable, Applicant | InputError]()
    # Those that share a model come together, since only the last few models are kept.
    for member, key in sorted(
        zip(members, keys, strict=True), key=lambda x: id(x[0].request.recipe)
    ):
        if key in by_key:
            continue
        request = member.request
        scope = dataclasses.replace(request.scope, budget=most)
        try:
            case = case_of(dataclasses.replace(request, scope=scope))
            case.objective  # noqa: B018 (it takes the tables of its model while they are at hand)
            by_key[key] = Applicant(case, request.method, grant.in_steps(grant.least))
        except InputError as error:
            by_key[key] = error
    admitted, applicants, others = [], [], []
    for member, key in zip(members, keys, strict=True):
        if isinstance(applicant := by_key[key], InputError):
            others.append(left_out(member.entry, applicant))
        else:
            admitted.append(member)
            applicants.append(applicant)
    if not admitted:
        raise InputError(others[0].question)
    return admitted, applicants, others


def _name_of(case: Case, mitigation: str) -> str:
    official = case.model.pack.catalogue.mitigations[mitigation]
    everyday = everyday_names(case.model.pack.catalogue).get(mitigation)
    return both_names(official, everyday.name if everyday else "")


def _work(case: Case, share: Share) -> Iterator[records.Work]:
    portfolio = share.outcome.portfolio
    items = np.flatnonzero(portfolio)
    without_each = portfolio & ~np.eye(len(portfolio), dtype=bool)[items]
    gains = case.risks(without_each) - share.outcome.loss if len(items) else np.zeros(0)
    for place in np.argsort(-gains, kind="stable"):
        item = int(items[place])
        yield records.Work(
            id=case.model.mitigations[item],
            name=_name_of(case, case.model.mitigations[item]),
            cost=case.amount(case.problem.costs[item]),
            yearly_cost=case.yearly_cost(item),
            estimated=bool(case.estimated[item]),
            gain=float(gains[place]),
        )


def _grantees(
    members: Sequence[Member], cases: Sequence[Case], split: Split, weights: np.ndarray
) -> Iterator[records.Grantee]:
    before = np.array([case.risks(np.zeros_like(case.in_place)[None])[0] for case in cases])
    exposures = weights * before / (weights @ before or 1)
    for number, (member, case) in enumerate(zip(members, cases, strict=True)):
        share, organisation = split.shares[number], member.request.organisation
        yield records.Grantee(
            name=member.entry.name,
            size=member.size,
            exposure=float(exposures[number]),
            grant=case.amount(share.grant),
            relative_loss=records.OrganisationLoss(
                before=float(before[number]),
                after=share.outcome.loss,
                equal_split=split.equal[number].outcome.loss,
            ),
            mitigations=tuple(_work(case, share)),
            optimal=not share.outcome.gap,
            gap=share.outcome.gap,
            command=member.command(case.amount(share.grant)),
            origin=records.Origin(
                file=str(member.entry.path),
                sheet=member.entry.sheet,
                sector=organisation.sector,
                warnings=organisation.assessment.warnings,
            ),
        )


def _common(
    grantees: Sequence[records.Grantee], cases: Sequence[Case], weights: np.ndarray
) -> tuple[records.CommonWork, ...]:
    buyers: dict[str, list[tuple[int, records.Work]]] = {}
    for number, grantee in enumerate(grantees):
        for work in grantee.mitigations:
            buyers.setdefault(work.id, []).append((number, work))

    def price(case: Case, mitigation: str) -> int:
        return int(case.problem.prices[case.model.mitigations.index(mitigation)])

    common = (
        records.CommonWork(
            id=mitigation,
            name=bought[0][1].name,
            organisations=len(bought),
            names=tuple(grantees[number].name for number, _ in bought),
            cost=cases[0].amount(sum(price(cases[number], mitigation) for number, _ in bought)),
            gain=float(sum(weights[number] * work.gain for number, work in bought)),
        )
        for mitigation, bought in buyers.items()
    )
    return tuple(sorted(common, key=lambda work: (-work.organisations, -work.gain)))


def _funds(
    members: Sequence[Member], cases: Sequence[Case], split: Split, grant: Grant
) -> records.Funds:
    amount, scope = cases[0].amount, members[0].request.scope
    plans = [(c, share.outcome.portfolio) for c, share in zip(cases, split.shares, strict=True)]
    currencies = (member.request.organisation.controls.currency or "" for member in members)
    return records.Funds(
        granted=amount(sum(share.grant for share in split.shares)),
        least=amount(grant.in_steps(grant.least)),
        equal_share=amount(split.equal_share),
        money=grant.in_money,
        currency=max(currencies, key=len) or None if grant.in_money else None,
        yearly_cost=amount(sum(c.pricing.yearly @ work for c, work in plans if c.pricing)),
        running_inside=scope.running_costs == INSIDE,
        cycle_months=int(scope.cycle_months),
        estimated=amount(sum(c.problem.price_of(work & c.estimated) for c, work in plans)),
    )


def _proof(split: Split, weights: np.ndarray) -> records.Proof:
    gaps = [share.outcome.gap for share in split.shares]
    return records.Proof(
        proved=gaps.count(0),
        largest_gap=max(gaps),
        equal_split_gap=float(weights @ [share.outcome.gap for share in split.equal]),
        split_gap=split.gap if split.gap is None or split.gap > TIE else 0.0,
    )


def _warnings(members: Sequence[Member]) -> Iterator[str]:
    """Yield each warning once, with the organisations that it concerns."""
    yield from dict.fromkeys(text for m in members for text in m.request.cast.warnings)
    concerned: dict[str, list[str]] = {}
    for member in members:
        for text in member.request.organisation.assessment.warnings:
            concerned.setdefault(text, []).append(member.entry.name)
    yield from (f"{listed(names, 3)}: {text}" for text, names in concerned.items())
    unsized = [member.entry.name for member in members if member.entry.particulars.size is None]
    if 0 < len(unsized) < len(members):
        yield f"{listed(unsized)}: no size is given, so it counts as 1 beside the others' sizes."


def make_fleet(
    members: Sequence[Member],
    unread: Sequence[records.LeftOut],
    grant: Grant,
    progress: Progress,
) -> records.Fleet:
    """Split the grant among the members, and return the answer with its figures."""
    members, applicants, refused = _applicants(members, grant)
    cases, budget = [a.case for a in applicants], grant.in_steps(grant.budget)
    if (needed := sum(applicant.floor for applicant in applicants)) > budget:
        raise InputError(
            f"the work that must be included would take {cases[0].amount(needed):,.12g} in all. "
            "Raise --budget, or include less."
        )
    weights = np.array([member.size for member in members])
    weights /= weights.sum()
    split = split_of(applicants, weights, budget, progress)
    grantees = tuple(_grantees(members, cases, split, weights))
    losses = {
        name: float(weights @ [getattr(grantee.relative_loss, name) for grantee in grantees])
        for name in ("before", "after", "equal_split")
    }
    request = members[0].request
    catalogue, warnings = request.recipe.pack.catalogue, tuple(_warnings(members))
    notes = dict.fromkeys(note for member in members for note in member.request.cast.notes)
    return records.Fleet(
        budget=float(grant.budget),
        funds=_funds(members, cases, split, grant),
        relative_loss=records.FleetLoss(**losses),
        organisations=grantees,
        common=_common(grantees, cases, weights),
        left_out=(*unread, *refused),
        proof=_proof(split, weights),
        rules_version=request.recipe.rules.version,
        data=f"{DOMAINS[catalogue.domain]} ATT&CK {catalogue.version} ({request.provenance.data})",
        notes=tuple(note for note in notes if note not in warnings),
        warnings=warnings,
    )
