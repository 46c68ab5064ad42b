"""Read a threat report, and find the technique IDs that it cites."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.intel import markup
from jaxsim.intel.passages import Passage, Passages
from jaxsim.intel.pdf import read_pdf
from jaxsim.sources.archives import OLE_MAGIC, ZIP_MAGIC
from jaxsim.sources.files import decode, read_bytes

EVIDENCE_REACH = 200  # characters on each side of a citation
# A malformed ending such as T1059.1 is taken whole, so that it is reported and not guessed at.
_CITED = re.compile(r"(?<![^\W_])(?<!AML\.)T\d{4}(?:\.\d{1,4}|/\d{3})?(?![^\W_])", re.IGNORECASE)
_LINKED = re.compile(r"techniques?/(T\d{4}(?:[./]\d{3})?)(?!\d)", re.IGNORECASE)
_HTML = re.compile(r"\s*<(!doctype html|html|head|body|\?xml|!--)", re.IGNORECASE)


@dataclass(frozen=True)
class Document:
    name: str
    sha256: str
    passages: list[Passage]

    @property
    def text(self) -> str:
        return "\n".join(p.text for p in self.passages if not p.repeated)

    def citations(self) -> dict[str, str]:
        """IDs as written, in order, each with the first passage that says more than the ID."""
        found: dict[str, str] = {}
        for written, evidence in (c for passage in self.passages for c in _citations(passage)):
            cited = written.upper().replace("/", ".")
            if len(found.get(cited, "")) < min(len(evidence), len(cited) + 10):
                found[cited] = evidence
        return found


def _around(text: str, start: int, end: int) -> str:
    """Whole words only."""
    first, last = max(start - EVIDENCE_REACH, 0), end + EVIDENCE_REACH
    first = max(text.find(" ", first, start) + 1, first) if first else 0
    return text[first : max(text.rfind(" ", end, last), end) if last < len(text) else last]


def _citations(passage: Passage) -> Iterator[tuple[str, str]]:
    for match in () if passage.repeated else _CITED.finditer(passage.text):
        yield match[0], _around(passage.text, *match.span())
    for link in passage.links:
        if linked := _LINKED.search(link):
            words = _around(passage.text, 0, EVIDENCE_REACH)
            yield linked[1], f"{words} (a link to {link[:200]})".strip()


def read_report(path: Path) -> Document:
    data, out = read_bytes(path), Passages(str(path))
    is_pdf = re.search(rb"%PDF-\d", data[:1024]) and path.suffix.lower() not in (".txt", ".md")
    if is_pdf or data.startswith(b"%PDF"):
        read_pdf(data, out)
    elif data.startswith(ZIP_MAGIC):
        markup.read_docx(data, path, out)
    elif data.startswith(OLE_MAGIC):
        raise InputError(f"{path}: an old or protected Word file. Save it as DOCX or PDF.")
    else:
        text, suffix = decode(data, path), path.suffix.lower()
        html = suffix in (".html", ".htm") or (suffix != ".md" and _HTML.match(text))
        (markup.read_html if html else markup.read_plain)(text, out)
    out.end()
    if not any(passage.text for passage in out.done):
        raise InputError(f"{path}: it has no text. If it is a scan, run OCR on it first.")
    return Document(path.name, hashlib.sha256(data).hexdigest(), out.done)
