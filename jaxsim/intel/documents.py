"""Read a threat report of any format into passages."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import decode, read_bytes
from jaxsim.intel import markup
from jaxsim.intel.citations import citations_in
from jaxsim.intel.passages import Passage, Passages, sentences
from jaxsim.intel.pdf import read_pdf
from jaxsim.sheets.archives import OLE_MAGIC, ZIP_MAGIC

_HTML = re.compile(r"\s*<(!doctype html|html|head|body|\?xml|!--)", re.IGNORECASE)


@dataclass(frozen=True)
class Document:
    name: str
    sha256: str
    passages: list[Passage]

    @property
    def text(self) -> str:
        return "\n".join(p.text for p in self.passages if not p.repeated)

    @property
    def sentences(self) -> list[str]:
        return [own for p in self.passages if not p.repeated for own in sentences(p.text)]

    def citations(self) -> dict[str, str]:
        """IDs as written, in order, each with its evidence."""
        return citations_in(self.passages).evidence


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
