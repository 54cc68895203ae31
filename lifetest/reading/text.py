"""Delimited and aligned text files."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from lifetest.errors import InputError
from lifetest.reading.encoding import decode
from lifetest.reading.rows import Record, find_header, tabulate, too_large
from lifetest.reading.settings import HEAD_ROWS, MAX_CELLS, MAX_ROWS, Settings
from lifetest.reading.table import Table

# Columns aligned by two or more spaces, whose cells may hold single ones.
WIDE = "  "
SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", WIDE: "spaces", " ": "space"}
SPACED_CELL = {
    " ": re.compile(r'"([^"]*)"|([^\s"]\S*(?: [(\[][^()\[\]]*[)\]])?|")'),
    WIDE: re.compile(r'"([^"]*)"(?! \S)|(\S+(?: \S+)*)'),
}
# Padding, the end-of-file mark of DOS, and zero-width marks.
INVISIBLE = "\x00\x1a\ufeff\u200b"
HEAD_BYTES = 500_000
# A quoted cell, or a set such as {1,2} whose commas do not separate cells.
QUOTED_OR_SET = re.compile(rb'"[^"]*"|(?<![^,\r\n]) *(\{[^{}"\r\n]*\}) *(?![^,\r\n])')


def read_text(name: str, raw: bytes, layouts: tuple[str, ...], settings: Settings) -> Table:
    if max(raw.count(b"\n"), raw.count(b"\r")) > MAX_ROWS + HEAD_ROWS:
        raise too_large()
    text, encoding, guessed = decode(raw, settings.encoding)
    if raw.startswith(b"%PDF") or len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 3:
        raise InputError("the file is neither text nor a workbook. Save it as CSV or XLSX")
    if re.match(r'\s*(<[!?a-zA-Z]|\{\s*"|\[\s*\{)', text):
        raise InputError("the file is HTML, XML or JSON, not a table. Save it as CSV or XLSX")
    for mark in INVISIBLE:
        text = text.replace(mark, "")
    separator = _named_separator(settings.separator)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    content = text.encode("utf-8", "replace")
    del text
    separator = separator or _find_separator(content[:HEAD_BYTES], settings)
    if separator not in SPACED_CELL and content.count(separator.encode()) > MAX_CELLS:
        raise too_large()
    if separator == "," and "causes" in layouts and b"{" in content:
        content = QUOTED_OR_SET.sub(lambda m: b'"%s"' % m[1] if m[1] else m[0], content)
    warnings: list[str] = []
    table = tabulate(name, _records(content, separator, warnings), layouts, settings, separator[0])
    how = f"Text in {encoding}" + (" (a guess: --encoding changes it)" if guessed else "")
    if len(table.headings) > 1:
        how += f", separated by {SEPARATORS.get(separator, repr(separator)).removesuffix('s')}s"
    else:
        table.separator = ""
    table.notes.insert(0, how + ".")
    table.warnings += warnings
    table.guessed_encoding = encoding if guessed else ""
    return table


def _named_separator(given: str) -> str:
    names = {name: separator for separator, name in SEPARATORS.items()} | {"\\t": "\t", "pipe": "|"}
    separator = names.get(given.lower(), given)
    if (len(separator) > 1 and separator != WIDE) or separator in ('"', "\n", "\r"):
        raise InputError(f"--separator takes one character, or tab or space, not {given!r}")
    return separator


def _find_separator(start: bytes, settings: Settings) -> str:
    """The separator that gives the best headings, with rows of data to match."""

    def merit(separator: str) -> tuple[bool, bool, int, float]:
        head: list[Record] = []
        try:
            for record in islice(_records(start, separator, []), HEAD_ROWS):
                head.append(record)
        except InputError:
            pass  # The sample may end inside quotes. A real fault is met again later.
        (known, _, _), at = find_header(head, settings)
        width = len(head[at][1]) if head else 0
        sizes = [len(row) for _, row in head[at + 1 :] if any(row)] or [width]
        splits = width > 1 and sum(size > 1 for size in sizes) >= len(sizes) / 4
        # Spaces also stand inside headings, which then outnumber the cells.
        even = separator not in SPACED_CELL or max(sizes) >= width
        fit = (width > 1) + sizes.count(width) / len(sizes)
        return splits or width == 1 == max(sizes), even, known, fit

    return max(SEPARATORS, key=merit)


def _records(content: bytes, separator: str, warnings: list[str]) -> Iterator[Record]:
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", "replace")
    if separator in SPACED_CELL:
        for line, text in enumerate(lines, 1):
            cells = SPACED_CELL[separator].findall(re.sub(r"^#\s+", "#", text))
            yield line, [inside.strip() or bare for inside, bare in cells]
        return
    # The blank line added at the end is a row of its own unless a quote is still open.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    line, first, row = 1, 1, [""]
    try:
        for row in reader:
            first, line = line, reader.line_num + 1
            if line - first > 1 and not warnings and _holds_rows(row, separator):
                warnings.append(
                    f"Lines {first} to {line - 1} were read as one row, since quotes enclose them. "
                    "If they are separate rows, remove the quotes."
                )
            yield first, list(map(str.strip, row))
    except csv.Error:
        raise InputError(f"line {line} has a quote that is never closed, or a vast cell") from None
    if row:
        raise InputError(f'line {first} opens a quote (") that is never closed')


def _holds_rows(row: list[str], separator: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(separator) >= len(row) - 1 and re.search(r"\d", line) for line in inner)
