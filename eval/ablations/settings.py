"""The settings that a study's folder records."""

import json
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.files.reading import check_version, read_json
from jaxsim.output import json_text, write_file
from train.folder import is_unused

FORMAT_VERSION = 3  # format 2 added `rules_version`, and 3 `rule_changes` and added work
_FILE = "study.json"


def _stored(folder: Path) -> dict[str, Any]:
    saved = read_json(folder / _FILE)
    check_version(saved, FORMAT_VERSION, folder / _FILE, "a study")
    return {"rules_version": 1, "rule_changes": [], "items": [], "more_work": [], **saved}


def stored_rules_version(folder: Path) -> int | None:
    return _stored(folder)["rules_version"] if (folder / _FILE).is_file() else None


def claim(folder: Path, settings: dict[str, Any]) -> None:
    """Start a study in the folder, or check that the one in it has these settings."""
    if is_unused(folder):
        write_file(folder / _FILE, json_text({"format_version": FORMAT_VERSION, **settings}))
    if not (folder / _FILE).is_file():
        raise InputError(f"{folder} is not empty, and holds no study. Choose another --out.")
    saved = _stored(folder)
    for name, value in json.loads(json.dumps(settings)).items():
        if saved.get(name) != value:
            raise InputError(
                f"the study in {folder} has {name} {saved.get(name)}, not {value}. "
                "Give the same flags to go on with it, or choose another --out."
            )
