"""The IDs of ISO/IEC 27001:2022 Annex A, CIS Controls v8 and SP 800-53, however they are typed."""

import functools
import re
from dataclasses import dataclass

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sheets.assessment.id_lists import Id, listed_ids, tidied

CSF = "csf"
SAFEGUARDS = (5, 7, 14, 12, 6, 8, 7, 12, 7, 7, 5, 8, 11, 9, 7, 14, 9, 5)  # in each CIS control
DOTTED = r"0?(\d{1,2})[.,](\d{1,2})(?!\d|\.\d|,\d++(?!\.\d)|%)"
_FAMILIES = (
    "AC25 AT6 AU16 CA9 CM14 CP13 IA13 IR10 MA7 MP8 PE23 PL11 PM32 PS9 PT8 RA10 SA24 SC51 SI23 SR12"
)
_ENHANCEMENT = re.compile(
    r"[ _.-]{0,3}[(\[] ?(\d{1,2}) ?(?:[)\]]|(?=[,;&] ?\d))"
    r"|(?:[._-]|[ _.-]{0,3}\(?(?:ENHANCEMENT|ENH|CE|E)[ _.#-]{0,2})(\d{1,2})(?![\dA-Z]{2}|\d)\)?"
)
_NEXT_ENHANCEMENT = re.compile(r"\( ?(\d{1,2}) ?\)|(\d{1,2}) ?(?:\)|(?=[\d,;& ]+\)))")
_NEXT_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})(?!\d|\.\d|%)")
_NEXT_NUMBER = re.compile(r"-?(\d{1,2})(?!\d)")
_PUNCTUATION = re.compile(r"\W*")
_FIGURES = re.compile(r"[\W_]+\d{1,2}(?:[\W_]+\d{1,2})*[\W_]*")


@dataclass(frozen=True, eq=False)
class Framework:
    name: str  # as --framework takes it
    title: str
    pattern: re.Pattern[str]  # of an ID that says whose it is
    form: str
    ids: tuple[str, ...]
    has_enhancements: bool = False

    def _id_at(self, text: str, place: int, last: Id | None) -> Id | None:
        match = self.pattern.match(text, place)
        if last and not match and not self.has_enhancements:
            match = _NEXT_DOTTED.match(text, place)
        if match:
            group = int(match[1]) if match[1].isdecimal() else match[1]
            control = Id(self.form.format(group, "{}"), int(match[2]), match.end())
            if self.has_enhancements and (more := _ENHANCEMENT.match(text, control.end)):
                return Id(control.name + "({})", int(more[1] or more[2]), more.end())
            return control
        if not last:
            return None
        if self.has_enhancements and (more := _NEXT_ENHANCEMENT.match(text, place)):
            return Id(last.name.partition("(")[0] + "({})", int(more[1] or more[2]), more.end())
        if "(" not in last.form and (short := _NEXT_NUMBER.match(text, place)):
            return Id(last.form, int(short[1]), short.end(), is_short=True)
        return None

    def _listed(self, cell: str) -> tuple[list[Id], str]:
        """Return the IDs that a cell starts with or lists, and the text after the last."""
        text = tidied(cell)
        first = self._id_at(text, len(text) - len(_PUNCTUATION.sub("", text, 1)), None)
        ids = listed_ids(text, first, self._id_at) if first else []
        return ids, text[ids[-1].end :] if ids else text

    def ids_in(self, cell: str) -> tuple[str, ...]:
        return _ids_in(self, cell)

    def left_over(self, cell: str) -> str:
        """Return the figures after a cell's IDs, if they may be an enhancement that was missed."""
        ids, rest = self._listed(cell)
        return rest if self.has_enhancements and ids and _FIGURES.fullmatch(rest) else ""

    @functools.cached_property
    def known(self) -> frozenset[str]:
        return frozenset(self.ids)

    def has(self, name: str) -> bool:
        return name.partition("(")[0] in self.known


@functools.lru_cache(1 << 16)
def _ids_in(framework: Framework, cell: str) -> tuple[str, ...]:
    names = (control.name.removesuffix("(0)") for control in framework._listed(cell)[0])
    return tuple(dict.fromkeys(names))


def _numbered(form: str, counts: dict[object, int]) -> tuple[str, ...]:
    return tuple(form.format(group, n + 1) for group, count in counts.items() for n in range(count))


ISO = Framework(
    "iso27001",
    "ISO/IEC 27001:2022 Annex A",
    re.compile(
        r"(?:ISO(?:/IEC)?[ -]?(?:2700[12](?::2022)?[ -])?(?:(?:ANNEX )?A[. ]?)?"
        rf"|(?:ANNEX )?A[. -]? ?){DOTTED}"
    ),
    "A.{}.{}",
    _numbered("A.{}.{}", {5: 37, 6: 8, 7: 14, 8: 34}),
)
CIS = Framework(
    "cis",
    "CIS Controls v8",
    re.compile(rf"(?:CIS|CSC|SAFEGUARD)[ .-]?(?:V8(?:\.1)?[ -])?(?:CONTROL |SAFEGUARD )?{DOTTED}"),
    "CIS {}.{}",
    _numbered("CIS {}.{}", dict(enumerate(SAFEGUARDS, 1))),
)
SP_800_53 = Framework(
    "800-53",
    "SP 800-53 revision 5",
    re.compile(rf"({'|'.join(f[:2] for f in _FAMILIES.split())})[ _-]?(\d{{1,2}})(?!\d)"),
    "{}-{}",
    _numbered("{}-{}", {f[:2]: int(f[2:]) for f in _FAMILIES.split()}),
    has_enhancements=True,
)
FRAMEWORKS = {framework.name: framework for framework in (ISO, CIS, SP_800_53)}


def checked_framework(name: str | None) -> Framework | None:
    if name not in (None, CSF, *FRAMEWORKS):
        raise InputError(f"unknown framework {quoted(name)}. Use {listed([CSF, *FRAMEWORKS])}.")
    return FRAMEWORKS.get(name or CSF)
