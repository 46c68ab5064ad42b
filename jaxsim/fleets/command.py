"""The shell command that gives one organisation's full plan."""

import os
import shlex
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from jaxsim.errors import printable

# The flags that are not spelled as their keywords are.
_FLAGS = {
    "adversaries": "adversary",
    "layers": "layer",
    "profiles": "profile",
    "weights": "weight",
    "objectives": "objective",
    "mapping": "map",
}


def _text(value: Any) -> str | None:
    """Return a value as it is typed, or None for an object that has no such form."""
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    return str(value) if isinstance(value, str | Path) else None


def _texts(keyword: str, value: Any) -> list[str | None]:
    if keyword == "scale" and isinstance(value, tuple):
        return [" to ".join(f"{end:g}" for end in value)]
    if isinstance(value, Mapping):
        pairs = [f"{key}={'NA' if x is None else _text(x)}" for key, x in value.items()]
        return [",".join(pairs)] if keyword == "mapping" and pairs else [*pairs]
    return [*map(_text, value)] if isinstance(value, list | tuple) else [_text(value)]


def _arguments(keyword: str, value: Any) -> Iterator[str | None]:
    name = _FLAGS.get(keyword, keyword).replace("_", "-")
    if isinstance(value, bool):
        yield f"--{name}" if value else f"--no-{name}"
        return
    texts = _texts(keyword, value)
    if any(text and text.startswith("-") for text in texts):  # it would be taken for a flag
        yield from (text and f"--{name}={text}" for text in texts)
    elif texts:
        yield from (f"--{name}", *texts)


def _shell_word(text: str) -> str:
    """Quote text for a POSIX shell. What could not be shown as it is gets spelled in bytes."""
    if printable(text) == text:
        return shlex.quote(text)
    spelled = (chr(b) if chr(b).isalnum() and b < 128 else f"\\{b:03o}" for b in os.fsencode(text))
    return f"$'{''.join(spelled)}'"


def plan_command(file: Path, options: Mapping[str, Any]) -> str | None:
    """Return the command for a plan with these keywords, or None if one of them cannot be typed."""
    given = ((keyword, value) for keyword, value in options.items() if value is not None)
    arguments = [word for keyword, value in given for word in _arguments(keyword, value)]
    if None in arguments:
        return None
    name = os.path.join(".", file) if str(file).startswith("-") else str(file)
    return " ".join(_shell_word(str(word)) for word in ("jaxsim", "plan", name, *arguments))
