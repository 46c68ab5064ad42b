"""One made-up report in each format."""

import io

import docx
from matplotlib import rc_context
from matplotlib.figure import Figure

LINES = [
    "The intruders sent a booby-trapped invoice (T1566.001).",
    "They switched the antivirus off [T1562.001], then T1047.001 was seen.",
    "At last every share was encrypted, which is T1486.",
]
LINKED, LINK = "Stolen logins opened the VPN", "https://attack.mitre.org/techniques/T1078/002/"


def word():
    document, stream = docx.Document(), io.BytesIO()
    first = document.add_paragraph(LINES[0][:-6])
    first.add_run(LINES[0][-6:]).bold = True  # an ID across two runs
    cells = document.add_table(1, 2).rows[0].cells
    cells[0].text, cells[1].text = LINES[1:]
    paragraph = document.add_paragraph(LINKED)
    target = document.part.relate_to(LINK, docx.opc.constants.RELATIONSHIP_TYPE.HYPERLINK, True)
    link = docx.oxml.OxmlElement("w:hyperlink", {docx.oxml.ns.qn("r:id"): target})
    paragraph._p.append(link)
    document.save(stream)
    return stream.getvalue()


def pdf(lines=(*LINES, LINKED)):
    figure, stream = Figure(), io.BytesIO()
    with rc_context({"pdf.fonttype": 42, "pdf.compression": 0}):
        for i, line in enumerate(lines):
            figure.text(0.1, 0.9 - 0.1 * i, line, url=LINK if line == LINKED else None)
        figure.savefig(stream, format="pdf", metadata={"CreationDate": None})
    return stream.getvalue()


def html():
    body = "".join(f"<p>{line.replace('T1486', 'T<b>14</b>86')}</p>" for line in LINES)
    return f"<html><script>T1055</script>{body}<a href='{LINK}'>{LINKED}</a>".encode()


def markdown():
    return "\n".join(f"- {line}" for line in [*LINES, f"[{LINKED}]({LINK})"]).encode("utf-16")


FORMATS = {"r.docx": word, "r.pdf": pdf, "r.html": html, "r.md": markdown}
