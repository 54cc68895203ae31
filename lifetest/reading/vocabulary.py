"""The words that people use for columns, units and status."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def fold(text: str) -> str:
    """Text without the differences of case, width and final full stop that typing brings."""
    return unicodedata.normalize("NFKC", text).casefold().strip().rstrip(".")


def _keys(words: str) -> frozenset[str]:
    return frozenset(word.replace("_", "") for word in words.split())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Text as its letters and digits alone."""
    return re.sub(r"[\W_]+", "", fold(text))


UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "milliseconds ms",
        "seconds second secs sec s",
        "minutes minute mins min",
        "hours hour hrs hr h stunden heures horas 小时",
        "days day d tage jours",
        "weeks week wks wk",
        "months month",
        "years year yrs yr",
        "cycles zyklen",
        "kilocycles kcycles",
        "km kilometres kilometers",
        "miles mi",
        "revolutions revs",
        "operations actuations",
    )
    for spelling in spellings.split()
}

# Status values. F and T are settled by the rest of the column.
FAILED = _keys(
    "f fail failed failure fails dead died death broken broke fracture fractured event uncensored "
    "ausfall ausgefallen bruch défaillance fallo 失效 故障 고장"
)
# Words for a unit that has left, whose age at leaving needs a date.
REMOVED = _keys("removed withdrawn")
CENSORED = REMOVED | _keys(
    "s c rc suspended suspension suspend susp censored censor right_censored survived survivor "
    "surviving running still_running working still_working in_service still_in_service alive ok "
    "pass passed unfailed not_failed did_not_fail no_failure run_out zensiert intakt durchläufer "
    "censuré censurado 删失 截尾 打ち切り 중도절단"
)
# Outside a status column, C, S and RC may be names.
PLAINLY_CENSORED = CENSORED - _keys("c s rc")
TRUE = _keys("1 true t yes y wahr ja vrai oui")
FALSE = _keys("0 false no n falsch nein faux non")
# What other programs write in an empty cell.
MISSING = frozenset(
    ["", "-", "--", "–", "—", "*", "na", "n/a", "nan", "nat", "<na>", "null", "none"]
)

# Status headings, by what true means under them.
TRUE_IS_FAILURE = _keys(
    "status state event failed failure fail observed delta category dead died death is_failed "
    "has_failed event_observed event_indicator failure_indicator failure_flag failure_status "
    "unit_status uncensored ausfall ausgefallen statut 失效 故障 고장"
)
TRUE_IS_CENSORED = _keys(
    "censored is_censored right_censored suspended suspension survived alive running "
    "still_running not_failed run_out zensiert"
)
_OTHER_STATUS = _keys(
    "censor cens censoring censor_code censor_flag censor_indicator censoring_indicator "
    "state_f_or_s f_or_s fs failure_suspension failure_or_suspension event_type censoring_type "
    "zustand état estado 状态 状態 상태"
)

# For each role, its synonyms, and then the vaguer ones that serve if there is nothing better.
SYNONYMS = {
    "time": (
        _keys(
            "times lifetimes failure_times ttf elapsed state_end_time time_to_f_or_s futime tsn "
            "zeit lebensdauer laufzeit laufleistung temps durée tiempo 时间 寿命 時間 시간 수명"
        ),
        _keys("t x nf usage odometer"),
    ),
    "status": (
        (TRUE_IS_FAILURE | TRUE_IS_CENSORED | _OTHER_STATUS) - {"category"},
        _keys("category c condition outcome result pass_fail"),
    ),
    "count": (
        _keys(
            "counts quantity qty pcs pieces frequency freq number_in_state number_in_group "
            "number_of_units no_of_units number_of_items no_of_items unit_count n_units anzahl "
            "quantité cantidad 数量 수량"
        ),
        _keys("n"),
    ),
    "start": (
        _keys(
            "start_date start_time started installed install_date installation_date "
            "date_installed installed_on in_service_date date_in_service commissioned"
        ),
        _keys("in_service begin from left lower xl entry last_inspected"),
    ),
    "end": (
        _keys(
            "end_date end_time ended stop stop_date failure_date fail_date failed_date "
            "date_failed failed_on date_of_failure"
        ),
        _keys("failed failure removed removal_date date_removed to right upper xr"),
    ),
    "group": (
        _keys("groups population treatment supplier vendor manufacturer design gruppe 组 그룹"),
        _keys("batch lot sample type variant product subset material brand"),
    ),
    "causes": (
        _keys(
            "cause candidates candidate_set candidate_causes failure_cause failure_causes "
            "cause_of_failure failure_mode failure_modes ursache 原因 원인"
        ),
        _keys("mode modes component components subset_id"),
    ),
    "rank": (_keys("ranks failure_rank"), _keys("")),
    "sample": (_keys("batch lot"), _keys("group")),
    "cycle": (_keys("cycles"), _keys("")),
    "phase": (_keys(""), _keys("stage")),
    "failed": (_keys("failures fails"), _keys("")),
    "removed": (_keys("removals withdrawn censored suspended suspensions"), _keys("")),
}
PAIR_ROLES = ("time_a", "status_a", "time_b", "status_b")
ROLES = (*SYNONYMS, *PAIR_ROLES)
EXACT, SYNONYM, VAGUE = range(3)

