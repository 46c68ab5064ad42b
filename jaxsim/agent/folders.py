"""Where a checkpoint's files are. Nothing here needs JAX."""

import contextlib
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import read_json

DESCRIPTION = "agent.json"
RUN_SUBFOLDER = "checkpoints"


def saved_in(run: Path) -> list[Path]:
    """Return the folders of a run's checkpoints, the newest first."""
    numbered = (folder for folder in (run / RUN_SUBFOLDER).glob("*") if folder.name.isdecimal())
    return sorted(numbered, key=lambda folder: int(folder.name), reverse=True)


def candidates(path: Path) -> list[Path]:
    """Return `path` alone if it is a checkpoint, and otherwise the checkpoints of the run there."""
    return [path] if (path / DESCRIPTION).exists() else saved_in(path)


def trained_under(path: Path, rules: str) -> int | None:
    """Return the version of the rule set `rules` under which a checkpoint was trained.

    For a run, the newest readable checkpoint answers. The result is None if it was trained under
    another rule set, or if none is readable. Damage is reported later, by loading.
    """
    for folder in candidates(path):
        with contextlib.suppress(InputError, KeyError, TypeError):
            description = read_json(folder / DESCRIPTION)
            return description["rules_version"] if description["rules"] == rules else None
    return None
