"""Ages from dates and durations."""

import contextlib
import datetime as dt
import re
from functools import lru_cache
from typing import cast

import numpy as np
import pandas as pd
from dateutil import parser
from numpy.typing import NDArray

from lifetest.errors import InputError
from lifetest.inference.arrays import Flags, Floats
from lifetest.inference.wording import counted
from lifetest.reading.settings import Settings
from lifetest.reading.table import Column, Table, as_text, quoted
from lifetest.reading.vocabulary import CENSORED, MISSING, fold, key

Moments = NDArray[np.datetime64]

DAY = 86_400
SECONDS = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 / 12 * DAY,
    "years": 365.25 * DAY,
}
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
NUMERIC_DATE = re.compile(
    r"(\d{1,4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d{1,4})[.日일]?(?:[t, ]+(\d.*))?"
)
NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")


def _in_unit(spans: NDArray[np.timedelta64], unit: str) -> Floats:
    if unit not in SECONDS:
        raise InputError(
            f"with dates or durations, --time-unit must be one of {', '.join(SECONDS)}"
        )
    ages: Floats = spans / np.timedelta64(1, "s") / SECONDS[unit]
    return ages


def duration_ages(column: Column, unit: str) -> Column | None:
    """A column of durations as numbers in the unit, or None if it holds anything else."""
    cells = column.cells
    if cells.dtype == object and isinstance(cells[0], dt.timedelta):
        if not all(isinstance(cell, dt.timedelta) or not as_text(cell) for cell in cells):
            return None
        cells = np.array([cell if as_text(cell) else None for cell in cells], "m8[us]")
    if cells.dtype.kind != "m":
        return None
    return Column(column.heading, _in_unit(cells, unit), column.place)


def dated_ages(
    start: Column, end: Column, failed: Flags | None, table: Table, settings: Settings
) -> tuple[Floats, Flags]:
    """Each unit's age, and whether it failed. Without a status, an end date is a failure."""
    reader = _DateReader(settings.date_order, table)
    began, ended = reader.read([start, end])
    start.refuse(np.isnat(began), "every unit needs a start date")
    end.refuse(ended < began, "the end is before the start" + reader.reminder)
    running = np.isnat(ended)
    if failed is None:
        failed = ~running
        table.notes.append(f"A date in {quoted(end.heading)} is a failure, and none means running.")
    end.refuse(running & failed, "the status says that this unit failed, so it needs a date")
    if settings.end_date:
        option = Column("--end-date", np.array([settings.end_date], object), lambda _: "")
        try:
            stop = _DateReader(reader.order, table).read([option])[0][0]
        except InputError:
            stop = np.datetime64("NaT")
        if np.isnat(stop):
            raise InputError(f"write --end-date as YYYY-MM-DD, not {quoted(settings.end_date)}")
        timed = any((m != m.astype("M8[D]"))[~np.isnat(m)].any() for m in (began, ended))
        if timed and ":" not in settings.end_date:
            stop += np.timedelta64(1, "D")  # The whole of the last day was observed.
        start.refuse(began > stop, f"this unit starts after --end-date {settings.end_date}")
        late = ended > stop
        table.notes.append(
            f"Observation stopped at {str(stop.astype('M8[s]')).removesuffix('T00:00:00')}"
            f"{' UTC' * (True in reader.zoned)}, which censors "
            f"{counted(int((late & failed).sum()), 'later failure')}."
        )
        ended, failed = np.where(running | late, stop, ended), failed & ~late
    else:
        end.refuse(running, "this unit is still running. Say until when with --end-date YYYY-MM-DD")
    if (far := (ended - began) > np.timedelta64(100 * 365, "D")).any():
        table.warnings.append(
            f"The unit on {table.place(int(far.argmax()))} is over 100 years old. Check its dates."
        )
    unit = settings.time_unit or "days"
    table.notes.append(
        f"Ages are in {unit}, from {quoted(start.heading)} to {quoted(end.heading)}."
    )
    return _in_unit(ended - began, unit), failed


