"""Where a checkpoint's files are. Nothing here needs JAX."""

import contextlib
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import read_json

DESCRIPTION = "agent.json"
RUN_SUBFOLDER = "checkpoints"


def saved_in(run: Path) -> list[Path]:
    """A run's checkpoints, the newest first."""
    found = (f for f in (run / RUN_SUBFOLDER).glob("*") if f.name.isdecimal())
    return sorted(found, key=lambda f: int(f.name), reverse=True)


def candidates(path: Path) -> list[Path]:
    """A checkpoint's own folder, or those of a run."""
    return [path] if (path / DESCRIPTION).exists() else saved_in(path)


def trained_under(path: Path, rules: str) -> int | None:
    """A checkpoint's version of those rules, if it has them. Loading it reports any damage."""
    for folder in candidates(path):
        with contextlib.suppress(InputError, KeyError, TypeError):
            found = read_json(folder / DESCRIPTION)
            return found["rules_version"] if found["rules"] == rules else None
    return None
