"""The likelihoods of a block, as sparse lists. They are the only copy that a world holds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError

# Rows are grouped by how many links they have at most, so that little of the work is padding.
BANDS = (1, 2, 3, 4, 5, 7)
PAIR_STEP = 32  # pairs are padded to a multiple, so that a few changed ratings compile nothing


class Links(NamedTuple):
    """R rows of likelihoods for M mitigations, as lists of Q pairs.

    A pair is a mitigation at one likelihood. Pair 0 blocks nothing, and pads the lists.
    """

    mitigation: Any  # [Q] each pair's mitigation
    likelihood: Any  # [Q] each pair's likelihood
    bands: tuple[Any, ...]  # each [links, rows]: the pairs of the next run of rows
    pair: Any  # [R, M] the pair of each row and mitigation

    @property
    def table(self) -> Any:
        """The likelihoods [R, M], with 0 where there is no link."""
        return self.likelihood[self.pair]

    def with_likelihood(self, likelihood: Any) -> "Links":
        """Return links that hold other likelihoods [R, M].

        Traced likelihoods may be anything, so each of them gets a separate pair.
        """
        if jnp.shape(likelihood) != self.pair.shape:
            raise InputError(f"likelihood must have the shape {self.pair.shape}.")
        if not isinstance(likelihood, jax.core.Tracer):
            return jax.device_put(links_of(np.asarray(likelihood, np.float32)))
        pair = 1 + np.arange(self.pair.size, dtype=np.int32).reshape(self.pair.shape)
        mitigation = np.append(0, (pair - 1) % pair.shape[1]).astype(np.int32)
        return Links(
            mitigation=mitigation,
            likelihood=jnp.append(0.0, likelihood),
            bands=(pair.T,),
            pair=pair,
        )


class Linked:
    """Gives a named tuple that holds `links` a field `likelihood` [R, M], with no second copy."""

    __slots__ = ()

    @property
    def likelihood(self) -> Any:
        return self.links.table  # type: ignore[attr-defined]

    def _replace(self, /, **changes: Any) -> Any:
        if "likelihood" in changes:
            changes["links"] = self.links.with_likelihood(changes.pop("likelihood"))  # type: ignore[attr-defined]
        return super()._replace(**changes)  # type: ignore[misc]

    __replace__ = _replace


def _pairs_of(likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each pair's mitigation [Q] and likelihood [Q], and each link's pair [R, M]."""
    # The appended zeros make sure that level 0 and pair 0 stand for no link.
    levels, level = np.unique(np.pad(likelihood.ravel(), (0, 1)), return_inverse=True)
    level = level[:-1].reshape(likelihood.shape)
    codes = np.where(level > 0, np.arange(likelihood.shape[1]) * len(levels) + level, 0)
    pair_codes, pair = np.unique(np.append(codes, 0), return_inverse=True)
    pair = pair[:-1].reshape(likelihood.shape)
    pair_codes = np.pad(pair_codes, (0, -len(pair_codes) % PAIR_STEP))
    mitigation, pair_level = np.divmod(pair_codes, len(levels))
    return mitigation.astype(np.int32), levels[pair_level].astype(np.float32), pair.astype(np.int32)


def links_of(likelihood: np.ndarray) -> Links:
    """Return the sparse form of `likelihood` [R, M].

    It needs the least padding if the rows are sorted by their number of links.
    """
    mitigation, pair_likelihood, pair = _pairs_of(likelihood)
    links_first = np.sort(pair, axis=1)[:, ::-1]
    most_links_so_far = np.maximum.accumulate(np.count_nonzero(pair, axis=1))
    band_ends = np.searchsorted(most_links_so_far, BANDS, side="right")
    bands = []
    for band in np.split(links_first, band_ends):
        if len(band):
            width = max(np.count_nonzero(band, axis=1).max(), 1)
            bands.append(band[:, :width].T)
    return Links(mitigation=mitigation, likelihood=pair_likelihood, bands=tuple(bands), pair=pair)
