"""The report and the terminal lead with the core, and state the money that is really spent."""

import dataclasses

import pytest

from jaxsim import report
from jaxsim.commands.common import console
from jaxsim.planning.records import SEPARATE, NotChosen, WantedQuote
from jaxsim.report import cash, money, wording
from jaxsim.report.terminal import show


def really_spent(work):
    """Return what the items cost in a plan of three years."""
    return sum(item.cost + (item.yearly_cost or 0) * (4 - item.cycle) for item in work)


@pytest.fixture
def terminal(capsys, school):
    show(console(), school)
    return capsys.readouterr().err


def test_the_rows_add_up_to_the_items_and_the_budget(school):
    *years, total = cash.cash_rows(school)
    assert [row.period for row in years] == ["Year 1", "Year 2", "Year 3"]
    assert [row.spent + row.left for row in years] == [120_000] * 3
    assert total.spent == total.one_off + total.running == really_spent(school.work)


def test_every_format_states_the_total_and_the_bill_that_remains(school, terminal):
    bill = sum(item.yearly_cost or 0 for item in school.work)
    estimated = really_spent(item for item in school.work if item.estimated)
    for text in (report.to_html(school), report.to_brief(school), terminal):
        assert f"for ${really_spent(school.work):,.0f} over 3 years" in text
        assert f"costs ${bill:,.0f} a year to keep running" in text
        assert f"${estimated:,.0f} of the ${really_spent(school.work):,.0f} is estimated" in text


def test_the_core_comes_first_and_the_rest_is_folded(school, terminal):
    first_screen = report.to_html(school).partition('<details class="rest')[0]
    terminal_core = terminal.partition("Beyond the core")[0]
    assert len(school.summary.core) < len(school.work)
    for text in (first_screen, terminal_core):
        assert tuple(item.id for item in school.work if item.id in text) == school.summary.core
    assert all(item.id in terminal for item in school.work)


def test_running_costs_outside_the_budget_are_said_to_be(school):
    separate = dataclasses.replace(school, running_costs=SEPARATE, cycle_months=6)
    assert "over 3 cycles of 6 months" in cash.outlay(separate)
    assert "come on top of a budget of $120,000 a cycle" in cash.outlay(separate)


def test_a_quoted_yearly_cost_is_no_estimate_where_the_one_off_cost_is(school):
    subscription = next(item for item in school.work if item.id == "M1032")
    antivirus = next(item for item in school.work if item.id == "M1049")
    assert not wording.yearly_is_estimated(
        school, dataclasses.replace(subscription, estimated=True)
    )
    assert wording.yearly_is_estimated(school, antivirus)


def test_the_checklist_is_compared_by_its_mean_and_at_the_same_money(school):
    cut = 1 - school.checklist.mean_relative_loss / school.summary.relative_loss.before
    assert f"would cut {cut:.0%} for no more money" in money.beside_checklist(school)
    assert f"For ${school.checklist.cost + school.checklist.running_cost:,.0f}" in report.to_html(
        school
    )


def test_quotes_and_the_limit_on_items_are_explained(school):
    unchosen = NotChosen("M1030", "Segmentation", "no quote", 0, 0, 0.01, (), yearly_cost=500)
    wanted = WantedQuote("M1030", "Segmentation", gain=0.02, cost=9000, yearly_cost=500)
    limited = dataclasses.replace(school, quoted_only=True, quotes_wanted=(wanted,), max_items=2)
    assert "no quote" in wording.why_not(limited, unchosen)
    assert "2.0 points for an estimated $9,000 and then $500 a year" in report.to_html(limited)
    no_room = wording.why_not(limited, dataclasses.replace(unchosen, reason="no room"))
    assert "for $500 a year, but does not fit the budget and the limit of 2 items" in no_room
