"""Optional TensorBoard logs."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError

Log = Callable[[list[dict[str, Any]]], None]


def check_installed() -> None:
    if not importlib.util.find_spec("tensorboardX"):
        raise InputError("--tensorboard needs the extra: install mitigation-jaxsim[tensorboard].")


@contextmanager
def event_log(run: Path | None, resumed_at: int) -> Iterator[Log]:
    """Yield a function that logs rows of metrics in the run's folder, or nowhere if that is None.

    It supersedes the events after the iteration `resumed_at` that an interrupted run left.
    """
    if run is None:
        yield lambda rows: None
        return
    from tensorboardX import SummaryWriter

    with SummaryWriter(str(run / "tensorboard"), purge_step=resumed_at + 1) as writer:

        def log(rows: list[dict[str, Any]]) -> None:
            for row in rows:
                for name in row.keys() - {"seed", "iteration"}:
                    writer.add_scalar(f"{name}/seed-{row['seed']}", row[name], row["iteration"])

        yield log
