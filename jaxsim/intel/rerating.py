"""Have a model apply the rubrics to the official definitions, and compare the results."""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import create_model

from jaxsim.errors import listed
from jaxsim.intel.client import Answer, Client, in_halves
from jaxsim.intel.rubrics import rubric
from jaxsim.knowledge.attack.bundle import Bundle, plain_text
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack, needed_ratings
from jaxsim.knowledge.packs.rating_rules import RULE
from jaxsim.knowledge.ratings import LIKERT, TABLES, Key, Rating, Ratings, choices

BATCH = 12  # rows in one request
MAX_DEFINITION = 2500  # characters
BASIS = "model-labelled"
_RUBRICS = {
    "practice_links": "Strength",
    "practices": "Cost and complexity",
    "mitigations": "Cost and complexity",
    "effectiveness": "Effectiveness",
    "techniques": "Effort",
    "groups": "Groups",
}
_TASK = """Rate each of the rows by the rubric, from the official definitions that are given. A \
row's id names its {keys}. Give every row once, with a rationale of at most 15 words of your own."""
_UNLINKED = Rating({"strength": "1"}, BASIS)


def attack_definitions(bundle: Bundle) -> dict[str, str]:
    """By ID, and for a link by its technique and mitigation."""
    found = {
        o.attack_id: f"{o.name}: {plain_text(o.description)}"
        for kind in ("attack-pattern", "course-of-action", "intrusion-set")
        for o in bundle.live(kind)
        if kind != "course-of-action" or o.attack_id.startswith("M")
    }
    for m, link, t in bundle.related("mitigates"):
        found[f"{t.attack_id} {m.attack_id}"] = plain_text(link.description)
    return found


def keys_to_rate(pack: Pack, table: str, unrated: bool, only: Collection[str]) -> list[Key]:
    """Unrated rows are those made by a rule, and the practice links of a mitigation with none."""
    rows, items = (
        pack.ratings[table],
        [m for m in pack.catalogue.mitigations if m not in NEVER_SELECTABLE],
    )
    if table == "practice_links":
        linked = {key[1] for key in rows} if unrated else set()
        keys: list[Key] = [(p, m) for m in items if m not in linked for p in pack.practices]
    else:
        keys = (needed_ratings(pack.catalogue) | {"practices": list(rows)})[table]
        keys = [key for key in keys if not unrated or rows[key].basis.startswith(RULE)]
    return [key for key in keys if not only or set(key) & set(only)]


@functools.cache
def _shape(table: str) -> Any:
    def allowed(column: str) -> Any:
        own = choices(column)
        return Literal[tuple(map(int, own)) if own is LIKERT else own]

    fields: dict[str, Any] = {column: (allowed(column), ...) for column in TABLES[table].values}
    row = create_model("Row", __base__=Answer, id=(str, ...), rationale=(str, ...), **fields)
    return create_model("Ratings", __base__=Answer, rows=(list[row], ...))  # type: ignore[valid-type]


@dataclass
class Rerating:
    client: Client
    definitions: Mapping[str, str]
    progress: Callable[[str], None]
    ratings: Ratings = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)

    def _batch(self, table: str, keys: Sequence[Key]) -> Iterator[tuple[Key, Rating]]:
        own, by_id = TABLES[table], {" ".join(key): key for key in keys}
        task = f"{_TASK.format(keys=' and '.join(own.keys))}\n\n{rubric(_RUBRICS[table])}"
        why = dict.fromkeys(by_id, "the reply left it out")

        def ask(ids: Sequence[str]) -> Any:
            names = (name for row in ids for name in (*by_id[row], row) if name in self.definitions)
            texts = {name: self.definitions[name][:MAX_DEFINITION] for name in names}
            return self.client.ask(task, {"definitions": texts, "rows": list(ids)}, _shape(table))

        def failed(ids: Sequence[str], cause: str) -> None:
            why.update(dict.fromkeys(ids, cause))

        for answer in in_halves(list(by_id), ask, failed):
            for row in answer.rows:
                if why.pop(name := " ".join(row.id.upper().split()), None):
                    values = {column: str(getattr(row, column)) for column in own.values}
                    reason = f"{' '.join(row.rationale.split())[:300]} [{self.client.model}]"
                    yield by_id[name], Rating(values, BASIS, reason)
        for cause in dict.fromkeys(why.values()):
            self.missed.append(f"{listed((i for i in why if why[i] == cause), BATCH)}: {cause}")

    def rate(self, table: str, keys: Sequence[Key]) -> None:
        for start in range(0, len(keys), BATCH):
            self.progress(f"{table}: {start} of {len(keys)}")
            self.ratings.setdefault(table, {}).update(
                self._batch(table, keys[start : start + BATCH])
            )


def agreement(ratings: Ratings, pack: Pack) -> list[dict[str, Any]]:
    """For each column, the share of rows that equal the pack's, and that lie within one step."""
    found = []
    for table, rows in ratings.items():
        for column in TABLES[table].values if rows else ():
            place = choices(column).index
            pairs = [(new, pack.ratings[table].get(key, _UNLINKED)) for key, new in rows.items()]
            steps = [abs(place(a.values[column]) - place(b.values[column])) for a, b in pairs]
            near = None if column == "type" else sum(s <= 1 for s in steps) / len(steps)
            same = {"rows": len(steps), "equal": steps.count(0) / len(steps), "within_one": near}
            found.append({"table": table, "column": column, **same})
    return found
