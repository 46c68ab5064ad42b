"""The classifier's weights, and their file: `suggestions/<domain>.npz` in a data pack."""

import dataclasses
import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxsim import shipped
from jaxsim.errors import InputError
from jaxsim.files.reading import check_version, read_bytes
from jaxsim.intel.suggestions.terms import terms
from jaxsim.output import write_file
from jaxsim.sheets.archives import open_archive

FORMAT_VERSION = 1
STEP = 1 / 32  # of a weight, which is kept as one signed byte
DAMPING = 12  # the length of a vector of two or three words, so that a scrap of text says little
_BLOCK = 256  # sentences that are scored at once


@dataclass(frozen=True)
class Blend:
    """From a technique's signals in a report to the chance that a reader would list it."""

    coefficients: np.ndarray  # [signals + 1] the last is the intercept
    likely_from: float
    mentioned: np.ndarray  # [K] the techniques that the calibration reports mention
    mentions: np.ndarray  # [K] the share of those reports that do


@dataclass(frozen=True)
class Classifier:
    """One column for each technique against all others, then each sub-technique in its family."""

    techniques: np.ndarray  # [C] IDs
    bias: np.ndarray  # [C]
    examples: np.ndarray  # [C] how many it learned from
    terms: np.ndarray  # [F] sorted hashes
    idf: np.ndarray  # [F]
    counts: np.ndarray  # [F] of the weights that each term has
    columns: np.ndarray  # [N] term by term
    steps: np.ndarray  # [N]

    def features(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """TF-IDF vectors of length up to 1, as the row, the term and the value of each entry."""
        found = [sorted(terms(text)) for text in texts]
        row = np.repeat(np.arange(len(texts)), [len(own) for own in found])
        hashes = np.array([term for own in found for term in own], np.uint32)
        at = np.searchsorted(self.terms, hashes).clip(max=len(self.terms) - 1)
        known = self.terms[at] == hashes
        row, at = row[known], at[known]
        value = self.idf[at].astype(float)
        return row, at, value / np.sqrt(np.bincount(row, value**2) + DAMPING**2)[row]

    def margins(self, texts: Sequence[str]) -> np.ndarray:
        """[texts, C] above 0 speaks for the technique."""
        width, counts = len(self.techniques), self.counts.astype(np.int64)
        first, found = np.cumsum(counts) - counts, np.zeros((len(texts), width), np.float32)
        for start in range(0, len(texts), _BLOCK):
            row, at, value = self.features(block := texts[start : start + _BLOCK])
            each = counts[at]
            entry = np.arange(each.sum()) + np.repeat(first[at] - np.cumsum(each) + each, each)
            cell = np.repeat(row * width, each) + self.columns[entry]
            sums = np.bincount(cell, np.repeat(value, each) * self.steps[entry], len(block) * width)
            found[start : start + _BLOCK] = sums.reshape(-1, width) * STEP + self.bias
        return found


@dataclass(frozen=True)
class Weights:
    classifier: Classifier
    blend: Blend

    def write(self, path: Path) -> None:
        """The same weights give the same bytes."""
        stream = io.BytesIO()
        arrays: dict[str, Any] = vars(self.classifier) | vars(self.blend)
        np.savez_compressed(stream, format_version=FORMAT_VERSION, **arrays)
        write_file(path, stream.getvalue())


def weights_file(root: Path | str, domain: str) -> Path:
    return Path(root, "suggestions", f"{domain}.npz")


def read_weights(path: Path) -> Weights:
    data = read_bytes(path)
    open_archive(data, path)  # which limits what it unpacks to
    try:
        with np.load(io.BytesIO(data)) as stored:
            version = {"format_version": int(stored["format_version"])}
            check_version(version, FORMAT_VERSION, path, "a classifier")
            first, second = (
                {field.name: stored[field.name] for field in dataclasses.fields(part)}
                for part in (Classifier, Blend)
            )
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: damaged. Delete it, or build the classifier again.") from error
    second["likely_from"] = float(second["likely_from"])
    return Weights(Classifier(**first), Blend(**second))


def weights_for(pack: Path | str | None, domain: str) -> Weights:
    """The pack's own if it has any, and otherwise the shipped."""
    own = weights_file(pack or shipped.DATA, domain)
    return read_weights(own if own.exists() else weights_file(shipped.DATA, domain))
