"""Step 1: any file becomes grids of text cells."""

import re
from collections.abc import Callable
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.delimited import delimiter_of, split_rows
from jaxsim.files.reading import MB, decode, is_plan, is_saved_inputs, parse_json, read_bytes
from jaxsim.sheets.archives import OLE_MAGIC, ZIP_MAGIC
from jaxsim.sheets.tables.trees import check_size, grids_of_tree
from jaxsim.sheets.tables.types import Grid, Keys
from jaxsim.sheets.tables.vocabulary import meanings
from jaxsim.sheets.tables.workbook import read_workbook

MAX_MARKUP = 2 * MB  # YAML and Markdown are slow to parse
_IMAGE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", re.DOTALL)
_RULE = re.compile(r"^(?=[^\n]*\|)[ |:]*-[ |:-]*\r?$", re.MULTILINE)  # under a table's header
_COMMENT = re.compile(r"^ *#+ *(.+)", re.MULTILINE)
_YAML_LINE = re.compile(r"\s*(#|---|- |[^,;\t|:]{1,80}:(\s|$))")


def _is_yaml(text: str) -> bool:
    lines = [line for line in text[:4000].splitlines() if line.strip()]
    return (
        sum(bool(_YAML_LINE.match(line)) for line in lines) > 0.9 * len(lines) > 0
        and not any(mark in line for line in lines for mark in ("\t", ";"))
        and sum("," in line for line in lines) < len(lines) / 2
    )


def _markdown(text: str, path: Path, keys: Keys) -> Grid:
    """Each row of the grid is that line of the file. A block of code counts only as prose.

    A numbered list keeps its numbers where they may be the levels of a scale.
    """
    from markdown_it import MarkdownIt

    check_size(count := text.count("\n") + text.count("\r") - text.count("\r\n") + 1, 1, path)
    rows: list[list[str]] = [[] for _ in range(count)]
    parser, cells = MarkdownIt("zero").enable(["table", "heading", "fence", "list"]), 0
    lead = marker = ""  # the text above a list, and the number of its item
    for token in parser.parse(text):
        if token.type == "list_item_open":
            marker = f"{token.info}) " if token.info and "levels" in meanings(lead) else ""
        elif token.type == "fence" and token.map:
            for number, line in enumerate(token.content.split("\n")[:-1], token.map[0] + 1):
                rows[number] = [] if keys(line) else [line.strip("| ")]
        elif token.type == "inline" and token.map:
            own = re.sub(r"\[([^\]]{0,300})\]\([^)]{0,500}\)", r"\1", token.content)
            cell = re.sub(r"[*`]|^_+|_+$|<br ?/?>", " ", own).strip()
            rows[token.map[0]].append(cell if keys(cell) or cell[:1].isdigit() else marker + cell)
            lead, marker = cell if token.level == 1 else lead, ""
            check_size(1, len(rows[token.map[0]]), path, cells := cells + 1)
    for number, row in enumerate(rows, 1):
        if len(row) == 1 and row[0].startswith("|"):
            raise InputError(
                f"{path}, line {number}: these rows are in no table. Remove the blank line above "
                "them, or give them a header with a line of dashes under it."
            )
    return Grid("", rows)


def read_grids(path: Path, keys: Keys) -> list[Grid]:
    """`keys` tells the records of JSON and YAML from what surrounds them."""
    return opened(path, read_bytes(path))(keys)


def opened(path: Path, data: bytes) -> Callable[[Keys], list[Grid]]:
    """The file is parsed once, and may then be laid out for any kind of keys."""
    suffix = path.suffix.lower()
    if data.startswith((ZIP_MAGIC, OLE_MAGIC)):
        sheets = read_workbook(data, path)
        return lambda keys: sheets
    if data.startswith(b"%PDF") or _IMAGE.match(data):
        kind = "a picture" if _IMAGE.match(data) else "a PDF"
        raise InputError(f"{path}: {kind} has no cells to read. Give the spreadsheet behind it.")
    text, yaml = decode(data, path), suffix in (".yaml", ".yml")
    if suffix == ".json" or (not yaml and re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text)):
        if is_saved_inputs(tree := parse_json(text, path)) or is_plan(tree):
            kind = (
                "this is a plan. Open it" if is_plan(tree) else "these are saved inputs. Open them"
            )
            raise InputError(f"{path}: {kind} with `jaxsim plan`.")
        return lambda keys: grids_of_tree(tree, path, keys)
    sniffed = suffix not in (".csv", ".tsv")
    markdown = not yaml and (suffix in (".md", ".markdown") or (sniffed and _RULE.search(text)))
    if not (markdown or yaml or (sniffed and _is_yaml(text))):
        delimiter = delimiter_of(text)
        grid = Grid("", split_rows(text, path, delimiter), delimiter=delimiter)
        return lambda keys: [grid]
    if len(data) > MAX_MARKUP:
        raise InputError(
            f"{path}: larger than the limit of {MAX_MARKUP // MB} MB for YAML and Markdown. "
            "Save it as CSV or JSON."
        )
    if markdown:
        return lambda keys: [_markdown(text, path, keys)]
    from jaxsim.sheets.tables.yaml_tree import parse_yaml

    content = parse_yaml(text, path)
    comments = [[line] for line in _COMMENT.findall(text)]  # one may state the scale
    return lambda keys: [
        *grids_of_tree(content, path, keys),
        Grid("", [row for row in comments if not keys(row[0])]),
    ]
