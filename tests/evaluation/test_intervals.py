import itertools

import numpy as np
import pytest
from scipy import stats

from jaxsim.evaluation.intervals import rate_difference_interval, rate_interval
from jaxsim.evaluation.tally import Scores, Tally
from jaxsim.sim.lanes import LOSS_UNIT


@pytest.mark.parametrize(("count", "wins"), [(4, 0), (4, 2), (4, 4), (12, 3), (3000, 9), (50, 41)])
def test_a_rate_with_few_successes_or_failures_has_wilsons_interval(count, wins):
    expected = stats.binomtest(wins, count).proportion_ci(method="wilson")
    assert rate_interval(count, wins) == pytest.approx([expected.low, expected.high])


def test_a_rate_with_ten_of_each_has_the_normal_interval():
    expected = stats.norm.interval(0.95, 0.2, stats.sem([1] * 10 + [0] * 40))
    assert rate_interval(50, 10) == pytest.approx(expected)


def test_a_paired_difference_of_rates_is_covered_in_small_samples():
    count = 12
    outcomes = [(a, b, count - a - b) for a in range(count + 1) for b in range(count + 1 - a)]
    low, high = np.array([rate_difference_interval(count, a, b) for a, b, _ in outcomes]).T
    for first, second in [(0.02, 0), (0.1, 0.05), (0.3, 0.3), (0.9, 0.02)]:
        chances = stats.multinomial.pmf(outcomes, count, [first, second, 1 - first - second])
        assert chances[(low <= first - second) & (first - second <= high)].sum() > 0.93


def scores_of(won, cost):
    won = np.array(won)
    zeros = np.zeros(len(won))
    return Scores(
        won=won,
        lost=1 - won,
        truncated=zeros,
        cost=zeros + cost,
        mitigations=zeros,
        ticks=zeros,
        harm=(1 - won) / LOSS_UNIT,
    )


@pytest.mark.parametrize("count", [2, 4])
def test_every_interval_holds_its_figure_and_stays_within_its_range(count):
    ranges = {"win_rate": (0, 1), "win_over_oracle": (-1, 1), "sampled_loss": (0, 1)}
    ranges["regret"] = (-1.01, 1.01)
    for ours, theirs in itertools.product(itertools.product((0, 1), repeat=count), repeat=2):
        tally = Tally(["ours", "theirs"])
        tally.add({"ours": scores_of(ours, 1000), "theirs": scores_of(theirs, 0)})
        columns = tally.columns("ours", "theirs")
        for figure, (least, most) in ranges.items():
            low, high = columns[f"{figure}_interval"]
            assert least - 1e-12 <= low <= columns[figure] <= high <= most + 1e-12, figure
            assert low < high or (figure == "sampled_loss" and not any(ours)), figure
        assert tally.columns("ours", "ours")["win_over_oracle_interval"] == [0, 0]