# A word for an age, among words that leave it one: "Flight hours", but not "Repair time".
_AGE = "time|age|life|duration|mileage|distance"
_QUALIFIER = (
    "numberof|noof|total|elapsed|fail|failure|event|removal|new|survival|test|run|running|"
    "operating|operation|service|flight|engine|machine|fatigue"
)
_AGE_HEADING = re.compile(
    f"({_QUALIFIER})*({_AGE})+(failed|elapsed|run|(to|at|in|on|of|until|since)({_QUALIFIER}))?"
)
# What may be added to other roles' names, as in "Lot No." and "Number of failures".
_AFFIXES = dict.fromkeys(
    ("group", "causes", "sample", "cycle", "phase"), re.compile(r"(no|nr|number|id|name|code)$")
) | dict.fromkeys(("failed", "removed"), re.compile(r"^(number|no|n|qty)(of)?"))

IDENTIFIERS = _keys("id no nr number unit unit_id item serial specimen index row obs")
PERHAPS_COUNTS = re.compile(
    r"(number|num|no|n)of.*|.+count|.*(qty|quantity).*|number|num|units|weights?|wt|population"
)
UNIT_HEADING = re.compile(r".*units?|uom|einheit|")
MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SIDES = {"a": "a", "1": "a", "b": "b", "2": "b"}


class Heading(NamedTuple):
    # How well the heading names each role that it might: EXACT, SYNONYM or VAGUE.
    roles: dict[str, int]
    unit: str
    # The key without units, brackets or a component's letter.
    stem: str
    # Whether 1, true and yes mark a failure, if the heading settles that.
    true_fails: bool | None


@lru_cache(maxsize=4096)
def understand(heading: str) -> Heading:
    """What a heading such as "Time (h)", "hoursToFailure" or "Status B" may stand for."""
    text = fold(re.sub(r"(?<=[a-z])(?<!\bk)(?=[A-Z])", " ", heading[:100]))
    asides = [aside.strip() for aside in _BRACKETS.findall(text)]
    words = _words(_BRACKETS.sub(" ", text)) + [aside for aside in asides if aside in _SIDES]
    roles, unit, stem = _roles(words)
    if not roles and len(words) > 1:
        for at in (at for at, word in enumerate(words) if word in _SIDES):
            # The words before the letter may name the component, as in "Pump A hours".
            before = [word for word in words[:at] if word != "component"]
            shared, unit, stem = _roles(before + words[at + 1 :])
            if not shared and len(words[-1]) > 1:
                shared, unit, stem = _roles(words[at + 1 :])
            side = _SIDES[words[at]]
            roles |= {
                f"{role}_{side}": shared[role] for role in ("time", "status") if role in shared
            }
    for aside in asides:
        if any(word in UNITS for word in _words(aside)):
            unit = UNITS.get(aside.removeprefix("in "), aside)
    if any(set(_words(aside)) - {"n", "pcs", "units"} for aside in asides):
        roles.pop("count", None)  # Such as "Frequency (Hz)".
    return Heading(roles, unit, stem, _true_fails(stem, asides))


def _true_fails(stem: str, asides: list[str]) -> bool | None:
    """From the heading's name, unless brackets define the codes, as in "Status (0 = failed)"."""
    usual = stem in TRUE_IS_FAILURE if stem in TRUE_IS_FAILURE | TRUE_IS_CENSORED else None
    plain = TRUE | FALSE | _SIDES.keys()
    legend = " ".join(aside for aside in asides if "=" in aside or set(_words(aside)) - plain)
    if not legend:
        return usual
    meanings = dict.fromkeys(FAILED - {"f"}, True) | dict.fromkeys(CENSORED, False)
    if usual is not None:
        meanings |= {"yes": usual, "no": not usual}
    opening, *parts = re.split(r"\b([01]) ?[=:]", legend)
    readings = {
        meanings[key(word)] == (code == "1") if key(word) in meanings else None
        for code, word in zip(parts[::2], parts[1::2], strict=True)
    }
    return readings.pop() if len(readings) == 1 and not opening else None


def _words(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", text)


def _is_age(stem: str) -> bool:
    return stem in SYNONYMS["time"][0] or bool(_AGE_HEADING.fullmatch(stem))


def _roles(words: list[str]) -> tuple[dict[str, int], str, str]:
    stem = "".join(words)
    roles = {"time": SYNONYM} if _is_age(stem) else {}
    for role, (synonyms, vague) in SYNONYMS.items():
        names = {stem, _AFFIXES[role].sub("", stem)} if role in _AFFIXES else {stem}
        if names & {role, *synonyms}:
            roles[role] = EXACT if stem == role else SYNONYM
        elif names & vague:
            roles[role] = VAGUE
    for at, word in enumerate(words):
        if word not in UNITS:
            continue
        before, after = "".join(words[:at]), "".join(words[at + 1 :])
        bare = before.removesuffix("in")
        if not after and (bare == "t" or _is_age(bare)):
            return roles | {"time": EXACT if bare == "time" else SYNONYM}, UNITS[word], bare
        # "Day" and "year" head calendar columns, and "min" a smallest value.
        plural = word == UNITS[word] or word[1:].endswith(("s", "en")) or not word.isascii()
        if plural and _is_age(f"{before}time{after}"):
            return roles | {"time": SYNONYM}, UNITS[word], stem
    return roles, "", stem
