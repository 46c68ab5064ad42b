"""Where the shipped tables and checkpoints are, in a wheel or in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
CHECKPOINTS = _ROOT / "checkpoints"
