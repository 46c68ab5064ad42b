"""A run's folder: its config, metrics, picture and checkpoints."""

import itertools
import json
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from jaxsim.errors import InputError
from jaxsim.files.reading import check_version, checked, read_json
from jaxsim.output import PARTIAL, json_text, write_file
from train.config import FORMAT_VERSION, Config

RUNS = Path("runs")
CONFIG = "config.json"
METRICS = "metrics.jsonl"
CURVE = "learning_curve.png"
_LOCK = ".lock"


def is_unused(folder: Path) -> bool:
    """Return whether the folder is absent, or holds only a lock and half-written files."""
    return not folder.exists() or all(
        entry.name == _LOCK or entry.name.endswith(PARTIAL) for entry in folder.iterdir()
    )


def new_folder(prefix: str) -> Path:
    """Make a folder under `runs/` that no other run has."""
    stamp = f"{prefix}-{datetime.now():%Y%m%d-%H%M%S}"
    RUNS.mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        folder = RUNS / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def latest_run() -> Path:
    configs = sorted(RUNS.glob(f"*/{CONFIG}"), key=lambda path: path.stat().st_mtime)
    if not configs:
        raise InputError(f"--resume: no run under {RUNS}/. Name its folder with --out.")
    return configs[-1].parent


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Keep other processes out of the folder, and clear what a killed one left half written."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / _LOCK, blocking=False))
        except Timeout as error:
            raise InputError(f"{folder}: another process is writing there.") from error
        except (NotImplementedError, OSError):
            pass  # some network file systems have no locks
        for partial in [*folder.glob(f".*{PARTIAL}"), *folder.glob(f"*/.*{PARTIAL}")]:
            if partial.is_dir():
                shutil.rmtree(partial)
            else:
                partial.unlink()
        yield


def write_config(folder: Path, config: Config) -> None:
    write_file(folder / CONFIG, json_text(config.as_json()))


def read_config(folder: Path) -> Config:
    path = folder / CONFIG
    if not path.is_file():
        raise InputError(f"--resume: {folder} holds no run. Drop --resume to start one.")
    content = read_json(path)
    check_version(content, FORMAT_VERSION, path, "a run's config")
    return checked(Config, content, path, "a run's config")


def write_metrics(folder: Path, rows: list[dict[str, Any]]) -> None:
    write_file(folder / METRICS, "".join(json.dumps(row) + "\n" for row in rows))


def read_metrics(folder: Path, until: int) -> list[dict[str, Any]]:
    """Return the readable rows up to an iteration. Later ones are about to be computed again."""
    path = folder / METRICS
    if not path.exists():
        return []
    rows = []
    for line in path.read_text(errors="replace").splitlines():
        try:
            row = json.loads(line)
            if row["iteration"] <= until:
                rows.append(row)
        except (ValueError, KeyError, TypeError):
            continue
    return rows
