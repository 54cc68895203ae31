import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pypdf
import pytest

from lifetest.errors import InputError, PublishingError
from lifetest.publishing.build import Settings, build_book
from lifetest.publishing.sources import Book


def build(root, **settings):
    build_book(root / "out", Settings(**settings), Book(root))


def published(root):
    files = (path for path in (root / "out").rglob("*") if ".lifetest" not in path.parts)
    return {path: path.read_bytes() for path in files if path.is_file()}


def add_cell(root, code):
    with (root / "book" / "second.md").open("a") as file:
        file.write(f"\n```{{code-cell}} ipython3\n{code}\n```\n")


@pytest.fixture(scope="module")
def first_build(tmp_path_factory, write_small_book):
    root = write_small_book(tmp_path_factory.mktemp("small") / "with space")
    build(root)
    return root


@pytest.fixture
def root(first_build, tmp_path):
    return shutil.copytree(first_build, tmp_path / "copy")


def test_both_formats_have_the_same_numbers_and_the_solution(first_build):
    pdf = "".join(p.extract_text() for p in pypdf.PdfReader(first_build / "out/lifetest.pdf").pages)
    html = "".join((first_build / f"out/html/{n}.html").read_text() for n in ("first", "second"))
    for text in (pdf, html):
        assert f"We drew {np.random.default_rng(1).random():.6f}" in text
        assert text.count("(1.1)") == 2
        assert "Secret reasoning" in text


def test_nothing_is_done_when_nothing_changed(root, capsys):
    build(root)
    assert capsys.readouterr().err.startswith("Nothing has changed")


def test_only_what_changed_is_executed_and_the_users_files_stay(root, capsys):
    (root / "data" / "table.csv").write_text("time\n2\n")
    (root / "out/html/notes.txt").write_text("mine")
    (root / "out/notebooks/first.ipynb").write_text("my work")
    build(root)
    said = capsys.readouterr().err
    assert "first: unchanged" in said
    assert "second: executing" in said
    assert (root / "out/html/notes.txt").read_text() == "mine"
    assert (root / "out/notebooks/first.edited-1.ipynb").read_text() == "my work"


def test_parameters_reach_the_chapters_that_have_them_and_the_book_says_so(root, capsys):
    build(root, quick=True, seed=2)
    assert "second: unchanged" in capsys.readouterr().err
    page = (root / "out/html/first.html").read_text()
    assert f"{np.random.default_rng(2).random():.6f}" in page
    assert "Quick build" in page


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("1 / 0", r"chapter second: code cell 3 failed with ZeroDivisionError[^$]*1 / 0"),
        ("import os; os._exit(1)", "chapter second: the kernel stopped"),
        ("import warnings; warnings.warn('odd')", "chapter second gave a warning"),
        (r"show.text('{ref}`nowhere`')", "nowhere"),
    ],
)
def test_a_failure_is_named_and_leaves_the_last_book(root, code, message):
    before = published(root)
    add_cell(root, code)
    with pytest.raises(PublishingError, match=message):
        build(root, strict=True)
    assert published(root) == before


def test_a_file_that_we_did_not_write_is_never_replaced(tmp_path, write_small_book):
    root = write_small_book(tmp_path)
    (root / "out").mkdir()
    (root / "out/lifetest.pdf").write_text("mine")
    with pytest.raises(InputError, match="not written by lifetest"):
        build(root)
    assert (root / "out/lifetest.pdf").read_text() == "mine"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_an_interrupted_build_leaves_no_kernel_and_the_next_one_succeeds(root, name):
    before, note = published(root), root / "kernel.pid"
    source = (root / "book/second.md").read_text()
    leave_note = f"print(os.getpid(), file=open({str(note)!r}, 'w'), flush=True)"
    add_cell(root, f"import os, time\n{leave_note}\ntime.sleep(600)")
    code = (
        "import pathlib, sys, lifetest.resources as r; r.ROOT = pathlib.Path.cwd()\n"
        "from lifetest.cli import main; sys.exit(main(['build', '-o', 'out']))"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=root, stderr=subprocess.PIPE) as child:
        wait_for(lambda: note.exists() and note.read_text())
        child.send_signal(getattr(signal, name))
        _, said = child.communicate(timeout=60)
    assert b"Traceback" not in said
    assert child.returncode == (1 if name == "SIGTERM" else -signal.SIGKILL)
    wait_for(lambda: has_ended(int(note.read_text())))
    assert published(root) == before
    (root / "book/second.md").write_text(source)
    build(root)
    assert not (root / "out/.lifetest/build/work").exists()
