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

from jaxsim.errors import InputError

PARTIAL = ".partial"
BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not read a CSV file as UTF-8
_DIGEST = 32  # bytes


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:80]}.{uuid.uuid4().hex[:8]}{PARTIAL}")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write there ({error.strerror}). Choose another place.")


def _stage(partial: Path, data: bytes) -> None:
    partial.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write all of the files whole, or none of them, making their folders if need be."""
    data = {p: c.encode(errors="replace") if isinstance(c, str) else c for p, c in contents.items()}
    partials: dict[Path, Path] = {}
    try:
        for path, own in data.items():
            if path.is_file() or not path.exists():  # a pipe or a device must not be replaced
                partials[path] = _beside(path.resolve())
                _stage(partials[path], own)
        for path in (path for path in data if path not in partials):
            path.write_bytes(data[path])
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
    partial, old = _beside(path), _beside(path)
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


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell can start a spreadsheet formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    return stream.getvalue()


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r", " ")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def keep(path: Path, data: bytes, most: int) -> None:
    """In a folder of the cache that holds the `most` newest files, if that can be written."""
    with suppress(InputError, OSError):
        write_file(path, hashlib.sha256(data).digest() + data)
        for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-most]:
            old.unlink()


def kept(path: Path) -> bytes:
    """What `keep` wrote, or nothing if it is missing or damaged."""
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:
            return data[_DIGEST:]
    return b""
