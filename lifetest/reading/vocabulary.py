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
    "f fail failed failure fails dead died death broken event uncensored ausfall ausgefallen "
    "défaillance fallo 失效 故障 고장"
)
CENSORED = _keys(
    "s c suspended suspension suspend susp censored censor right_censored survived survivor "
    "surviving removed withdrawn running still_running working in_service alive ok pass passed "
    "unfailed not_failed no_failure zensiert intakt censuré censurado 删失 截尾 打ち切り 중도절단"
)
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
    "censored is_censored right_censored suspended suspension survived alive running zensiert"
)
_OTHER_STATUS = _keys(
    "censor cens censoring censor_code censor_flag censor_indicator censoring_indicator "
    "state_f_or_s f_or_s fs zustand état estado 状态 状態 상태"
)

# For each role, its synonyms, and then the vaguer ones that serve if there is nothing better.
SYNONYMS = {
    "time": (
        _keys(
            "times age life lifetime lifetimes duration ttf time_to_failure time_to_fail "
            "time_to_event failure_time failure_times fail_time time_failed event_time "
            "survival_time age_at_failure time_at_failure time_on_test test_time run_time "
            "running_time operating_time service_time time_in_service elapsed_time service_life "
            "state_end_time time_to_f_or_s mileage distance zeit lebensdauer laufzeit temps durée "
            "tiempo 时间 寿命 時間 시간 수명"
        ),
        _keys("t x usage odometer"),
    ),
    "status": (
        (TRUE_IS_FAILURE | TRUE_IS_CENSORED | _OTHER_STATUS) - {"category"},
        _keys("category c condition outcome result"),
    ),
    "count": (
        _keys(
            "counts quantity qty frequency freq number_in_state number_in_group "
            "number_of_units no_of_units unit_count n_units anzahl quantité cantidad 数量 수량"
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
        _keys("failed failure to right upper xr"),
    ),
    "group": (
        _keys("groups group_name population treatment supplier vendor design gruppe 组 그룹"),
        _keys("batch lot sample type variant product subset subset_id"),
    ),
    "causes": (
        _keys(
            "cause candidates candidate_set candidate_causes failure_cause failure_causes "
            "cause_of_failure failure_mode failure_modes ursache 原因 원인"
        ),
        _keys("mode modes component components subset_id"),
    ),
    "rank": (_keys("ranks failure_rank"), _keys("")),
    "sample": (_keys("sample_id sample_no batch lot"), _keys("group")),
    "cycle": (_keys("cycles cycle_no cycle_number"), _keys("")),
    "phase": (_keys("phase_no phase_number"), _keys("stage part")),
    "failed": (_keys("failures number_failed n_failed fails"), _keys("")),
    "removed": (
        _keys("removals withdrawn censored suspended suspensions number_removed n_removed"),
        _keys(""),
    ),
}
PAIR_ROLES = ("time_a", "status_a", "time_b", "status_b")
ROLES = (*SYNONYMS, *PAIR_ROLES)
EXACT, SYNONYM, VAGUE = range(3)

IDENTIFIERS = _keys("id no nr number unit unit_id item serial specimen index row obs")
PERHAPS_COUNTS = re.compile(r"(number|num|no|n)of.*|.+count|number|num|units|weights?|wt")

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SIDES = {"a": "a", "1": "a", "b": "b", "2": "b"}


class Heading(NamedTuple):
    # How well the heading names each role that it might: EXACT, SYNONYM or VAGUE.
    roles: dict[str, int]
    unit: str
    # The key without units, brackets or a component's letter.
    stem: str
    # Brackets that may redefine the codes, as in "Status (0 = failed)".
    has_legend: bool


@lru_cache(maxsize=4096)
def understand(heading: str) -> Heading:
    """What a heading such as "Time (h)", "hoursToFailure" or "Status B" may stand for."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]))
    asides = [aside.strip() for aside in _BRACKETS.findall(text)]
    words = _words(_BRACKETS.sub(" ", text)) + [aside for aside in asides if aside in _SIDES]
    roles, unit, stem = _roles(words)
    if not roles and len(words) > 1:
        for at in (at for at, word in enumerate(words) if word in _SIDES):
            rest = [word for word in words[:at] + words[at + 1 :] if word != "component"]
            shared, unit, stem = _roles(rest)
            side = _SIDES[words[at]]
            roles |= {
                f"{role}_{side}": shared[role] for role in ("time", "status") if role in shared
            }
    for aside in asides:
        if any(word in UNITS for word in _words(aside)):
            unit = UNITS.get(aside.removeprefix("in "), aside)
    plain = TRUE | FALSE | _SIDES.keys()
    return Heading(
        roles, unit, stem, any("=" in aside or set(_words(aside)) - plain for aside in asides)
    )


def _words(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", text)


def _roles(words: list[str]) -> tuple[dict[str, int], str, str]:
    stem = "".join(words)
    roles = {
        role: closeness
        for role, synonyms in SYNONYMS.items()
        for closeness, keys in reversed(list(enumerate(({role}, *synonyms))))
        if stem in keys
    }
    for at, word in enumerate(words):
        if word not in UNITS:
            continue
        before, after = "".join(words[:at]), "".join(words[at + 1 :])
        names_time = SYNONYMS["time"][0] | {"time"}
        if not after and (bare := before.removesuffix("in")) in names_time | {"t"}:
            return roles | {"time": EXACT if bare == "time" else SYNONYM}, UNITS[word], bare
        # "Day" and "year" head calendar columns, and "min" a smallest value.
        plural = word == UNITS[word] or word[1:].endswith(("s", "en")) or not word.isascii()
        if plural and f"{before}time{after}" in names_time:
            return roles | {"time": SYNONYM}, UNITS[word], stem
    return roles, "", stem
