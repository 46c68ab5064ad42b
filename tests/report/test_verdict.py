"""One sentence says whether a plan pays."""

import dataclasses
import math

import pytest

from jaxsim import report
from jaxsim.planning.money.figures import money_figures
from jaxsim.planning.money.value import value_of
from jaxsim.report.money import verdict


def valued(plan, *, revenue=None, loss=None, **changes):
    """Return the plan with other figures. `loss` is that of one certain incident a year."""
    plan = dataclasses.replace(plan, **changes)
    figures = money_figures(plan.currency, 3, revenue, loss and 1, loss, loss)
    return dataclasses.replace(plan, value=value_of(plan, figures))


@pytest.mark.parametrize(
    ("times", "pays", "words"),
    [(2, True, "plan pays for"), (0.5, False, "does not pay"), (1 + 1e-9, True, "breaks even")],
)
def test_the_users_own_figures_decide(school, times, pays, words):
    plan = valued(school, revenue="50m", loss=times * school.value.break_even)
    assert plan.value.pays is pays
    assert words in verdict(plan)
    assert "US$" not in report.to_html(plan).partition("Appendix")[0] + report.to_brief(plan)


def test_the_range_runs_from_one_published_basis_to_the_other(school):
    value = valued(school, revenue="50m").value
    scale = 0.3 + 0.7 * school.summary.relative_loss.before
    mean_loss = 357_000 * math.exp((math.log(9_100 / 357) / 1.64485) ** 2 / 2)
    highest = -math.log(1 - 0.093 * 0.67 * 1.6) * mean_loss
    assert value.published.low == pytest.approx(scale * 0.0399 * 139_000)
    assert value.published.high == pytest.approx(scale * highest, rel=1e-4)
    assert value.pays is None


@pytest.mark.parametrize("revenue", ["1m", "50m", "900m"])
def test_without_a_revenue_the_range_spans_those_under_a_billion(school, revenue):
    wide, narrow = school.value.published, valued(school, revenue=revenue).value.published
    assert wide.low <= narrow.low < narrow.high <= wide.high
    assert "under US$1 billion" in verdict(school)


@pytest.mark.parametrize(("break_even", "place"), [(10, "below"), (5e4, "within"), (1e8, "above")])
def test_the_break_even_is_placed_in_the_range(school, break_even, place):
    value = dataclasses.replace(school.value, break_even=break_even)
    sentence = verdict(dataclasses.replace(school, value=value))
    assert f"${break_even:,.0f} in an average year, which is {place} the range" in sentence
    assert sentence.count(".") == 1


@pytest.mark.parametrize("currency", ["EUR", None])
def test_another_currency_is_not_compared_with_dollars(school, currency):
    sentence = verdict(valued(school, currency=currency))
    assert "in US dollars and not converted" in sentence
    assert "the range" not in sentence


def test_without_costs_it_speaks_only_of_the_loss(school):
    assert "falls from about 100,000" in verdict(
        valued(school, loss=1e5, money=False, currency=None)
    )
    assert "would remove about" in verdict(valued(school, revenue="50m", money=False))
    assert verdict(valued(school, money=False)) == ""