class _DateReader:
    """Reads columns of dates with one order of day and month, settled from all of them."""

    def __init__(self, order: str, table: Table) -> None:
        self.order, self.table = order, table
        self.reminder = ""
        # Whether the dates seen so far name a time zone.
        self.zoned: set[bool] = set()

    def read(self, columns: list[Column]) -> list[Moments]:
        typed = [
            (column, *column.distinct()) for column in columns if column.cells.dtype.kind != "M"
        ]
        # Each date whose order is open, without its time of day, and a cell that has it.
        open_dates: dict[tuple[str, ...], tuple[Column, str]] = {}
        for column, _, texts in typed:
            for text in texts:
                match = text[4:5] != "-" and NUMERIC_DATE.fullmatch(fold(text))
                if match and len(match[1]) < 4:
                    open_dates.setdefault(match.groups()[:3], (column, text))
        if open_dates:
            self.order = self.order or _settle_order(open_dates)
            self.reminder = f", reading dates as {ORDERS[self.order]}"
            self.table.notes.append(f"Dates are in the order {ORDERS[self.order]}.")
        parsed = {id(column): self._moments(column, texts)[rows] for column, rows, texts in typed}
        return [parsed.get(id(column), column.cells).astype("M8[us]") for column in columns]

    def _moments(self, column: Column, texts: tuple[str, ...]) -> Moments:
        if any(texts) and all(not text or ISO_DATE.fullmatch(text) for text in texts):
            with contextlib.suppress(ValueError):  # The slow way finds the cell at fault.
                if True not in self.zoned:
                    self.zoned.add(False)
                    return np.array(texts, "M8[us]")
        moments = []
        for text in texts:
            try:
                moments.append(self._moment(fold(text)))
            except (ValueError, OverflowError) as error:
                known = isinstance(error, InputError)
                problem = str(error) if known else f"this is not a date{self.reminder}"
                raise _error(column, text, problem) from None
        return pd.DatetimeIndex(moments, dtype="M8[us]").to_numpy()

    def _moment(self, text: str) -> dt.datetime | None:
        if match := NUMERIC_DATE.fullmatch(text):
            day = _day(match.groups()[:3], "ymd" if len(match[1]) == 4 else self.order)
            if day is None:
                raise ValueError
            moment = dt.datetime.combine(day, _clock(match[4] or "00:00"))
        elif text in MISSING or key(text) in CENSORED:
            return None
        elif self.order == "ymd" and re.fullmatch(r"\d{8}", text):
            moment = dt.datetime.fromisoformat(text)
        elif NUMBER.fullmatch(text):
            raise InputError(
                "numbers under start and end are how other tools write interval-censored data, "
                "which cannot be fitted here. If these are a spreadsheet's serial dates, format "
                "them as dates. Ages belong in one column, headed time"
            )
        else:
            moment = _written_out(text, self.order == "ymd")
        self.zoned.add(moment.tzinfo is not None)
        if len(self.zoned) > 1:
            raise InputError("some dates have a time zone and others do not")
        return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _error(column: Column, text: str, problem: str) -> InputError:
    rows, texts = column.distinct()
    return column.error(int((rows == texts.index(text)).argmax()), problem)


def _settle_order(dates: dict[tuple[str, ...], tuple[Column, str]]) -> str:
    """The one order in which every date exists."""
    days = {order: [_day(fields, order) for fields in dates] for order in ORDERS}
    best, *others = sorted(ORDERS, key=lambda order: days[order].count(None))
    # If no order fits every date, reading in the best one names the first that it does not fit.
    for rival in (order for order in others if None not in days[order]):
        for cell, one, other in zip(dates.values(), days[best], days[rival], strict=True):
            if one != other:
                raise _error(
                    *cell,
                    f"this date could be {one} or {other}, and no other date settles it. Give "
                    f"--date-order {best} or --date-order {rival}",
                )
    return best


@lru_cache(maxsize=50_000)
def _day(fields: tuple[str, ...], order: str) -> dt.date | None:
    year, month, day = (fields[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


@lru_cache(maxsize=100_000)
def _clock(text: str) -> dt.time:
    if not re.match(r"\d\d?(:\d\d| ?[ap]m)", text):
        raise ValueError
    try:
        return dt.time.fromisoformat(text.upper())
    except ValueError:
        return _written_out(f"1 jan 2000 {text}", False).timetz()


def _written_out(text: str, year_first: bool) -> dt.datetime:
    """A date with its month in words. The parser fills gaps from a default, so two are tried."""
    if not re.search("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text):
        raise ValueError
    first, second = (
        parser.parse(text.upper(), default=default, yearfirst=year_first, tzinfos=_zone)
        for default in (dt.datetime(2000, 1, 1), dt.datetime(2004, 3, 2))
    )
    if first != second:
        raise InputError("a date needs a day, a month and a year")
    return cast(dt.datetime, first)


def _zone(name: str | None, offset: int | None) -> dt.tzinfo | None:
    if name and offset is None:
        raise InputError("write the time zone as an offset, such as +01:00")
    return None if offset is None else dt.timezone(dt.timedelta(seconds=offset))
