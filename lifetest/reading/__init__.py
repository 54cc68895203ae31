"""Users' files and DataFrames to the arrays that the models take.

A file becomes rows (`text`, `workbook`) and then a table (`rows`). Its headings settle the
layout (`columns`), and `layouts` reads each column as `numbers`, `status`, `dates` or `names`.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lifetest.errors import InputError
from lifetest.inference.result import Source
from lifetest.options import flag
from lifetest.reading.columns import choose
from lifetest.reading.layouts import Arguments
from lifetest.reading.rows import too_large
from lifetest.reading.settings import MAX_FILE_BYTES, MAX_ROWS, Settings, as_settings
from lifetest.reading.table import Table, from_frame
from lifetest.reading.text import read_text
from lifetest.reading.workbook import SIGNATURES, read_workbook


@dataclass(frozen=True)
class Reading:
    layout: str
    # Keyword arguments of the model's function for this layout.
    arrays: Mapping[str, Any]
    source: Source
    # From an argument and an index to "line 3, column 'time', value '-5'".
    locate: Callable[[str, int], str]
    warnings: tuple[str, ...] = ()


def read(data: Any, layouts: tuple[str, ...], **options: Any) -> Reading:
    """Read a path or a DataFrame in one of the layouts, with any of `READING_OPTIONS`."""
    settings = as_settings(options)
    table = _table(data, layouts, settings)
    choice = choose(table.headings, layouts, settings.columns)
    if not table.rows:
        raise InputError("there are no rows of data")
    if table.rows > MAX_ROWS:
        raise too_large()
    arguments = Arguments(table, choice, settings)
    used = {role: column.heading for role, column in arguments.columns.items()}
    source = Source(table.name, table.rows, used, tuple(table.notes), arguments.unit)
    warnings = (*choice.warnings, *table.warnings)
    return Reading(choice.layout, arguments.arrays, source, arguments.locate, warnings)


def _table(data: Any, layouts: tuple[str, ...], settings: Settings) -> Table:
    if isinstance(data, pd.DataFrame):
        _refuse_options(settings, "a DataFrame", "sheet", "separator", "encoding")
        return from_frame(data)
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"data must be a path or a DataFrame, not {type(data).__name__}")
    path = Path(data)
    raw = _contents(path)
    if raw.startswith(SIGNATURES):
        _refuse_options(settings, "a workbook", "separator", "encoding")
        return read_workbook(path.name, raw, layouts, settings)
    _refuse_options(settings, "a text file", "sheet")
    return read_text(path.name, raw, layouts, settings)


def _refuse_options(settings: Settings, kind: str, *names: str) -> None:
    for name in names:
        if getattr(settings, name):
            raise InputError(f"{flag(name)} does not apply to {kind}")


def _contents(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            # A pipe has no size until it has been read.
            fits = os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES
            raw = file.read(MAX_FILE_BYTES + 1) if fits else b""
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if not fits or len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB")
    return raw
