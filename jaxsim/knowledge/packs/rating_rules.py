"""Ratings for the entries of a release that have none. The rules are in docs/ratings.md."""

from collections.abc import Iterator, Mapping
from statistics import median_low

from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.carry_over import same_entries
from jaxsim.knowledge.packs.pack import needed_ratings
from jaxsim.knowledge.ratings import TABLES, Key, Rating, Ratings

RULE = "rule:"  # begins the basis of each rating that a formula made
_UNKNOWN_GROUP = {"type": "unknown", "resources": "medium", "sophistication": "medium"}


def _relatives(key: Key, old: Catalogue, new: Catalogue) -> Iterator[tuple[str, Key]]:
    """Yield (rule's name, key) for each entry whose rating `key` may take, the best first.

    Those are the same entry under an earlier or a later ID, and then its parent technique.
    """
    for entry in same_entries(key[0], old, new)[1:]:
        yield "renamed", (entry, *key[1:])
    yield "parent", (key[0].partition(".")[0], *key[1:])


def _rating_by_rule(
    table: str, key: Key, rows: Mapping[Key, Rating], old: Catalogue, new: Catalogue
) -> Rating:
    """Rate a key like its nearest rated relative, or else by a default or its peers' median."""
    for rule, relative in _relatives(key, old, new):
        if relative in rows:
            return Rating(
                values=rows[relative].values,
                basis=RULE + rule,
                rationale=f"as {' '.join(relative)}",
            )
    if table == "groups":
        return Rating(values=_UNKNOWN_GROUP, basis=RULE + "default")
    # A link's peers are the links of the same mitigation. In other tables, every row is a peer.
    peers = [rating for other, rating in rows.items() if other[1:] == key[1:]]
    peers = peers or list(rows.values())
    medians = {
        column: str(median_low(peer.likert(column) for peer in peers))
        for column in TABLES[table].values
    }
    return Rating(values=medians, basis=RULE + "median", rationale=f"of {len(peers)} ratings")


def missing_ratings(ratings: Ratings, old: Catalogue, new: Catalogue) -> Ratings:
    """Return a rating, made by rule, for each entry of the new release that has none."""
    return {
        table: {
            key: _rating_by_rule(table, key, ratings[table], old, new)
            for key in keys
            if key not in ratings[table]
        }
        for table, keys in needed_ratings(new).items()
    }


def by_rule(ratings: Ratings, catalogue: Catalogue) -> Ratings:
    """Return the catalogue's ratings that a formula made, and that nobody has judged yet."""
    return {
        name: {key: ratings[name][key] for key in keys if ratings[name][key].basis.startswith(RULE)}
        for name, keys in needed_ratings(catalogue).items()
    }
