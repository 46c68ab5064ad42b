"""Where the shipped tables and checkpoints are, in a wheel or in a clone, and the user's own."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
RUBRICS = _ROOT / "docs" / "ratings.md"
CHECKPOINTS = _ROOT / "checkpoints"
EXAMPLES = _ROOT / "examples"


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("JAXSIM_CACHE") or Path(home, "mitigation-jaxsim"))


def data_folder() -> Path:
    """Where `jaxsim data update` keeps its packs."""
    home = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    return Path(os.environ.get("JAXSIM_DATA") or Path(home, "mitigation-jaxsim"))
