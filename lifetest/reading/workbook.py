"""Excel and OpenDocument workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from lifetest.errors import InputError, unknown_name
from lifetest.reading.columns import choose
from lifetest.reading.rows import Record, find_header, tabulate
from lifetest.reading.settings import HEAD_ROWS, MAX_UNPACKED_BYTES, Settings
from lifetest.reading.table import Table, as_text, listed, quoted

ZIP = b"PK\x03\x04"
SIGNATURES = (ZIP, b"\xd0\xcf\x11\xe0")


def read_workbook(name: str, raw: bytes, layouts: tuple[str, ...], settings: Settings) -> Table:
    try:
        if raw.startswith(ZIP):
            _check_size(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet = _choose_sheet(book, layouts, settings)
        table = tabulate(name, _records(sheet), layouts, settings)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"the file cannot be opened as a workbook ({error}). If it has a password or is "
            "damaged, save it again as XLSX or CSV"
        ) from None
    others = [other for other in book.sheet_names if other != sheet.name]
    table.notes.insert(
        0, f"Sheet {quoted(sheet.name)}" + f", not {listed(others)}" * bool(others) + "."
    )
    return table


def _check_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save the sheet as CSV"
            )


def _records(sheet: CalamineSheet) -> Iterator[Record]:
    if sheet.start is None:
        return
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, [cell.strip() if isinstance(cell, str) else cell for cell in row]


def _choose_sheet(
    book: CalamineWorkbook, layouts: tuple[str, ...], settings: Settings
) -> CalamineSheet:
    """The sheet that was asked for, or the only visible one with a table for this model."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if settings.sheet:
        for sheet in sheets:
            if sheet.name.strip().casefold() == settings.sheet.casefold():
                return book.get_sheet_by_name(sheet.name)
        raise unknown_name("sheet", settings.sheet, (sheet.name for sheet in sheets))
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    filled, suitable, last = [], [], None
    for name in visible:
        content = book.get_sheet_by_name(name)
        if not (head := list(islice(_records(content), HEAD_ROWS))):
            continue
        filled.append(name)
        headings = tuple(map(as_text, head[find_header(head, settings).at][1]))
        try:
            choose(headings, layouts, settings.columns)
            suitable.append(name)
        except InputError:
            if suitable:
                continue
        last = content
    if last is None:
        raise InputError("the workbook's visible sheets are empty")
    if len(suitable or filled) > 1:
        what = "could each hold the data" if suitable else "lack the headings that the model needs"
        raise InputError(f"the sheets {listed(suitable or filled)} {what}. Choose one with --sheet")
    return last
