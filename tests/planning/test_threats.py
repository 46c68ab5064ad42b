import pytest

from jaxsim.errors import InputError
from jaxsim.planning.threats import checked_sector, find_group, likely_groups


@pytest.mark.parametrize(
    ("text", "group"),
    [
        ("apt29", "G0016"),
        ("COZY BEAR", "G0016"),
        ("g0016", "G0016"),
        ("APT 29", "G0016"),
        ("Thrip", "G0076"),
    ],
)
def test_a_group_is_found_by_name_alias_or_id(pack, text, group):
    assert find_group(pack.catalogue, text) == group


@pytest.mark.parametrize(
    ("text", "cause"), [("UAC-0056", "Ember Bear.*Saint Bear"), ("Akirra", "Did you mean Akira")]
)
def test_a_name_that_is_not_one_group_says_what_it_may_mean(pack, text, cause):
    with pytest.raises(InputError, match=cause):
        find_group(pack.catalogue, text)


@pytest.mark.parametrize(
    ("word", "sector"), [("Schools", "education"), ("hospital", "healthcare"), ("BANK", "finance")]
)
def test_ranked_groups_target_the_sector(pack, word, sector):
    ranked, note = likely_groups(pack, checked_sector(word), None)
    assert note is None
    assert len(ranked) >= 10
    assert all(sector in pack.targets[g].sectors and sector in why for g, why in ranked.items())


def test_the_country_changes_the_ranking(pack):
    def top(country):
        return list(likely_groups(pack, "finance", country)[0])[:10]

    assert sum("JP" in pack.targets[g].countries for g in top("JP")) > sum(
        "JP" in pack.targets[g].countries for g in top(None)
    )


def test_with_nothing_to_match_the_most_active_are_used(pack):
    ranked, note = likely_groups(pack, None, None)
    assert "most widely active" in note
    assert "G0007" in list(ranked)[:10]
