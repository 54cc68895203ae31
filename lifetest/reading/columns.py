"""Which layout a table has, and which column plays each role in it."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from lifetest.errors import InputError, unknown_name
from lifetest.reading.table import listed, quoted
from lifetest.reading.vocabulary import PAIR_ROLES, ROLES, VAGUE, fold, understand

Given = tuple[tuple[str, str], ...]

# Each layout's roles. `start` and `end` may stand for `time`, except beside ranks.
LAYOUTS = {
    "units": ("time", "status", "count"),
    "pairs": (*PAIR_ROLES, "count"),
    "cycle counts": ("sample", "cycle", "phase", "failed", "removed"),
    "groups": ("group", "time", "status", "count"),
    "causes": ("time", "status", "causes", "count"),
    "ranks": ("rank", "time", "causes"),
}
OPTIONAL = ("status", "status_a", "status_b", "count", "sample")


class Choice(NamedTuple):
    layout: str
    positions: dict[str, int]
    # Roles for which the user said that there is no column.
    declined: frozenset[str]
    warnings: tuple[str, ...]


def option_for(role: str, value: str = "NAME") -> str:
    """The option that names a role's column."""
    if role in ("time", "status", "count"):
        return f"--{role}-column {value}"
    return f"--columns {role}={value}"


def recognised(cells: Iterable[str], given: Given) -> int:
    """How many of a row's cells could be headings of different columns."""
    named = {fold(heading) for _, heading in given} - {"none"}
    return len({fold(cell) for cell in cells if fold(cell) in named or understand(cell).roles})


@lru_cache(maxsize=256)
def choose(headings: tuple[str, ...], layouts: tuple[str, ...], given: Given) -> Choice:
    named = {role: _position(heading, headings) for role, heading in given}
    found = {role: _candidates(role, headings, named) for role in ROLES}
    layout = _layout(layouts, found)
    roles = LAYOUTS[layout]
    wants_dates = "time" not in named and any(named.get(r) is not None for r in ("start", "end"))
    if "status" in roles and (wants_dates or (found["start"] and not found["time"])):
        roles = ("start", "end", *(role for role in roles if role != "time"))
    for role, position in named.items():
        if role not in roles and position is not None:
            raise InputError(
                f"{option_for(role, quoted(headings[position]))} does not apply: the columns of "
                f"this layout are {', '.join(roles)}"
            )
    positions: dict[str, int] = {}
    warnings = []
    for role in roles:
        free = [item for item in found[role] if role in named or item[1] not in positions.values()]
        if not free:
            if role in OPTIONAL:
                continue
            dated = role == "time" and "status" in roles
            raise InputError(
                f"there is no {role} column among the headings {listed(filter(None, headings))}. "
                f"Head one {role!r}, or name it with {option_for(role)}"
                + ". For dates, give --columns start=NAME,end=NAME"
                * dated
            )
        (closeness, positions[role]), *others = free
        if others and (others[0][0] == closeness or others[0][0] < VAGUE):
            best, rival = quoted(headings[positions[role]]), quoted(headings[others[0][1]])
            doubt = f"{best} and {rival} could each be the {role} column"
            if others[0][0] == closeness:
                remedy = "Rename one" if best == rival else f"Choose with {option_for(role)}"
                raise InputError(f"{doubt}. {remedy}")
            warnings.append(f"{doubt}. {best} was used: {option_for(role)} changes that.")
    declined = frozenset(role for role, position in named.items() if position is None)
    return Choice(layout, positions, declined, tuple(warnings))


def _position(name: str, headings: tuple[str, ...]) -> int | None:
    for same in (str, fold):
        matches = [at for at, heading in enumerate(headings) if same(heading) == same(name)]
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} columns are headed {quoted(name)}. Rename all but one"
            )
        if matches:
            return matches[0]
    if fold(name) == "none":
        return None
    raise unknown_name("column", name, filter(None, headings))


def _candidates(
    role: str, headings: tuple[str, ...], named: dict[str, int | None]
) -> list[tuple[int, int]]:
    """The closeness and position of each column that could play the role, best first."""
    if role in named:
        return [] if (position := named[role]) is None else [(0, position)]
    return sorted(
        (understand(heading).roles[role], position)
        for position, heading in enumerate(headings)
        if role in understand(heading).roles and position not in named.values()
    )


def _layout(layouts: tuple[str, ...], found: dict[str, list[tuple[int, int]]]) -> str:
    if "cycle counts" in layouts and found["phase"]:
        ages = {at for _, at in found["time"] + found["start"]} - {at for _, at in found["cycle"]}
        if not ages or all(found[role] for role in ("cycle", "failed", "removed")):
            return "cycle counts"
    # Beside a status or a count, a rank only numbers the rows.
    if "ranks" in layouts and found["rank"] and not (found["status"] or found["count"]):
        return "ranks"
    return layouts[0]
