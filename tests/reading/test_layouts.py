import csv
import io
import math

import openpyxl
import pandas as pd
import pytest

import lifetest
from lifetest import InputError
from lifetest.catalogue import MODELS


def cells(labels):
    return [labels.values[code] for code in labels.codes]


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([float(c) if c.replace(".", "").isdigit() else c for c in row])
    book.save(content)
    return content.getvalue()


SAVED_AGAIN = {
    "unicode text": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "european": lambda rows: as_text(rows, delimiter=";").replace(".", ","),
    "reversed": lambda rows: as_text(row[::-1] for row in rows),
    "titled": lambda rows: as_text(
        [["Run 2"], [], [name.replace("_", " ").title() for name in rows[0]], *rows[1:]]
    ),
    "indexed": lambda rows: as_text([at or "", *row] for at, row in enumerate(rows)),
    "workbook": as_workbook,
}


@pytest.mark.parametrize("way", [*SAVED_AGAIN, "frame"])
@pytest.mark.parametrize(
    "model", ["exponential", "freund", "periodic", "guaranteed-life", "masked"]
)
def test_each_example_saved_again_gives_the_same_fit(save, model, way):
    entry = MODELS[model]
    path = lifetest.example_path(entry.example)
    rows = list(csv.reader(path.read_text().splitlines()))
    data = pd.read_csv(path) if way == "frame" else save(SAVED_AGAIN[way](rows))
    clean, again = (lifetest.fit(model, d, **entry.example_options) for d in (path, data))
    assert again.warnings == clean.warnings
    assert {name: value.estimate for name, value in again.estimates.items()} == pytest.approx(
        {name: value.estimate for name, value in clean.estimates.items()}, rel=1e-12
    )


@pytest.mark.parametrize(
    "headings",
    [
        "Time A (h),Status A,Time B (h),Status B",
        "t1,event1,t2,event2",
        "a_age,a_state,b_age,b_state",
        "Pump A hours,Pump A failed,Pump B hours,Pump B failed",
    ],
)
def test_pairs(load, headings):
    arrays = load(f"{headings}\n1,1,2,0\n", "freund").arrays
    assert {name: values[0] for name, values in arrays.items()} == {
        "time_a": 1,
        "failed_a": True,
        "time_b": 2,
        "failed_b": False,
    }


def test_pairs_need_both_statuses_and_one_unit(load):
    assert load("time_a,time_b\n1,2+\n", "freund").arrays["failed_b"].tolist() == [False]
    with pytest.raises(InputError, match="status_b"):
        load("time_a,status_a,time_b\n1,F,2\n", "freund")
    with pytest.raises(InputError, match="'delta' looks like one"):
        load("time_a,time_b,delta\n1,2,1\n3,3,0\n", "freund")
    with pytest.raises(InputError, match="one unit"):
        load("time_a (h),time_b (days)\n1,2\n", "freund")


@pytest.mark.parametrize(
    ("content", "model", "layout"),
    [
        ("Batch,Cycle,Phase,Failures,Withdrawn\n1,1,1,3,2\n", "periodic", "cycle counts"),
        ("time,cycle,phase,failed\n5,1,1,1\n", "periodic", "units"),
        ("Lot No.,Cycle #,Phase,No. failed,No. removed\n1,1,1,3,2\n", "periodic", "cycle counts"),
        ("Part,Cycles,Status\nA,5,F\n", "periodic", "units"),
        ("cycles,status\n5,F\n", "periodic", "units"),
        ("rank,time,causes\n1,5,A\n", "masked", "ranks"),
        ("rank,time,status,causes\n1,5,F,A\n", "masked", "causes"),
    ],
)
def test_the_headings_settle_the_layout(load, content, model, layout):
    assert load(content, model).layout == layout


@pytest.mark.parametrize("cell", ["1;2", "{1,2}", "1, 2", "1|2", "[1, 2]", "['1', '2']", "(1,2)"])
def test_sets_of_causes(load, cell):
    assert cells(load(f'time,causes\n5,"{cell}"\n', "masked").arrays["causes"]) == [("1", "2")]


