"""Where the shipped tables and checkpoints are, in a wheel or in a clone, and the user's own."""

import os
from pathlib import Path

_NAME = "mitigation-jaxsim"
_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
RUBRICS = _ROOT / "docs" / "ratings.md"
CHECKPOINTS = _ROOT / "checkpoints"
EXAMPLES = _ROOT / "examples"


def _user_folder(variable: str, xdg_variable: str, xdg_default: str, usual: Path) -> Path:
    """Return the folder that the environment `variable` names, or else the system's `usual` one.

    Earlier releases used Linux's (XDG) folders on every system, so one that exists is kept.
    """
    if chosen := os.environ.get(variable):
        return Path(chosen)
    xdg_folder = Path(os.environ.get(xdg_variable) or os.path.expanduser(xdg_default), _NAME)
    return xdg_folder if os.path.isdir(xdg_folder) else usual


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    usual = user_cache_path(_NAME, False)
    return _user_folder("JAXSIM_CACHE", "XDG_CACHE_HOME", "~/.cache", usual)


def data_folder() -> Path:
    """Return the folder in which `jaxsim data update` keeps its packs."""
    from platformdirs import user_data_path

    usual = user_data_path(_NAME, False)
    return _user_folder("JAXSIM_DATA", "XDG_DATA_HOME", "~/.local/share", usual)
