"""The likelihoods of a block, held once as sparse lists. Every reader of them reads these."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError

# Rows are grouped by how many links they have at most, so that little of the work is padding.
BANDS = (1, 2, 3, 4, 5, 7)
PAIR_STEP = 32  # pairs are padded to a multiple, so that a few changed ratings compile nothing


class Links(NamedTuple):
    """A pair is a mitigation at one likelihood. Pair 0 blocks nothing, and pads."""

    mitigation: Any  # [Q] of each pair
    likelihood: Any  # [Q]
    bands: tuple[Any, ...]  # [links, rows] the pairs of each row; the bands' rows follow on
    pair: Any  # [R, M] of each row and mitigation

    @property
    def table(self) -> Any:
        """[R, M] the likelihoods, 0 where there is no link."""
        return self.likelihood[self.pair]

    def holding(self, likelihood: Any) -> "Links":
        """Other likelihoods [R, M]. Traced ones may be anything, so each gets a pair of its own."""
        if jnp.shape(likelihood) != self.pair.shape:
            raise InputError(f"likelihood must have the shape {self.pair.shape}.")
        if not isinstance(likelihood, jax.core.Tracer):
            return jax.device_put(links_of(np.asarray(likelihood, np.float32)))
        pair = 1 + np.arange(self.pair.size, dtype=np.int32).reshape(self.pair.shape)
        mitigation = np.append(0, (pair - 1) % pair.shape[1]).astype(np.int32)
        return Links(mitigation, jnp.append(0.0, likelihood), (pair.T,), pair)


class Linked:
    """Gives a named tuple that holds `links` a field `likelihood` [R, M], with no second copy."""

    __slots__ = ()

    @property
    def likelihood(self) -> Any:
        return self.links.table  # type: ignore[attr-defined]

    def _replace(self, /, **changes: Any) -> Any:
        if "likelihood" in changes:
            changes["links"] = self.links.holding(changes.pop("likelihood"))  # type: ignore[attr-defined]
        return super()._replace(**changes)  # type: ignore[misc]

    __replace__ = _replace


def _pairs_of(likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's mitigation [Q] and likelihood [Q], and each link's pair [R, M]."""
    levels, level = np.unique(np.append(likelihood, 0), return_inverse=True)
    level = level[:-1].reshape(likelihood.shape)
    codes = np.where(level > 0, np.arange(likelihood.shape[1]) * len(levels) + level, 0)
    known, pair = np.unique(np.append(codes, 0), return_inverse=True)
    mitigation, own = np.divmod(np.pad(known, (0, -len(known) % PAIR_STEP)), len(levels))
    pair = pair[:-1].reshape(likelihood.shape)
    return mitigation.astype(np.int32), levels[own].astype(np.float32), pair.astype(np.int32)


def links_of(likelihood: np.ndarray) -> Links:
    """Of `likelihood` [R, M]. Rows in the order of their counts of links need the least padding."""
    mitigation, chance, pair = _pairs_of(likelihood)
    counts, listed = np.count_nonzero(pair, axis=1), np.sort(pair, axis=1)[:, ::-1]
    bands = np.split(listed, np.searchsorted(np.maximum.accumulate(counts), BANDS, side="right"))
    widest = (max(np.count_nonzero(band, axis=1).max(), 1) for band in bands if len(band))
    kept = (band for band in bands if len(band))
    lists = tuple(band[:, :width].T for band, width in zip(kept, widest, strict=True))
    return Links(mitigation, chance, lists, pair)
