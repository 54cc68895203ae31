import json
import re

import nbformat
import pytest

from lifetest.errors import PublishingError
from lifetest.publishing.course import write_notebooks
from lifetest.publishing.execution import Runner
from lifetest.publishing.notebooks import tags, to_notebook
from lifetest.publishing.sources import Book
from lifetest.resources import ROOT

BOOK = Book()
CHAPTERS = pytest.mark.parametrize("chapter", BOOK.chapters, ids=lambda page: page.name)


@CHAPTERS
def test_a_notebook_holds_no_directive_or_role(chapter):
    notebook = to_notebook(chapter, BOOK)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        assert not re.search(r"(?<!`)\{[a-z:]+\}`|```\{|:::|^\([\w-]+\)=|\(eq-", cell.source, re.M)


@CHAPTERS
def test_a_students_copy_has_no_trace_of_the_solutions(chapter):
    student = to_notebook(chapter, BOOK, student=True)
    text = json.dumps(student, ensure_ascii=False)
    others = "\n".join(cell.source for cell in chapter.cells if "solution" not in tags(cell))
    for cell in (cell for cell in chapter.cells if "solution" in tags(cell)):
        for line in cell.source.splitlines():
            if len(line) > 25 and line not in others:
                assert json.dumps(line, ensure_ascii=False)[1:-1] not in text
    assert not any("answer" in cell.metadata or "solution" in tags(cell) for cell in student.cells)
    assert text.count("answer = None") == sum("answer" in c.metadata for c in chapter.cells)


def test_a_students_work_is_not_overwritten(tmp_path, write_small_book, capsys):
    book, folder = Book(write_small_book(tmp_path)), tmp_path / "course"
    write_notebooks(folder, student=True, book=book)
    (folder / "first.ipynb").write_text("my work")
    (folder / "second.ipynb").unlink()
    for _ in range(2):
        write_notebooks(folder, student=True, book=book)
        assert (folder / "first.ipynb").read_text() == "my work"
    assert (folder / "second.ipynb").exists()
    assert "Kept" in capsys.readouterr().err


def test_a_students_chapter_runs_on_their_own_file(tmp_path):
    notebook = to_notebook(BOOK.pages["periodic"], BOOK, student=True)
    parameters = {"data": str(ROOT / "tests/cases/cycles-exact.csv"), "replications": 20}
    shown = json.dumps(Runner(tmp_path).run("periodic", notebook, parameters))
    assert "0.004905" in shown
    assert "not answered yet" in shown


def test_a_misspelt_parameter_is_an_error(tmp_path, write_small_book):
    book = Book(write_small_book(tmp_path))
    with pytest.raises(PublishingError, match="Did you mean 'seed'"):
        Runner(tmp_path).run("first", to_notebook(book.pages["first"], book), {"sead": 3})
