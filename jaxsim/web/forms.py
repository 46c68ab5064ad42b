"""A submitted form, as checked values."""

import math
import re
from dataclasses import dataclass

from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from jaxsim.errors import InputError, quoted
from jaxsim.files.reading import MAX_FILE, MB, HeldFile
from jaxsim.sheets.controls.figures import amount_in, same_currency, shares_in

MAX_FIELDS = 500
MAX_FIELD = 1_000  # characters
MAX_FILE_FIELDS = 4
MAX_REQUEST = MAX_FILE + MB
MAX_SKIMMED = 1024 * MB  # a request with files is read this far, for what was typed beside them
TOO_LARGE = f"larger than the limit of {MAX_FILE // MB} MB. Split or trim it."


class _SkimmingParser(MultiPartParser):
    """Keeps only as much of a file as shows that it is too large, and goes on to the next field."""

    room = 0

    def on_part_begin(self) -> None:
        self.room = MAX_FILE + 1
        super().on_part_begin()

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if kept := min(end - start, self.room):
            self.room -= kept
            super().on_part_data(data, start, start + kept)


def has_files(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def _parsed(request: Request) -> FormData:
    if not has_files(request):
        return await request.form(max_fields=MAX_FIELDS)
    parser = _SkimmingParser(
        request.headers, request.stream(), max_files=MAX_FILE_FIELDS, max_fields=MAX_FIELDS
    )
    try:
        return await parser.parse()
    except MultiPartException as error:
        raise HTTPException(400, error.message) from error


@dataclass(frozen=True)
class Form:
    fields: dict[str, str]
    file: HeldFile | None = None
    file_field: str = ""
    refusal: str = ""  # why its files cannot be taken

    @classmethod
    async def of(cls, request: Request) -> "Form":
        fields, files = {}, []
        given = await _parsed(request)
        try:
            for name, value in given.multi_items():
                if not isinstance(value, UploadFile):
                    fields[name[:MAX_FIELD]] = value[:MAX_FIELD].strip()
                elif value.filename:
                    files.append((HeldFile.of(value.filename, await value.read()), name))
        finally:
            await given.close()
        if large := [file for file, _ in files if len(file.data) > MAX_FILE]:
            return cls(fields, refusal=f"{large[0]}: {TOO_LARGE}")
        if len(files) > 1:
            return cls(fields, refusal="Send one file at a time. Neither was read.")
        return cls(fields, *files[0]) if files else cls(fields)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def under(self, prefix: str) -> list[str]:
        """What follows the prefix in the names of the fields that are filled in."""
        return [
            n.removeprefix(prefix) for n, v in self.fields.items() if v and n.startswith(prefix)
        ]

    def amount(self, name: str, label: str, most: float, currency: str | None) -> float:
        """As on a sheet of controls, such as `50k` or `2.500,50`."""
        value, named = amount_in(self[name], label, currency)
        if not same_currency(named, currency):
            raise InputError(
                f"{label} is {quoted(self[name])}, but it is needed in {currency}, the currency "
                "of your costs. Convert it."
            )
        if value > most:
            raise InputError(f"{label} is {quoted(self[name])}. Give at most {most:,}.")
        return value

    def share(self, name: str, label: str) -> float:
        """From 0 to 1, out of a field in per cent."""
        bare = self[name][-1:].isdecimal()
        return shares_in({label: self[name] + "%" * bare}, "%")[label]

    def number(self, name: str, label: str, low: float, high: float) -> float:
        """A small one, with either decimal mark."""
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", self[name]) and high >= 1000:
            raise InputError(
                f"{label} is {quoted(self[name])}, whose comma may mark thousands or decimals. "
                "Write it without one."
            )
        try:
            value = float(self[name].replace(",", "."))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{label} is {quoted(self[name])}. Give {low:,} to {high:,}.")
        return value

    def whole(self, name: str, label: str, low: int, high: int) -> int:
        if (value := self.number(name, label, low, high)) != int(value):
            raise InputError(f"{label} is {quoted(self[name])}. Give a whole number.")
        return int(value)
