"""Passages of HTML, DOCX, Markdown and plain text."""

import re
import zipfile
import zlib
from html.parser import HTMLParser
from pathlib import Path
from xml.parsers import expat

from jaxsim.errors import InputError
from jaxsim.intel.lines import read_lines
from jaxsim.intel.passages import Passages
from jaxsim.sheets.archives import open_archive

MAX_TAGS = 1_000_000
MAX_XML_NESTING = 256
_BLOCKS = {"p", "div", "li", "ul", "ol", "dt", "dd", "pre", "blockquote", "section", "article"}
_BLOCKS |= {"title", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = ("script", "style", "template")
_DOCX_PARTS = ("document", "footnotes", "endnotes")


def _check_tags(count: int, out: Passages) -> None:
    if count > MAX_TAGS:
        raise InputError(f"{out.place}: more than the limit of {MAX_TAGS:,} tags.")


class _Page(HTMLParser):
    def __init__(self, out: Passages) -> None:
        super().__init__()
        self.out, self.unseen, self.in_row = out, False, False

    def _boundary(self, tag: str, opens: bool) -> None:
        if tag in _UNSEEN:
            self.unseen = opens
        elif tag in ("tr", "table"):
            self.in_row = opens and tag == "tr"
            self.out.end()
        elif tag in _BLOCKS and not self.in_row:
            self.out.end()
        elif tag in _BLOCKS or tag in ("td", "th", "br", "sup"):
            self.out.add(" ")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._boundary(tag, True)
        if tag == "a" and (target := dict(attrs).get("href")):
            self.out.links.append(target)

    def handle_endtag(self, tag: str) -> None:
        self._boundary(tag, False)

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.out.add(data)


def read_html(text: str, out: Passages) -> None:
    _check_tags(text.count("<"), out)
    try:
        # As in a browser, what never closes hides the rest; `close` would rescan it for each tag.
        _Page(out).feed(text + "<p>")
    except AssertionError as error:  # how the parser refuses a malformed declaration
        raise InputError(f"{out.place}: malformed HTML. Save the page again.") from error


def read_plain(text: str, out: Passages) -> None:
    out.check_room(len(text))
    read_lines(re.sub(r"\\(?=[.\[\]()_*])", "", text).splitlines(), out)


class _Word:
    """Streams one part of a Word file. Deleted text has another tag, and so is left out."""

    def __init__(self, out: Passages) -> None:
        self.out, self.rows = out, 0
        self.open: list[str] = []
        self.targets: dict[str, str] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, own = name.rpartition(":")[2], {k.rpartition(":")[2]: v for k, v in attributes.items()}
        self.open.append(tag)
        if len(self.open) > MAX_XML_NESTING:
            raise InputError(f"{self.out.place}: nested deeper than {MAX_XML_NESTING} levels.")
        self.rows += tag == "tr"
        if tag == "Relationship":
            self.targets[own.get("Id", "")] = own.get("Target", "")
        elif tag in ("hyperlink", "fldSimple"):
            self.out.links.append(self.targets.get(own.get("id", ""), own.get("instr", "")))
        elif tag in ("tab", "br", "cr", "p"):
            self.out.add(" ")

    def end(self, name: str) -> None:
        tag = self.open.pop()
        self.rows -= tag == "tr"
        if tag in ("p", "tr") and not self.rows:
            self.out.end()

    def text(self, data: str) -> None:
        if self.open[-1] == "t":
            self.out.add(data)
        elif self.open[-1] == "instrText":
            self.out.links.append(data)

    def doctype(self, *parts: object) -> None:
        raise InputError(f"{self.out.place}: it declares XML entities, which Word never does.")

    def read(self, content: bytes) -> None:
        _check_tags(content.count(b"<"), self.out)
        parser = expat.ParserCreate()
        parser.buffer_text, parser.StartDoctypeDeclHandler = True, self.doctype
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text
        parser.Parse(content, True)


def read_docx(data: bytes, path: Path, out: Passages) -> None:
    archive = open_archive(data, path)
    names = set(archive.namelist())
    if "word/document.xml" not in names:
        raise InputError(f"{path}: not a Word document. Save it as PDF, HTML, DOCX or text.")
    try:
        for part in _DOCX_PARTS:
            reader = _Word(out)
            for name in (f"word/_rels/{part}.xml.rels", f"word/{part}.xml"):
                if name in names:
                    with archive.open(name) as member:  # no more than it says that it holds
                        reader.read(member.read(archive.getinfo(name).file_size))
    except InputError:
        raise
    except (
        expat.ExpatError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        ValueError,
        LookupError,
        OSError,
        EOFError,
    ) as error:
        raise InputError(f"{path}: damaged or cut off. Save it again.") from error
