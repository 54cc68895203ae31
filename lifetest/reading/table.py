"""What every kind of input becomes: headings, and columns that know where their cells came from."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifetest.errors import InputError
from lifetest.inference.arrays import Flags, Labels, as_labels
from lifetest.inference.wording import cut_short

# Below this many rows, a dictionary finds the distinct values sooner than pandas does.
FEW_ROWS = 300


def as_text(cell: Any) -> str:
    """A cell as its owner would type it: 1 for 1.0, and nothing for a missing value."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, np.datetime64 | np.timedelta64) and np.isnat(cell):
        return ""
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return ";".join(sorted(map(as_text, cell)))
    return str(cell)


def quoted(text: str) -> str:
    """Users' text for a message: short, and with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listed(texts: Iterable[str], most: int = 12) -> str:
    return cut_short(list(texts), most, quoted)


@dataclass(frozen=True)
class Column:
    heading: str
    cells: NDArray[Any]
    # From a row's index to "line 3".
    place: Callable[[int], str]

    def locate(self, row: int) -> str:
        text = as_text(self.cells[row])
        value = f"value {quoted(text)}" if text else "blank"
        return f"{self.place(row)}, column {quoted(self.heading)}, {value}"

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.locate(row)}: {problem}")

    def refuse(self, wrong: Flags, problem: str) -> None:
        """Raise the error for the first wrong row, if there is one."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), problem)

    def distinct(self) -> Labels:
        """The different cells as text."""
        cells = self.cells.astype(object) if self.cells.dtype.kind == "T" else self.cells
        try:
            if cells.size < FEW_ROWS and cells.dtype.kind not in "mM":
                items = cells.tolist()
                code_of = {value: code for code, value in enumerate(dict.fromkeys(items))}
                codes = np.fromiter(map(code_of.__getitem__, items), np.intp, cells.size)
                values = tuple(code_of)
            else:
                # Without a hint, pandas sizes its table as if every cell were different.
                codes, found = pd.factorize(cells, size_hint=FEW_ROWS)
                values = tuple(found)
                if codes.min() < 0:
                    codes, values = codes % (len(values) + 1), (*values, None)
        except TypeError:  # Lists and sets cannot be hashed.
            return as_labels(map(as_text, cells), self.heading, cells.size)
        return relabel(codes, [as_text(value) for value in values])


def relabel(codes: NDArray[np.intp], values: list[Any]) -> Labels:
    """Labels in which equal values share a code."""
    if len(set(values)) == len(values):
        return Labels(codes, tuple(values))
    merged = as_labels(values, "values", len(values))
    return Labels(merged.codes[codes], merged.values)


@dataclass
class Table:
    name: str
    headings: tuple[str, ...]
    rows: int
    cells: Callable[[int], NDArray[Any]]
    place: Callable[[int], str]
    # What separated the cells of a text file. It hints at the decimal mark.
    separator: str = ""
    guessed_encoding: str = ""
    # The unit of each role, from a row under the headings.
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def column(self, position: int) -> Column:
        return Column(self.headings[position], self.cells(position), self.place)


def from_frame(frame: pd.DataFrame) -> Table:
    index = frame.index
    if any(name is not None and name not in frame.columns for name in index.names):
        frame = frame.reset_index(allow_duplicates=True)
    labels = frame.columns.tolist()

    def cells(position: int) -> NDArray[Any]:
        series = frame[labels[position]]
        if series.ndim > 1:
            series = frame.iloc[:, position]
        return np.asarray(series.array)

    def place(row: int) -> str:
        return f"row {row + 1} (index {index[row]})"

    headings = tuple(
        " ".join(map(as_text, label)).strip() if isinstance(label, tuple) else as_text(label)
        for label in labels
    )
    return Table("DataFrame", headings, len(index), cells, place)
