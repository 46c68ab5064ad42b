"""Passages of a PDF: the lines of each page, then each of its links with the words on that line."""

import io
import logging
from collections.abc import Iterator
from typing import Any

from jaxsim.errors import InputError
from jaxsim.files.text import plain
from jaxsim.intel.lines import read_lines
from jaxsim.intel.passages import Passage, Passages

MAX_PAGES = 1_000
MAX_PAGE_CONTENT = 8 << 20  # bytes of drawing instructions, unpacked
_LINE_SLACK = 6  # points between a link's box and the baseline of its words


def _links(page: Any) -> Iterator[tuple[str, float, float]]:
    """Each one's address, and the bottom and top of its box."""
    for annotation in (entry.get_object() for entry in page.annotations or ()):
        if "/A" in annotation and "/URI" in annotation["/A"]:
            heights = [float(y) for y in annotation["/Rect"][1::2]]
            yield str(annotation["/A"]["/URI"]), min(heights), max(heights)


def _read_page(page: Any, out: Passages) -> None:
    runs: list[tuple[float, str]] = []

    def note(text: str, cm: Any, tm: Any, *font: Any) -> None:
        runs.append((tm[4] * cm[1] + tm[5] * cm[3] + cm[5], text))

    if (content := page.get_contents()) is not None and len(content.get_data()) > MAX_PAGE_CONTENT:
        raise InputError(f"{out.place}: a page unpacks to more than {MAX_PAGE_CONTENT >> 20} MB.")
    text = page.extract_text(visitor_text=note)
    out.check_room(len(text))
    read_lines(text.splitlines(), out)
    for address, bottom, top in _links(page):
        if "attack.mitre.org" in address:
            line = (words for y, words in runs if bottom - _LINE_SLACK <= y <= top + _LINE_SLACK)
            out.done.append(Passage(plain(" ".join(line)), (address,), repeated=True))


def read_pdf(data: bytes, out: Passages) -> None:
    import pypdf

    logger = logging.getLogger("pypdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it remarks on every small repair
    try:
        reader = pypdf.PdfReader(io.BytesIO(data))
        if reader.is_encrypted and not reader.decrypt(""):
            raise InputError(f"{out.place}: it has a password. Save a copy without one.")
        if len(reader.pages) > MAX_PAGES:
            raise InputError(f"{out.place}: more than the limit of {MAX_PAGES:,} pages. Split it.")
        for page in reader.pages:
            _read_page(page, out)
    except InputError:
        raise
    except Exception as error:  # pypdf raises nearly every kind for a damaged file
        raise InputError(
            f"{out.place}: a damaged or protected PDF ({type(error).__name__}). Print it to a new "
            "PDF, or save it as text."
        ) from error
    finally:
        logger.setLevel(level)
