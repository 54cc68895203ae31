import html
import re

import pytest
from matplotlib.figure import Figure

from lifetest.display.figures import literal
from lifetest.display.markup import escape, spreadsheet_safe, to_html
from lifetest.display.notebook import answer_digest, check_answer

NAMES = [
    "<b>x</b>",
    "*a* _b_ `c`",
    "$x^$ $$",
    r"\alpha\(",
    "a|b",
    "# 1. [x](y)",
    "&amp;",
    "泵 펌프",
]


@pytest.mark.parametrize("name", NAMES)
def test_escaped_text_is_shown_as_it_is(name):
    rendered = to_html(escape(name))
    assert html.unescape(re.sub("</?(p|span)>", "", rendered)).strip() == name
    assert set(re.findall(r"<(\w+)", rendered)) <= {"p", "span"}


@pytest.mark.parametrize("name", NAMES[:-1])
def test_a_label_is_never_parsed_as_a_formula(name):
    figure = Figure()
    label = figure.text(0, 0, literal(name))
    figure.draw_without_rendering()
    assert label._preprocess_math(label.get_text()) == (name, False)


def test_a_spreadsheet_gets_no_formula_but_keeps_negative_numbers():
    assert [spreadsheet_safe(cell) for cell in ("=1+1", "a=b", -2.0)] == ["'=1+1", "a=b", -2.0]


def test_a_self_check_allows_for_rounding_only(capsys):
    digest = answer_digest("1.1", 0.0571)
    for answer in (2 / 35, 0.057, 0.058, -0.0571, None):
        check_answer("1.1", answer, digest)
    verdicts = ["correct" in line for line in capsys.readouterr().out.splitlines()]
    assert verdicts == [True, True, False, False, False]
