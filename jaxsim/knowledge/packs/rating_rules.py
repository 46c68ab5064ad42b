"""Ratings for the entries of a release that have none. The rules are in docs/ratings.md."""

from collections.abc import Iterator, Mapping
from statistics import median_low

from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.carry_over import same_entries
from jaxsim.knowledge.packs.pack import needed_ratings
from jaxsim.knowledge.ratings import TABLES, Key, Rating, Ratings

RULE = "rule:"
_UNKNOWN_GROUP = {"type": "unknown", "resources": "medium", "sophistication": "medium"}


def _relatives(key: Key, old: Catalogue, new: Catalogue) -> Iterator[tuple[str, Key]]:
    for entry in same_entries(key[0], old, new)[1:]:
        yield "renamed", (entry, *key[1:])
    yield "parent", (key[0].partition(".")[0], *key[1:])


def _rated(
    name: str, key: Key, rows: Mapping[Key, Rating], old: Catalogue, new: Catalogue
) -> Rating:
    for rule, other in _relatives(key, old, new):
        if other in rows:
            return Rating(rows[other].values, RULE + rule, f"as {' '.join(other)}")
    if name == "groups":
        return Rating(_UNKNOWN_GROUP, RULE + "default")
    peers = [rating for other, rating in rows.items() if other[1:] == key[1:]] or [*rows.values()]
    values = {c: str(median_low(r.likert(c) for r in peers)) for c in TABLES[name].values}
    return Rating(values, RULE + "median", f"of {len(peers)} ratings")


def missing_ratings(ratings: Ratings, old: Catalogue, new: Catalogue) -> Ratings:
    return {
        name: {k: _rated(name, k, ratings[name], old, new) for k in keys if k not in ratings[name]}
        for name, keys in needed_ratings(new).items()
    }


def by_rule(ratings: Ratings, catalogue: Catalogue) -> Ratings:
    """The catalogue's rows that a formula made, and that nobody has judged yet."""
    return {
        name: {key: ratings[name][key] for key in keys if ratings[name][key].basis.startswith(RULE)}
        for name, keys in needed_ratings(catalogue).items()
    }