def test_unquoted_causes_are_not_cut_short(load):
    with pytest.raises(InputError, match="line 3 has 3 cells"):
        load("time;causes\n4;1\n5;1;2\n6;2\n", "masked")


def test_braces_need_no_quotes(load):
    content = 'time,causes,note\r\n4,{1, 2},"a,{b,c},d"\r\n5,"{1,2}",{x,y}\r\n'
    assert cells(load(content, "masked").arrays["causes"]) == [("1", "2")] * 2


def test_cause_zero_may_be_a_survivor(load):
    content = "time,cause\n4,1\n5,0\n"
    with pytest.raises(InputError, match=r"line 3.*--censored-code 0"):
        load(content, "masked")
    arrays = load(content, "masked", censored_code=0).arrays
    assert (arrays["failed"].tolist(), cells(arrays["causes"])) == ([True, False], [("1",), ()])
    assert load(content, "masked", status_column="none").arrays["failed"].all()
    with pytest.raises(InputError, match="never holds '9'"):
        load(content, "masked", censored_code=9)


def test_unobserved_ranks(load):
    arrays = load("rank,time,causes\n1,-,-\n2,5,A\n3,NA,NA\n4\n", "masked").arrays
    assert [math.isnan(time) for time in arrays["time"]] == [True, False, True, True]
    assert cells(arrays["causes"]) == [(), ("A",), (), ()]


def test_a_failure_mode_column_can_carry_the_status(units):
    assert units("km,Failure mode\n5,C\n6,Censored\n", "masked")[1] == [True, False]


def test_names_stay_text(load):
    names = ["NA", "01", "1", "1.10", "1.1", "None", "=1+1", "a", "A", "Seal (inner)"]
    rows = "".join(f"{name},5\n" for name in names)
    assert cells(load("group,time\n" + rows, "guaranteed-life").arrays["group"]) == names
    assert cells(load("cause,time\n" + rows, "masked").arrays["causes"]) == [(n,) for n in names]


@pytest.mark.parametrize(
    ("cell", "names", "warning"),
    [
        ("PUMP.", ("Pump",), "taken as one name"),
        ("unknown", ("Pump", "Seal"), "any one of 'Pump', 'Seal'"),
        ("?", ("Pump", "Seal"), "any one of"),
        ("Pump/Seal", ("Pump", "Seal"), "any one of"),
        ("Seal or Pump", ("Seal", "Pump"), "any one of"),
        ("Pump Seal", ("Pump Seal",), "semicolons"),
        ("N/A", ("N/A",), "write unknown"),
    ],
)
def test_doubtful_causes_bring_a_warning(load, cell, names, warning):
    reading = load(f"time,causes\n1,Pump\n2,Pump\n3,Seal\n4,{cell}\n", "masked")
    assert cells(reading.arrays["causes"])[-1] == names
    assert warning in reading.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Müller", "Größe", "Société"]),
        ("cp1251", ["Подшипник", "Насос", "Двигатель"]),
        ("gbk", ["轴承", "密封", "电机"]),
        ("cp949", ["베어링", "모터", "펌프"]),
        ("cp932", ["軸受", "モーター", "ポンプ"]),
    ],
)
def test_names_in_a_code_page(load, encoding, names):
    content = ("group,time\n" + "".join(f"{name},5\n" for name in names)).encode(encoding)
    guessed, told = (load(content, "guaranteed-life", encoding=e) for e in ("", encoding))
    assert cells(guessed.arrays["group"]) == cells(told.arrays["group"]) == names
    assert "--encoding" in guessed.warnings[0]
    assert not told.warnings


@pytest.mark.parametrize(("role", "model"), [("group", "guaranteed-life"), ("causes", "masked")])
def test_too_many_names(load, role, model):
    with pytest.raises(InputError, match="10,000 different names"):
        load(pd.DataFrame({"time": 1.0, role: range(1, 10_002)}), model)
