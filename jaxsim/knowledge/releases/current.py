"""Record which pack is used when none is named, in one small file that is replaced atomically."""

from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.reading import check_version, checked, read_json
from jaxsim.knowledge.packs.storage import domains_in
from jaxsim.output import json_text, write_file
from jaxsim.shipped import data_folder

FORMAT_VERSION = 1
_REMEDY = "Run `jaxsim data update` again, or `jaxsim data reset` for the shipped data."


class _Pointer(BaseModel):
    format_version: int
    pack: str


def packs_folder() -> Path:
    return data_folder() / "packs"


def _pointer_file() -> Path:
    return data_folder() / "current.json"


def current_pack() -> Path | None:
    """Return the folder of the pack in use, or None if that is the shipped data."""
    path = _pointer_file()
    if not path.exists():
        return None
    try:
        content = read_json(path)
        check_version(content, FORMAT_VERSION, path, "a choice of data")
        folder = packs_folder() / checked(_Pointer, content, path, "a choice of data").pack
    except InputError as error:
        raise InputError(f"{error} {_REMEDY}") from error
    if not domains_in(folder):
        raise InputError(f"{folder}: the updated data is gone. {_REMEDY}")
    return folder


def make_current(pack: Path | None) -> None:
    """Use this folder of `packs_folder()` from now on, or the shipped data if it is None."""
    if pack is None:
        _pointer_file().unlink(missing_ok=True)
    else:
        pointer = _Pointer(format_version=FORMAT_VERSION, pack=pack.name)
        write_file(_pointer_file(), json_text(pointer.model_dump()))
