"""Which pack plans use when none is named. One small file says so, and is replaced atomically."""

from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.reading import check_version, checked, read_json
from jaxsim.knowledge.packs.storage import domains_in
from jaxsim.output import json_text, write_file
from jaxsim.shipped import data_folder

FORMAT_VERSION = 1
_WAY_BACK = "Run `jaxsim data update` again, or `jaxsim data reset` for the shipped data."


class _Pointer(BaseModel):
    format_version: int
    pack: str


def packs_folder() -> Path:
    return data_folder() / "packs"


def _pointer() -> Path:
    return data_folder() / "current.json"


def current_pack() -> Path | None:
    """None for the shipped data."""
    if not (path := _pointer()).exists():
        return None
    try:
        check_version(content := read_json(path), FORMAT_VERSION, path, "a choice of data")
        folder = packs_folder() / checked(_Pointer, content, path, "a choice of data").pack
    except InputError as error:
        raise InputError(f"{error} {_WAY_BACK}") from error
    if not domains_in(folder):
        raise InputError(f"{folder}: the updated data is gone. {_WAY_BACK}")
    return folder


def make_current(pack: Path | None) -> None:
    if pack is None:
        _pointer().unlink(missing_ok=True)
    else:
        pointer = _Pointer(format_version=FORMAT_VERSION, pack=pack.name)
        write_file(_pointer(), json_text(pointer.model_dump()))
