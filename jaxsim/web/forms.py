"""A submitted form, as checked values."""

import math
from dataclasses import dataclass

from starlette.datastructures import UploadFile
from starlette.requests import Request

from jaxsim.errors import InputError, quoted
from jaxsim.sources.files import MAX_FILE, MB, HeldFile

MAX_FIELDS = 500
MAX_FIELD = 1_000  # characters
MAX_REQUEST = MAX_FILE + MB


@dataclass(frozen=True)
class Form:
    fields: dict[str, str]
    file: HeldFile | None = None

    @classmethod
    async def of(cls, request: Request) -> "Form":
        fields, file = {}, None
        async with request.form(max_files=1, max_fields=MAX_FIELDS) as given:
            for name, value in given.multi_items():
                if not isinstance(value, UploadFile):
                    fields[name[:MAX_FIELD]] = value[:MAX_FIELD].strip()
                elif value.filename:
                    file = HeldFile.of(value.filename, await value.read())
        return cls(fields, file)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def under(self, prefix: str) -> list[str]:
        """What follows the prefix in the names of the fields that are filled in."""
        return [
            n.removeprefix(prefix) for n, v in self.fields.items() if v and n.startswith(prefix)
        ]

    def number(self, name: str, label: str, low: float, high: float) -> float:
        try:
            value = float(self[name])
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{label} is {quoted(self[name])}. Give {low:,} to {high:,}.")
        return value

    def whole(self, name: str, label: str, low: int, high: int) -> int:
        if (value := self.number(name, label, low, high)) != int(value):
            raise InputError(f"{label} is {quoted(self[name])}. Give a whole number.")
        return int(value)
