"""`lifetest build`: execute the chapters, then render the HTML and the PDF."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from lifetest.catalogue import MODELS
from lifetest.display.provenance import sha256, versions
from lifetest.errors import PublishingError, unknown_name
from lifetest.publishing.destination import (
    Destination,
    files_under,
    progress,
    write_whole,
    writing_to,
)
from lifetest.publishing.execution import Runner, for_readers, printed_warnings
from lifetest.publishing.notebooks import parameter_names, tags, to_notebook
from lifetest.publishing.sources import Book, Page
from lifetest.publishing.staging import stage_sources
from lifetest.resources import BUNDLED, PACKAGE
from lifetest.simulation.study import check_replications, check_seed

QUICK_REPLICATIONS = 200


@dataclass(frozen=True)
class Settings:
    quick: bool = False
    replications: int | None = None
    seed: int | None = None
    only: Sequence[str] | None = None
    strict: bool = False

    def parameters(self) -> dict[str, int]:
        """What replaces the chapters' own defaults."""
        chosen = {}
        if self.replications is not None or self.quick:
            chosen["replications"] = (
                QUICK_REPLICATIONS if self.replications is None else self.replications
            )
            check_replications(chosen["replications"])
        if self.seed is not None:
            check_seed(self.seed)
            chosen["seed"] = self.seed
        return chosen


@dataclass(frozen=True)
class Job:
    """A chapter to execute, and a digest of everything that its results depend on."""

    name: str
    notebook: NotebookNode
    parameters: dict[str, int]
    key: str


def build_book(folder: Path, settings: Settings, book: Book | None = None) -> None:
    """Write `html/`, `lifetest.pdf` and `notebooks/` under `folder`, or leave them as they are."""
    book = book or Book()
    names = [chapter.name for chapter in book.chapters]
    for name in settings.only or ():
        if name not in names:
            raise unknown_name("chapter", name, names)
    jobs = _jobs(book, settings)
    sources = _digest_files([book.config, *files_under(book.folder)])
    edition = _digest([sources, repr(settings), *(job.key for job in jobs)])
    with writing_to(folder, "build") as destination:
        stamp = destination.private / "edition"
        if stamp.is_file() and stamp.read_text() == edition and destination.is_intact():
            progress(f"Nothing has changed: the book in {folder} is up to date")
            return
        notebooks = (f"notebooks/{job.name}.ipynb" for job in jobs)
        destination.check_free(["lifetest.pdf", "html/index.html", *notebooks])
        executed = _execute(jobs, destination, settings.strict)
        source = destination.work / "book"
        stage_sources(book, executed, source, draft=bool(settings.only), quick=settings.quick)
        _render(book, source, executed, destination)
        stamp.unlink(missing_ok=True)
        destination.publish()
        write_whole(stamp, edition)
    progress(f"Wrote {folder / 'html' / 'index.html'} and {folder / 'lifetest.pdf'}")


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _digest_files(paths: Iterable[Path]) -> str:
    return _digest(f"{path.name} {sha256(path)}" for path in paths)


def _names_file(chapter: Page, path: Path) -> bool:
    users = [model for model, entry in MODELS.items() if entry.example == path.name]
    return any(f'"{word}"' in chapter.text for word in (path.name, path.stem, *users))


def _jobs(book: Book, settings: Settings) -> list[Job]:
    code = _digest_files(p for p in files_under(PACKAGE) if not p.is_relative_to(BUNDLED))
    # A data file that no chapter names outright might be used by any of them.
    users = {
        path: [chapter.name for chapter in book.chapters if _names_file(chapter, path)]
        for path in files_under(book.data)
        if path.suffix != ".md"
    }
    jobs = []
    for chapter in book.chapters:
        if settings.only and chapter.name not in settings.only:
            continue
        cells = (cell for cell in chapter.cells if "parameters" in tags(cell))
        accepted = [name for cell in cells for name in parameter_names(cell)]
        parameters = {k: v for k, v in settings.parameters().items() if k in accepted}
        notebook = to_notebook(chapter, book)
        data = _digest_files(p for p, names in users.items() if chapter.name in names or not names)
        key = _digest([code, data, json.dumps([notebook, parameters, versions()])])
        jobs.append(Job(chapter.name, notebook, parameters, key))
    return jobs


def _execute(jobs: list[Job], destination: Destination, strict: bool) -> dict[str, NotebookNode]:
    # The first use of matplotlib builds its font cache, and says so. Do that here, once.
    import matplotlib.font_manager  # noqa: F401

    runner = Runner(destination.work)

    def result(job: Job) -> NotebookNode:
        cached = destination.private / f"{job.name}.{job.key[:16]}.ipynb"
        if cached.is_file():
            progress(f"  {job.name}: unchanged")
        else:
            progress(f"  {job.name}: executing")
            started = time.monotonic()
            notebook = runner.run(f"chapter {job.name}", job.notebook, job.parameters)
            for stale in destination.private.glob(f"{job.name}.*.ipynb"):
                stale.unlink()
            write_whole(cached, nbformat.writes(notebook))
            progress(f"  {job.name}: done in {time.monotonic() - started:.0f} s")
        stored: NotebookNode = nbformat.read(cached, as_version=4)
        for warning in printed_warnings(stored):
            if strict:
                raise PublishingError(f"chapter {job.name} gave a warning: {warning}")
            progress(f"  {job.name}: {warning}")
        return stored

    progress("Executing the chapters")
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        # The longest sources first, so that no core idles at the end.
        by_size = sorted(jobs, key=lambda job: -len(job.notebook.cells))
        futures = {job.name: pool.submit(result, job) for job in by_size}
        try:
            for future in as_completed(futures.values()):
                future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            runner.stop()
    return {job.name: futures[job.name].result() for job in jobs}


def _render(
    book: Book, source: Path, executed: dict[str, NotebookNode], destination: Destination
) -> None:
    staging, built = destination.staging, destination.work / "_build"
    progress("Rendering the HTML")
    _jupyter_book(book, source, "--builder", "html")
    progress("Typesetting the PDF")
    _jupyter_book(book, source, "--builder", "custom", "--custom-builder", "typst")
    (built / "html").rename(staging / "html")
    for folder in (staging, staging / "html"):
        shutil.copyfile(built / "typst" / "lifetest.pdf", folder / "lifetest.pdf")
    (staging / "notebooks").mkdir()
    for name, notebook in executed.items():
        # A page's download button gives the notebook that runs, not the page made from it.
        for folder in (staging / "notebooks", staging / "html" / "_sources"):
            nbformat.write(for_readers(notebook), folder / f"{name}.ipynb")


def _jupyter_book(book: Book, source: Path, *arguments: str) -> None:
    command = [
        *(sys.executable, "-c", "from jupyter_book.cli.main import main; main()"),
        *("build", str(source), "--config", str(book.config), "--path-output", str(source.parent)),
        *("--warningiserror", "--nitpick", "--keep-going", "--quiet", *arguments),
    ]
    run = subprocess.run(
        command,
        cwd=source.parent,
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if run.returncode:
        problems = run.stderr.partition("Traceback (most recent call last)")[0].strip()
        details = (problems or run.stderr).replace(f"{source}{os.sep}", "")
        raise PublishingError(f"Jupyter Book failed:\n{details[-4000:]}")
