"""An executed notebook as a MyST page, with its figures and downloads as files beside it."""

import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from lifetest.display.markup import code_block, one_line
from lifetest.display.show import MIME, fill
from lifetest.errors import PublishingError
from lifetest.publishing.notebooks import tags


def directive(kind: str, argument: str, body: str, **options: str) -> str:
    """A directive whose fence is longer than any inside it."""
    fence = ":" * max([3, *(len(run) + 1 for run in re.findall(r"(?m)^:{3,}", body))])
    settings = "".join(
        f":{key.replace('_', '-')}: {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in options.items()
        if value
    )
    return f"{fence}{{{kind}}} {' '.join(argument.split())}\n{settings}\n{body}\n{fence}"


def blocks(notebook: NotebookNode, kind: str) -> list[dict[str, Any]]:
    """Everything of one kind that the notebook showed."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    found = (output.get("data", {}).get(MIME, {}) for output in outputs)
    return [block for block in found if block.get("kind") == kind]


class PageWriter:
    """Writes the files that page `name` needs into `folder`, and gives the page's text."""

    def __init__(self, name: str, folder: Path, *, can_fold: bool = True) -> None:
        self._name = name
        self._folder = folder
        self._can_fold = can_fold
        self._figures = itertools.count(1)

    def text(self, notebook: NotebookNode) -> str:
        # Each passage is a box (exercise, solution or none), its title and its contents.
        passages: list[tuple[str, str, list[str]]] = [("", "", [])]
        for cell in notebook.cells:
            details = cell.metadata.get("lifetest", {})
            opened = [box for box in ("exercise", "solution") if box in details]
            if opened:
                passages.append((opened[0], details[opened[0]], []))
                continue
            if passages[-1][0] not in ("", *tags(cell)):
                passages.append(("", "", []))
            passages[-1][2].extend(self._cell(cell))
        return "\n\n".join(
            self._boxed(box, title, "\n\n".join(body)) for box, title, body in passages
        )

    @staticmethod
    def _boxed(box: str, title: str, body: str) -> str:
        if box == "exercise":
            return directive("admonition", title, body, **{"class": "exercise"})
        return directive("dropdown", title, body, class_container="solution") if box else body

    def _cell(self, cell: NotebookNode) -> Iterator[str]:
        cell_tags = tags(cell)
        myst = cell.metadata.get("lifetest", {}).get("myst", "")
        if cell.cell_type == "markdown":
            yield myst
            return
        if {"remove-cell", "injected-parameters"}.intersection(cell_tags):
            return
        code = code_block("python", cell.source)
        if "hide-input" in cell_tags:
            yield directive("dropdown", "Show the code", code, class_container="plumbing")
        elif "remove-input" not in cell_tags:
            yield code
        for stream, outputs in itertools.groupby(cell.outputs, lambda output: output.get("name")):
            if stream == "stdout":
                yield code_block("text", "".join(output.text for output in outputs))
            elif stream is None:
                yield from (self._output(output.data, myst) for output in outputs)

    def _output(self, data: dict[str, Any], myst: str) -> str:
        if MIME not in data:
            if set(data) != {"text/plain"}:
                raise PublishingError(
                    f"{self._name}: an output of type {', '.join(data)} cannot be typeset. "
                    "Show tables and figures with lifetest.display.show"
                )
            return code_block("text", data["text/plain"])
        block = data[MIME]
        match block["kind"]:
            case "text":
                return str(block["markdown"])
            case "values":
                return fill(myst, block["values"])
            case "warning":
                style = {"class": "warning"}
                return directive("admonition", block["title"], block["markdown"], **style)
            case "table":
                table = directive("table", block["caption"], block["markdown"], name=block["label"])
                if not (block["folded"] and self._can_fold):
                    return table
                title = re.split(r"(?<=[.:]) ", block["caption"], maxsplit=1)[0].rstrip(".:")
                return directive("dropdown", f"Table: {title}", table, class_container="long-table")
            case "figure":
                path = self._save(f"{self._name}-{next(self._figures)}.svg", block["svg"])
                alt, label = one_line(block["alt"]), block["label"]
                caption = " ".join(block["caption"].split())
                return directive("figure", path, caption, name=label, alt=alt)
            case "download":
                path = self._save(block["name"], block["content"])
                return f"{block['description']}: {{download}}`{block['name']} <{path}>`."
        return ""

    def _save(self, name: str, content: str) -> str:
        (self._folder / "generated").mkdir(exist_ok=True)
        (self._folder / "generated" / name).write_text(content, encoding="utf-8")
        return f"generated/{name}"
