import pytest

from jaxsim.errors import InputError
from jaxsim.knowledge.attack.bundle import catalogue_of, read_bundle
from tests.knowledge import made_up


def test_a_bundle_gives_its_live_entries(tmp_path):
    catalogue = catalogue_of(read_bundle(made_up.saved(tmp_path / "b.json", made_up.bundle())))
    assert (catalogue.domain, catalogue.version) == ("enterprise", "1.0")
    assert [tactic.id for tactic in catalogue.tactics] == list(made_up.TACTICS)
    assert list(catalogue.techniques) == list(made_up.TECHNIQUES)
    assert list(catalogue.links) == made_up.LINKS
    assert catalogue.revoked == {"T8000": "T9003", "T8001": "T9003"}
    group = catalogue.groups["G9001"]
    assert (group.aliases, group.techniques) == (("Paper Tiger",), ("T9001", "T9004"))
    assert group.software_techniques == ("T9003",)


def test_a_bundle_without_a_matrix_is_refused(tmp_path):
    path = made_up.saved(tmp_path / "b.json", {"objects": made_up.bundle()["objects"][2:]})
    with pytest.raises(InputError, match="matrix"):
        catalogue_of(read_bundle(path))


def test_the_shipped_catalogue_has_the_releases_counts(pack):
    catalogue = pack.catalogue
    tables = ("techniques", "tactics", "mitigations", "links", "groups")
    counts = [len(getattr(catalogue, table)) for table in tables]
    assert counts == [697, 15, 44 + 5, 1448, 174]  # five work items are our own
    assert len(pack.practices) == 42 + 8  # those that the work items of our own rest on
