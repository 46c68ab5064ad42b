"""A fleet's short summary."""

from typing import TYPE_CHECKING

from jaxsim.fleets.records import Fleet, Grantee
from jaxsim.fleets.report import wording
from jaxsim.report.wording import CAVEAT, points
from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console

SHOWN = 10  # rows on exposure and on common work; every grant is shown
SHOWN_COMMANDS = 20


def _exposure(out: "Console", fleet: Fleet) -> None:
    sized = wording.has_sizes(fleet)
    rows = [
        [g.name, *[f"{g.size:,.12g}"] * sized, f"{g.relative_loss.before:.0%}", f"{g.exposure:.1%}"]
        for g in wording.by_exposure(fleet)[:SHOWN]
    ]
    say(out, "", f"Who is most exposed? {wording.exposure(fleet)}")
    out.print(table(["organisation", *["size"] * sized, "loss", "share of the fleet's"], rows))


def _common_work(out: "Console", fleet: Fleet) -> None:
    rows = [
        [
            work.id,
            work.name,
            work.organisations,
            wording.amount(fleet, work.cost),
            points(work.gain),
        ]
        for work in fleet.common[:SHOWN]
    ]
    say(out, f"Which work helps most of them? {wording.common_work(fleet)}")
    if rows:
        out.print(table(["", "mitigation", "plans", "cost in all", "points"], rows, text=2))


def _grants(out: "Console", fleet: Fleet) -> None:
    def row(grantee: Grantee) -> list[str]:
        loss = grantee.relative_loss
        work = " ".join(item.id for item in grantee.mitigations) or "-"
        losses = (f"{x:.0%}" for x in (loss.before, loss.after, loss.equal_split))
        return [grantee.name, work, wording.amount(fleet, grantee.grant), *losses]

    say(out, f"How should the budget be split? {' '.join(wording.spending(fleet))}")
    header = ["organisation", "work", "grant", "loss before", "after", "with an equal share"]
    out.print(table(header, [*map(row, wording.by_grant(fleet))], text=2))


def _commands(out: "Console", fleet: Fleet) -> None:
    commands = [grantee.command for grantee in wording.by_grant(fleet) if grantee.command]
    say(out, "", "Each organisation's full plan:", *commands[:SHOWN_COMMANDS])
    if (more := len(commands) - SHOWN_COMMANDS) > 0:
        say(out, f"The other {more} commands are on the page, in the workbook and in the JSON.")


def show(out: "Console", fleet: Fleet) -> None:
    say(out, wording.lead(fleet), wording.over_equal_shares(fleet))
    say(out, *filter(None, [wording.left_out(fleet)]), wording.scale(fleet))
    _exposure(out, fleet)
    _common_work(out, fleet)
    _grants(out, fleet)
    say(out, " ".join(wording.proof(fleet)))
    say(out, *(f"Left out, {entry.name}: {entry.question}" for entry in fleet.left_out))
    say(out, *filter(None, [wording.how_to_answer(fleet)]))
    _commands(out, fleet)
    say(out, "", f"Data: {fleet.data}.", *fleet.notes, CAVEAT)
