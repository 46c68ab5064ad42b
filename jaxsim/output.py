"""Atomic writing: a reader sees the old file or the new one, never a part."""

import csv
import hashlib
import io
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError, without_controls

PARTIAL = ".partial"
BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not read a CSV file as UTF-8
_DIGEST_BYTES = 32


def _partial_beside(path: Path) -> Path:
    """Return a new hidden name in the folder of `path`, from which a rename is atomic."""
    return path.with_name(f".{path.name[:80]}.{uuid.uuid4().hex[:8]}{PARTIAL}")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write there ({error.strerror}). Choose another place.")


def _write_to_disk(partial: Path, data: bytes) -> None:
    partial.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write all of the files whole, or none of them, making their folders if need be."""
    encoded = {
        path: content.encode(errors="replace") if isinstance(content, str) else content
        for path, content in contents.items()
    }
    partials: dict[Path, Path] = {}
    try:
        for path, data in encoded.items():
            if path.is_file() or not path.exists():  # a pipe or a device must not be replaced
                partials[path] = _partial_beside(path.resolve())
                _write_to_disk(partials[path], data)
        for path, data in encoded.items():
            if path not in partials:
                path.write_bytes(data)
        for path, partial in partials.items():
            partial.replace(path.resolve())
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    write_files({path: content})


@contextmanager
def staged_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` once it is complete."""
    path = path.resolve()
    partial, old = _partial_beside(path), _partial_beside(path)
    try:
        partial.mkdir(parents=True)
        yield partial
        if path.exists():
            path.rename(old)
        partial.rename(path)
    except OSError as error:
        if old.exists() and not path.exists():
            old.rename(path)
        raise _cannot_write(path, error) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        if path.exists():
            shutil.rmtree(old, ignore_errors=True)


def json_text(value: object) -> str:
    return json.dumps(value, indent=1, allow_nan=False) + "\n"


def fit_to_show(value: Any) -> Any:
    """Return a value that JSON can hold, with `without_controls` applied to each text in it."""
    if isinstance(value, dict):
        return {fit_to_show(key): fit_to_show(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [fit_to_show(member) for member in value]
    return without_controls(value) if isinstance(value, str) else value


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which no cell holds control characters or starts a spreadsheet formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(without_controls, header))
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    return stream.getvalue()


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = without_controls(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_cached(path: Path, data: bytes, most: int) -> None:
    """Cache data at `path` if that can be written, and leave the `most` newest files beside it."""
    with suppress(InputError, OSError):
        write_file(path, hashlib.sha256(data).digest() + data)
        for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-most]:
            old.unlink()


def read_cached(path: Path) -> bytes:
    """Return what `write_cached` wrote at `path`, or no bytes if that is missing or damaged."""
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return data[_DIGEST_BYTES:]
    return b""
