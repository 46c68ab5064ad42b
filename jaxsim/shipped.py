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


def _own_folder(setting: str, xdg: str, earlier: str, usual: Path) -> Path:
    """Earlier releases used Linux's folders on every system, so one that exists is kept."""
    if chosen := os.environ.get(setting):
        return Path(chosen)
    old = Path(os.environ.get(xdg) or os.path.expanduser(earlier), _NAME)
    return old if os.path.isdir(old) else usual


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return _own_folder("JAXSIM_CACHE", "XDG_CACHE_HOME", "~/.cache", user_cache_path(_NAME, False))


def data_folder() -> Path:
    """Where `jaxsim data update` keeps its packs."""
    from platformdirs import user_data_path

    usual = user_data_path(_NAME, False)
    return _own_folder("JAXSIM_DATA", "XDG_DATA_HOME", "~/.local/share", usual)
