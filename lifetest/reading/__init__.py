"""Users' files and DataFrames to the arrays that the models take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifetest.inference.result import Source


@dataclass(frozen=True)
class Reading:
    layout: str
    # Keyword arguments of the model's function for this layout.
    arrays: Mapping[str, Any]
    source: Source
    # From an argument and an index to "line 3, column 'time', value '-5'".
    locate: Callable[[str, int], str]
    warnings: tuple[str, ...] = ()


def read(data: Any, layouts: tuple[str, ...]) -> Reading:
    """Read a clean table whose headings are the layout's own."""
    frame = data if isinstance(data, pd.DataFrame) else pd.read_csv(data, dtype={"causes": str})
    layout = layouts[-1] if {"rank", "cycle"} & set(frame) else layouts[0]
    arrays: dict[str, Any] = {}
    for name in frame:
        column = frame[str(name)]
        if str(name).startswith("status"):
            arrays[str(name).replace("status", "failed")] = (column == "F").to_numpy()
        elif name == "causes":
            arrays["causes"] = [tuple(filter(None, cell.split(";"))) for cell in column.fillna("")]
        else:
            arrays[str(name)] = column.to_numpy()
    source = Source("data", len(frame), {str(name): str(name) for name in frame})
    return Reading(layout, arrays, source, lambda name, row: f"line {row + 2}, column {name!r}")
