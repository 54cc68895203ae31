"""The papers' tables, simulated data and awkward files, against brute-force answers."""

import json
import re
from pathlib import Path

import pytest

TOLERANCE = {"estimate": 1e-6, "se": 1e-4}
CASES = [
    pytest.param(index.parent, case, id=" ".join([case["model"], case["file"], *case["options"]]))
    for index in sorted(Path(__file__).parent.glob("*/expected.json"))
    for case in json.loads(index.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_reference_case(run, folder, case):
    file = folder / case["file"]
    status, output, message = run("fit", case["model"], file, *case["options"], "--json")
    if "error" in case:
        assert status == 2
        assert re.search(case["error"], message.replace(str(file), "").replace(file.name, ""), re.I)
        return
    assert status == 0, message
    result = json.loads(output, parse_constant=pytest.fail)
    for name, fields in case["expected"].items():
        for field, wanted in fields.items():
            if wanted is not None:
                wanted = pytest.approx(wanted, rel=case.get("rtol", TOLERANCE[field]), abs=0)
            assert result["estimates"][name][field] == wanted
    assert result["warnings"] or not case.get("warns")
