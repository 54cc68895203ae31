"""`lifetest notebooks`: the chapters and their data, for JupyterLab or papermill."""

import shutil
from pathlib import Path

import nbformat

from lifetest.display.provenance import sha256
from lifetest.publishing.destination import files_under, progress, writing_to
from lifetest.publishing.execution import for_readers
from lifetest.publishing.notebooks import to_notebook
from lifetest.publishing.sources import Book


def write_notebooks(folder: Path, *, student: bool = False, book: Book | None = None) -> None:
    """Write one notebook per chapter. A file that someone has changed is left as it is."""
    book = book or Book()
    with writing_to(folder, "notebooks") as destination:
        staging = destination.staging
        for chapter in book.chapters:
            notebook = for_readers(to_notebook(chapter, book, student=student))
            nbformat.write(notebook, staging / f"{chapter.name}.ipynb")
        shutil.copytree(book.data, staging / "data", copy_function=shutil.copyfile)
        for path in files_under(staging):
            name = path.relative_to(staging).as_posix()
            existing = folder / name
            if existing.exists() and not destination.is_ours(name):
                if not (existing.is_file() and sha256(existing) == sha256(path)):
                    progress(f"Kept {existing}, which has changes. Move it to get a new copy.")
                path.unlink()
        destination.publish()
    progress(f"The notebooks are in {folder}")
