"""A saved set of episodes. Budgets are not part of it, so that variants can set their own."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsim import devices
from jaxsim.errors import InputError
from jaxsim.evaluation.blocks import Block, Setting, block_size, sampled_blocks
from jaxsim.files.reading import MB, check_version, read_bytes
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units
from jaxsim.output import write_file
from jaxsim.sim import Episode

FORMAT_VERSION = 2  # adds `deployed` to format 1
MAX_SIZE = 512 * MB


@dataclass(frozen=True, eq=False)
class EpisodeSet:
    adversaries: np.ndarray  # [N, A]
    maturity: np.ndarray  # [N, M]
    keys: np.ndarray  # [N, 2] Threefry key data
    deployed: np.ndarray | None = None  # [N, M]; None under rules in which the tiers deploy nothing

    @classmethod
    def sampled(cls, model: Model, adversaries: int, count: int, seed: int) -> "EpisodeSet":
        blocks = list(sampled_blocks(model, Setting(adversaries=adversaries), count, seed))
        episodes, keys = jax.tree.map(
            lambda *parts: np.concatenate(parts)[:count],
            *((block.episodes, jax.random.key_data(block.keys)) for block in blocks),
        )
        return cls(
            adversaries=episodes.adversaries,
            maturity=episodes.maturity,
            keys=keys,
            deployed=episodes.deployed,
        )

    @property
    def _arrays(self) -> dict[str, Any]:
        return {name: array for name, array in vars(self).items() if array is not None}

    @property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(x.tobytes() for x in self._arrays.values())).hexdigest()

    def save(self, path: Path, model: Model) -> None:
        stream = io.BytesIO()
        np.savez_compressed(stream, format_version=FORMAT_VERSION, **_axes(model), **self._arrays)  # type: ignore[arg-type]
        write_file(path, stream.getvalue())

    @classmethod
    def load(cls, path: Path, model: Model) -> "EpisodeSet":
        data = read_bytes(path, MAX_SIZE)
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                if sum(member.file_size for member in stored.zip.infolist()) > MAX_SIZE:
                    raise InputError(f"{path}: unpacks to more than {MAX_SIZE // MB} MB.")
                version = {"format_version": int(stored["format_version"])}
                check_version(version, FORMAT_VERSION, path, "an episode set")
                for name, ids in _axes(model).items():
                    if stored[name].tolist() != ids:
                        raise InputError(f"{path}: sampled with other {name}. Check --data.")
                return cls(
                    adversaries=stored["adversaries"],
                    maturity=stored["maturity"],
                    keys=stored["keys"],
                    deployed=stored.get("deployed"),
                )
        except InputError:
            raise
        except (zipfile.BadZipFile, ValueError, KeyError, OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{path}: a damaged episode set. Delete it to sample it again."
            ) from error

    def blocks(self, model: Model, setting: Setting) -> Iterator[Block]:
        mesh, size, count = devices.mesh_of(), block_size(), len(self.keys)
        resources = model.adversary_budgets(setting.adversary_budget)
        for first in range(0, count, size):
            rows = np.minimum(np.arange(first, first + size), count - 1)
            fields = {
                "adversaries": self.adversaries[rows],
                "present": self.adversaries[rows] >= 0,
                "adversary_budget": resources[self.adversaries[rows]],
                "maturity": self.maturity[rows],
                "budget": np.full(size, budget_units(setting.budget)),
                "deployed": None if self.deployed is None else self.deployed[rows],
            }
            placed: Any = devices.place(fields, mesh, devices.SPLIT)
            raw_keys: Any = devices.place(self.keys[rows], mesh, devices.SPLIT)
            keys = jax.random.wrap_key_data(raw_keys, impl="threefry2x32")
            yield Block(episodes=Episode(**placed), keys=keys, size=min(size, count - first))


def _axes(model: Model) -> dict[str, list[str]]:
    return {"groups": [a.id for a in model.adversaries], "mitigations": list(model.mitigations)}
