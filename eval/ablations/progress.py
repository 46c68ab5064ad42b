"""Show how far the training of one or several studies has come."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eval.ablations.study import Study
from eval.ablations.variants import Variant
from jaxsim.commands.common import progress_bar, say


@contextmanager
def training_progress(
    studies: Sequence[tuple[Study, Sequence[Variant]]], out: Path
) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with the name of each run that is finished."""
    total = sum(variant.config.seeds for _, variants in studies for variant in variants)
    finished = total - sum(len(study.unfinished(variants)) for study, variants in studies)
    numbers = itertools.count(finished + 1)
    with progress_bar() as bar:
        say(bar.console, f"{finished} of {total} runs are done already in {out}")
        task = bar.add_task("training", total=total - finished, note="")

        def done(name: str) -> None:
            bar.update(task, advance=1, note=name)
            if not bar.console.is_terminal:
                say(bar.console, f"trained {name} ({next(numbers)} of {total})")

        yield done
