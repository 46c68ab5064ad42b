"""The one place where bytes become text or JSON, within stated limits."""

import codecs
import io
import json
import lzma
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from jaxsim.errors import InputError, printable

T = TypeVar("T")

MB = 1 << 20
MAX_FILE = 32 * MB
MAX_NESTING = 64
MAX_JSON_VALUES = 1_000_000
MAX_NAME = 120
INPUTS_KIND = "mitigation-jaxsim inputs"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# All of these extend ASCII, so IDs and numbers read the same whichever is chosen.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030", "cp949"]
_XZ_MAGIC = b"\xfd7zXZ\x00"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


class HeldFile(type(Path())):  # type: ignore[misc]
    """A file in memory, such as an upload. Its name leads nowhere on disk."""

    data: bytes

    @classmethod
    def of(cls, name: str, data: bytes) -> "HeldFile":
        """Hold `data` under the last part of `name`, without any folders."""
        base_name = printable(name).replace("\\", "/").rpartition("/")[2][-MAX_NAME:]
        held = cls(base_name if base_name.strip(".") else "unnamed")
        held.data = data
        return held

    def open(self, *args: object, **kwargs: object) -> io.BytesIO:
        return io.BytesIO(self.data)


def as_path(file: Path | str) -> Path:
    """Make a `Path` of a name. A `HeldFile` is returned as it is, so that it keeps its data."""
    return file if isinstance(file, Path) else Path(file)


def is_saved_inputs(content: object) -> bool:
    return isinstance(content, dict) and content.get("kind") == INPUTS_KIND


def is_plan(content: object) -> bool:
    return isinstance(content, dict) and {"format_version", "basis", "cycles"} <= content.keys()


def read_bytes(path: Path, limit: int = MAX_FILE) -> bytes:
    """Return a file's content, unpacked if it is xz, and refuse more than `limit` bytes."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file. Check the path.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Name a file.") from error
    if data.startswith(_XZ_MAGIC) and len(data) <= limit:
        unpacker = lzma.LZMADecompressor(memlimit=256 * MB)
        try:
            data = unpacker.decompress(data, max_length=limit + 1)
        except lzma.LZMAError as error:
            raise InputError(f"{path}: damaged xz data ({error}). Get a new copy.") from error
        if not unpacker.eof and len(data) <= limit:
            raise InputError(f"{path}: the xz data is cut off. Get a new copy.")
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // MB} MB. Split or trim it.")
    if not data.strip():
        raise InputError(f"{path}: the file is empty.")
    return data


def decode(data: bytes, path: Path) -> str:
    """Decode by the byte-order mark, or else as UTF-16 or UTF-8, or else by a legacy code page."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        # In UTF-16, every other byte of ASCII text is zero.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: byte {error.start} is not valid {encoding}. Save the file as UTF-8."
            ) from error
        text = data.decode(_code_page(data), errors="replace")
    if "\x00" in text:
        raise InputError(f"{path}: this is binary data, not text. Save the file as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _code_page(data: bytes) -> str:
    """Guess the code page of text that is not UTF-8, and prefer Western Windows where it fits."""
    from charset_normalizer import from_bytes

    matches = from_bytes(data[:MB], cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None or any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"
    return best.encoding


def read_text(path: Path, limit: int = MAX_FILE) -> str:
    return decode(read_bytes(path, limit), path)


def parse_json(text: str, path: Path, most_values: int = MAX_JSON_VALUES) -> Any:
    """Parse JSON within the limits on nesting and size, and refuse a key with two values."""
    _check_json_size(text, path, most_values)
    try:
        return json.loads(text, object_pairs_hook=lambda pairs: _json_object(pairs, path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Export the file again."
        ) from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: a number in it has too many digits.") from error


def _json_object(pairs: list[tuple[str, Any]], path: Path) -> dict[str, Any]:
    """Make a dict of an object's pairs. A key may repeat only with the same value."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if members[key] != value:
                raise InputError(
                    f"{path}: the key '{printable(key[:60])}' has two values. Keep one of them."
                )
    return members


def _check_json_size(text: str, path: Path, most_values: int) -> None:
    """Measure nesting and the number of values before any memory is spent on them."""
    without_escapes = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(without_escapes.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    in_string = np.logical_xor.accumulate(quotes) | quotes
    marks = marks[~in_string]  # the brackets, braces and commas that give the structure
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    head = slice(2 * most_values)  # valid JSON with more marks than this has too many values
    depth = np.cumsum(opens[head].view(np.int8) - closes[head].view(np.int8), dtype=np.int32)
    if depth.max(initial=0) > MAX_NESTING:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels.")
    if len(marks) - np.count_nonzero(closes) > most_values:
        raise InputError(f"{path}: more than the limit of {most_values:,} JSON values.")


def read_json(path: Path, limit: int = MAX_FILE) -> Any:
    return parse_json(read_text(path, limit), path)


def checked(shape: type[T], value: object, path: Path | str, what: str) -> T:
    """Return `value` as the type `shape`, or raise an error that names the first faulty place."""
    try:
        return TypeAdapter(shape).validate_python(value)
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
        place = ".".join(str(part)[:40] for part in fault["loc"]) or "the top level"
        raise InputError(f"{path}, at {place}: not {what} ({fault['msg']}).") from error


def check_version(content: object, newest: int, path: Path, what: str) -> None:
    """Refuse a stored file with no format version, or one from a later release."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path}: not {what} (it has no format_version).")
    if version > newest:
        raise InputError(
            f"{path}: {what} of format {version}, but this release reads up to {newest}. "
            "Upgrade mitigation-jaxsim."
        )
