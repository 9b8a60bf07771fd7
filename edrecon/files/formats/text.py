"""Text and CSV: from bytes to lines of fields."""

import csv
import re
from collections import Counter
from collections.abc import Callable

from edrecon.common.images import MAX_CELLS
from edrecon.files.formats import table
from edrecon.files.formats.encoding import as_text
from edrecon.files.formats.scan import Raster, Source

Lines = list[tuple[int, str]]  # each with its number in the file

_SAMPLE = 2**20
_LOOKALIKES = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u3000": " ", "，": ","}
_LOOKALIKES |= dict.fromkeys("“”„", '"') | dict.fromkeys("\ufeff\u200b\x1a\0", "")
# A spreadsheet's #N/A and #DIV/0! are missing values, not comments.
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|[A-Z/0]+[!?])|//|%(?=\s|%))|^\s*[%!]")
_RULE = re.compile(r"(?=[|:+ ]*(--|==))[-=|:+ ]+")  # drawn under a header
_BRACKETED = re.compile(r"[\[{(]([^\[\]{}()]*+)[\]})]")


def read(source: Source) -> Raster:
    size = source.path.stat().st_size
    if not size:
        raise source.fault("is empty; copy or export it again")
    if size * source.depth > MAX_CELLS:  # text has no header, so judge by its start
        with source.path.open("rb") as file:
            start = file.read(_SAMPLE)
        lines = _lines(as_text(start))
        split = _splitter(lines)
        cells = sum(len(split(line)) for _, line in lines) * size / len(start) * source.depth
        if cells > 1.01 * MAX_CELLS:
            raise source.fault(
                f"brings about {cells:,.0f} values, past the limit of {MAX_CELLS:,}; "
                "use a smaller image"
            )
    lines = _unbracketed(source, _lines(as_text(source.path.read_bytes())))
    split = _splitter(lines)
    return table.read(source, ((number, split(line)) for number, line in lines))


def _lines(text: str) -> Lines:
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        if any(mark in line for mark in "#%/!"):
            line = _COMMENT.split(line, 1)[0]
        if line.count('"') == 2 and line[0] == line[-1] == '"':  # a whole row in a single cell
            line = line[1:-1]
        if line.strip() and not _RULE.fullmatch(line):
            lines.append((number, line))
    return lines


def _unbracketed(source: Source, lines: Lines) -> Lines:
    """Return the rows of a matrix as Python, JSON, MATLAB or Mathematica writes it."""
    if not any(bracket in line for _, line in lines for bracket in "[{("):
        return lines
    text = "\n".join(line for _, line in lines)
    groups = [
        group
        for group in _BRACKETED.finditer(text)
        if re.fullmatch(r"(?i)(?:[-+\d.,;\se]++|true|false|nan|null)+", group[1])
    ]

    def digits(part: str) -> int:
        return sum(map(part.count, "0123456789eE"))

    if 2 * sum(digits(group[1]) for group in groups) <= digits(text):
        return lines  # the brackets belong to titles or labels
    if re.search(r"[\]}]\s*[\]}][\s,]*[\[{]\s*[\[{]", text):
        raise source.fault("holds lists nested three deep; save a volume as TIFF or NPY")
    largest = max(groups, key=lambda group: len(group[1]))
    groups = [group for group in groups if group[0][0] == largest[0][0]]
    whole = len(largest[1]) > 0.6 * sum(len(group[1]) for group in groups)
    rows, line, seen = [], 0, 0
    for group in [largest] if whole else groups:
        line, seen = line + text.count("\n", seen, group.start()), group.start()
        if whole:
            for below, part in enumerate(group[1].split("\n")):
                rows += [(lines[line + below][0], row) for row in part.split(";") if row.strip()]
        else:
            rows.append((lines[line][0], " ".join(group[1].split())))
    return rows


def _separator(line: str) -> str:
    """Return what parts the fields of one line: "" for nothing, " " for any white space."""
    line = re.sub(r'"[^"]*"|\[\d*,\d*\]', "q", line).strip().strip(",;|").strip()
    for separator in ";|":
        if separator in line:
            return separator
    if re.search(r"[^,\s] *\t\s*[^,\s]", line):
        aligned = re.search(r"\d +(?!\d{3}\b)-?\d", line) or not re.search(r"[^\t]\t[^\t]", line)
        return " " if aligned else "\t"
    if re.search(r"\d,\d+, +-?\d+,\d", line):
        return ", "
    if "," in line and not re.search(r"\d,\d+ +-?\d|\d +-?\d+,\d+( |$)", line):
        return ","
    return "" if line.isdecimal() and len(line) > 1 else " "


def _splitter(lines: Lines) -> Callable[[str], list[str]]:
    """Return what splits the lines that hold most of the numbers."""
    votes = Counter[str]()
    for _, line in lines[:: len(lines) // 64 + 1]:
        start = line[:4096]
        numbers = re.findall(r"(?i)(?<![a-z\d])(?:\d+|true|false)", start)
        words = re.findall(r"(?i)\b(?!true|false)[^\W\d]+", start)
        votes[_separator(start)] += sum(map(len, numbers)) * (len(words) < len(numbers))
    separator = max(votes, key=votes.__getitem__, default=" ")
    if lines and (declared := re.fullmatch(r"(?i)sep=(.)[,;\s]*", lines[0][1])):
        separator = declared[1]

    def split(line: str) -> list[str]:
        line = line.rstrip(",; \t")
        if not separator:
            return list(line.strip()) if line.strip().isdecimal() else [line]
        if separator == " ":
            if '"' in line:
                return next(csv.reader([" ".join(line.split())], delimiter=" "))
            return line.split()
        if '"' in line:
            return next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
        return line.split(separator)

    return split
