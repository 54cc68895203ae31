"""From a table's columns to the arguments of a model's function."""

from typing import Any

import numpy as np

from lifetest.errors import InputError
from lifetest.inference.arrays import Flags, Floats
from lifetest.reading.columns import Choice, option_for
from lifetest.reading.dates import dated_ages, duration_ages
from lifetest.reading.names import censored_by_cause, read_causes, read_names
from lifetest.reading.numbers import read_numbers, without_unit
from lifetest.reading.settings import Settings
from lifetest.reading.status import COUNTS_APART, looks_like_status, read_status
from lifetest.reading.table import Column, Table, as_text, listed, quoted
from lifetest.reading.vocabulary import PERHAPS_COUNTS, UNIT_HEADING, UNITS, VAGUE, fold, understand

TIMES = ("time", "time_a", "time_b")
NUMBERS = (*TIMES, "count", "rank", "cycle", "phase", "failed", "removed")


class Arguments:
    """Reads the chosen columns into `arrays`, and tells the table of each choice made."""

    def __init__(self, table: Table, choice: Choice, settings: Settings) -> None:
        self.table, self.choice, self.settings = table, choice, settings
        self.columns = {role: table.column(at) for role, at in choice.positions.items()}
        self.unused = [
            at for at in range(len(table.headings)) if at not in choice.positions.values()
        ]
        self.unit = ""
        numbers = read_numbers(self._numeric(), table, settings.decimal, choice.layout == "ranks")
        self.arrays: dict[str, Any] = {role: values for role, (values, _) in numbers.items()}
        self._check_count()
        self.causes = self.columns["causes"].distinct() if "causes" in self.columns else None
        if "start" in self.columns:
            self._read_dates()
        elif settings.end_date:
            raise InputError(
                "--end-date applies to dates, and none were used. Name their columns with "
                "--columns start=NAME,end=NAME"
            )
        for role in TIMES:
            if role in numbers:
                self._read_failures(role, numbers[role].censored)
        for role in ("group", "sample"):
            if role in self.columns:
                self.arrays[role] = read_names(self.columns[role], table, role == "group")
        if self.causes:
            observed = self.arrays.get("failed", ~np.isnan(self.arrays["time"]))
            self.arrays["causes"] = read_causes(
                self.columns["causes"], self.causes, observed, table
            )
        if self.unused:
            self._mention_unused()

    def locate(self, argument: str, index: int) -> str:
        """Where an element of an argument came from."""
        for role in (argument, argument.replace("failed", "status"), "end", "time"):
            if role in self.columns:
                return self.columns[role].locate(index)
        return self.table.place(index)

    def _units_in_a_column(self) -> set[str]:
        for at in self.unused:
            if UNIT_HEADING.fullmatch(understand(self.table.headings[at]).stem):
                column = self.table.column(at)
                if fold(as_text(column.cells[0])) in UNITS:
                    texts = set(map(fold, column.distinct().values)) - {""}
                    if texts <= UNITS.keys():
                        return {UNITS[text] for text in texts}
        return set()

    def _numeric(self) -> dict[str, Column]:
        """The columns of numbers, with durations converted and the unit settled."""
        numeric = {role: self.columns[role] for role in NUMBERS if role in self.columns}
        times = [role for role in TIMES if role in numeric]
        units = self._units_in_a_column() if times else set()
        for role in times:
            numeric[role], typed = without_unit(numeric[role])
            units |= {typed, self.table.units.get(role) or understand(numeric[role].heading).unit}
        units.discard("")
        if len(units) > 1:
            raise InputError(f"the times are in {listed(sorted(units))}. Convert them to one unit")
        self.unit, wanted = "".join(units), self.settings.time_unit
        for role in times:
            if ages := duration_ages(numeric[role], unit := wanted or self.unit or "days"):
                numeric[role], self.unit = ages, unit
                self.table.notes.append(f"Durations in {quoted(ages.heading)} are read as {unit}.")
        if wanted and self.unit and wanted != self.unit:
            raise InputError(
                f"the data say that the times are in {self.unit}, and --time-unit says "
                f"{wanted}. The option converts only dates and durations: leave it out"
            )
        self.unit = self.unit or wanted
        return numeric

    def _check_count(self) -> None:
        """A column headed "n" may only number the rows."""
        if "count" not in self.columns or "count" in dict(self.settings.columns):
            return
        heading, count = self.columns["count"].heading, self.arrays["count"]
        vague = understand(heading).roles["count"] == VAGUE
        if vague and count.size > 2 and (count[1:] == count[:-1] + 1).all():
            raise InputError(
                f"column {quoted(heading)} could count units or number the rows. Give "
                f"{option_for('count', quoted(heading))} or {option_for('count', 'none')}"
            )

    def _read_dates(self) -> None:
        failed = self._status("status")
        start, end = self.columns["start"], self.columns["end"]
        if failed is None:
            self._refuse_hidden_status("status")
            if "remov" in fold(end.heading) and "status" not in self.choice.declined:
                raise InputError(
                    f"a date in {quoted(end.heading)} need not be a failure. Add a status column, "
                    f"or give {option_for('status', 'none')} if every unit that left had failed"
                )
        ages, failed = dated_ages(start, end, failed, self.table, self.settings)
        self.arrays |= {"time": ages, "failed": failed}
        self.unit = self.unit or "days"

    def _read_failures(self, time_role: str, marked: Flags | None) -> None:
        time, role = self.columns[time_role], time_role.replace("time", "status")
        if self.choice.layout == "ranks":
            if marked is not None:
                time.refuse(marked, "beside ranks, leave the time of a survivor blank")
            self._refuse_hidden_status(role)
            return
        failed = self._status(role)
        if marked is not None:
            self.table.notes.append(f"In {quoted(time.heading)}, + or > marks a censored time.")
            if failed is None:
                failed = ~marked
            time.refuse(marked & failed, "the time is marked as censored, but the status is failed")
        elif failed is None:
            self._refuse_hidden_status(role)
            self.table.notes.append(f"With no {role} column, every {time_role} is a failure.")
            failed = np.ones(self.table.rows, dtype=bool)
            self._warn_of_total(time, self.arrays[time_role])
        self.arrays[time_role.replace("time", "failed")] = failed

    def _status(self, role: str) -> Flags | None:
        if role in self.columns:
            return read_status(self.columns[role], self.table, self.settings)
        codes = self.settings.censored_code
        if self.settings.failure_code or (codes and not self.causes):
            raise InputError(
                f"a status code was given, but no {role} column was found. Name it with "
                f"{option_for(role)}"
            )
        if not self.causes:
            return None
        column, censored = self.columns["causes"], censored_by_cause(self.causes, codes)
        if censored.any():
            where = column.locate(int(censored.argmax()))
            self.table.notes.append(f"Rows such as {where} are censored, and the rest failed.")
            return ~censored
        if codes:
            raise InputError(f"column {quoted(column.heading)} never holds {listed(codes)}")
        if "0" in self.causes.values and role not in self.choice.declined:
            column.refuse(
                self.causes.codes == self.causes.values.index("0"),
                "some programs write cause 0 for a survivor. Give --censored-code 0, or "
                f"{option_for(role, 'none')} if every unit failed",
            )
        return None

    def _refuse_hidden_status(self, role: str) -> None:
        if role in self.choice.declined:
            return
        if partner := self.columns.get("status_a") or self.columns.get("status_b"):
            raise InputError(
                f"{quoted(partner.heading)} is one component's status, and the other has none. "
                f"Name it with {option_for(role)}, or give {option_for(role, 'none')} if all failed"
            )
        for at in self.unused:
            if looks_like_status(column := self.table.column(at)):
                name = quoted(column.heading) if column.heading else f"{at + 1} (give it a heading)"
                raise InputError(
                    f"no {role} column was recognised, but column {name} looks like one. Name it "
                    f"with {option_for(role)}, or give {option_for(role, 'none')} if it is not"
                    + f". {COUNTS_APART}"
                    * ("failed" in understand(column.heading).roles)
                )

    def _warn_of_total(self, column: Column, time: Floats) -> None:
        """With no status to leave blank, a total without a label passes for a unit."""
        if time.size > 3 and 0 < time[-1] < 1e100 and abs(time[:-1].sum() / time[-1] - 1) < 1e-9:
            self.table.warnings.append(
                f"The last time ({column.locate(time.size - 1)}) is the sum of the others, and "
                "was counted as a failure. Delete it if it is a total."
            )

    def _mention_unused(self) -> None:
        table = self.table
        if names := [table.headings[at] for at in self.unused if table.headings[at]]:
            table.notes.append(f"Columns not used: {listed(names)}.")
        countable = "failed" not in self.columns and "rank" not in self.columns
        for at in self.unused:
            roles, _, stem, _ = understand(table.headings[at])
            name = quoted(table.headings[at])
            if (
                PERHAPS_COUNTS.fullmatch(stem)
                and countable
                and "count" not in {*self.columns, *self.choice.declined}
            ):
                table.warnings.append(
                    f"Each row was taken as one unit. If {name} counts units, give "
                    f"{option_for('count', name)}; if not, {option_for('count', 'none')}."
                )
            if "end" in roles and "end" in self.columns and "status" not in roles:
                table.warnings.append(
                    f"{name} was not used: a unit with no date in "
                    f"{quoted(self.columns['end'].heading)} is taken as still running. Put the "
                    "dates of failure and of removal in one column, beside a status."
                )
            if "start" in roles and "time" in self.columns and _holds_ages(table.column(at)):
                table.warnings.append(
                    f"{name} was not used: every unit is taken as watched from age 0, and every "
                    "failure time as exact. Late entry and interval censoring cannot be fitted."
                )


def _holds_ages(column: Column) -> bool:
    texts = Column("", column.cells[:1000], column.place).distinct().values
    return any(text.replace(",", ".").replace(".", "", 1).strip("0").isdigit() for text in texts)
