"""What a file says about its scale outside the scores themselves."""

import functools
from collections.abc import Collection, Sequence

from jaxsim.sheets.assessment.doubts import tops_in_texts
from jaxsim.sheets.assessment.legends import Legend, legends_in
from jaxsim.sheets.assessment.statuses import abbreviations
from jaxsim.sheets.tables.types import Grid, Keys


class Remarks:
    """Each search goes through the whole file, so it is made once for all its organisations."""

    def __init__(self, grids: Sequence[Grid], keys: Keys) -> None:
        self.grids, self.keys = grids, keys
        self._abbreviations = functools.cache(functools.partial(abbreviations, grids))

    @functools.cached_property
    def legends(self) -> list[Legend]:
        return legends_in(self.grids, self.keys)

    @functools.cached_property
    def tops(self) -> set[float]:
        """The highest scores that the text around the tables hints at."""
        return set(tops_in_texts(self.grids, self.keys))

    def abbreviations(self, cells: Collection[str]) -> dict[str | float, float]:
        """Return the tiers of the short `cells` that the file explains."""
        return self._abbreviations(frozenset(cells))
