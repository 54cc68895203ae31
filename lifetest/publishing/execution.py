"""Run notebooks with papermill, on this interpreter, leaving no kernel behind."""

import copy
import logging
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from lifetest.display.show import MIME
from lifetest.errors import PublishingError
from lifetest.resources import PACKAGE

# Papermill logs every failure that it also raises.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class Runner:
    """Executes notebooks, from any number of threads, with `folder` as their working folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._kernels: list[Any] = []
        self._stopped = False

    def run(self, name: str, notebook: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
        try:
            executed: NotebookNode = papermill.execute_notebook(
                copy.deepcopy(notebook),
                None,
                parameters=dict(parameters),
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=self._manager_class(),
            )
        except papermill.PapermillExecutionError as error:
            lines = error.source.strip().splitlines()
            excerpt = "".join(f"\n    {line}" for line in lines[:6] + ["…"] * (len(lines) > 6))
            raise PublishingError(
                f"{name}: code cell {error.exec_count} failed with {error.ename}: "
                f"{error.evalue}{excerpt}"
            ) from None
        except (DeadKernelError, RuntimeError) as error:
            raise PublishingError(f"{name}: the kernel stopped ({error})") from None
        return _without_run_details(executed)

    def stop(self) -> None:
        """Kill every kernel, and let no other start."""
        self._stopped = True
        for process in self._kernels:
            process.kill()
            process.wait()

    def _manager_class(self) -> type[AsyncKernelManager]:
        runner = self
        environment = os.environ | {
            # Chapters run side by side, and one thread also keeps sums in a fixed order.
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
            # The user's IPython start-up files must not change the book.
            "IPYTHONDIR": str(self._folder / "ipython"),
        }
        # The kernel must import this very package, however it was found.
        launch = (
            f"import sys; sys.path.append({str(PACKAGE.parent)!r}); "
            "from ipykernel.kernelapp import launch_new_instance as start; start()"
        )

        class OwnInterpreter(AsyncKernelManager):
            """Ignores the installed kernels: the one called python3 may be another Python's."""

            @property
            def kernel_spec(self) -> KernelSpec:
                argv = [sys.executable, "-c", launch, "-f", "{connection_file}"]
                return KernelSpec(argv=argv, language="python")

            async def _async_launch_kernel(self, kernel_cmd: list[str], **kw: Any) -> None:
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                kw |= {"cwd": runner._folder, "env": environment, **quiet}
                await super()._async_launch_kernel(kernel_cmd, **kw)
                runner._kernels.append(self.provisioner.process)  # type: ignore[union-attr]
                if runner._stopped:
                    runner.stop()

        return OwnInterpreter


def _without_run_details(notebook: NotebookNode) -> NotebookNode:
    """Drop clock times and paths, so that equal results give equal files."""
    notebook.metadata["papermill"] = {"parameters": notebook.metadata.papermill.parameters}
    for position, cell in enumerate(notebook.cells):
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.id = f"injected-{position}"
    return notebook


def printed_warnings(notebook: NotebookNode) -> list[str]:
    """What the cells wrote to standard error."""
    return [
        output.text.strip()
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    ]


def for_readers(notebook: NotebookNode) -> NotebookNode:
    """A copy without what only the publisher needs."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        cell.metadata.pop("lifetest", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(MIME, None)
    return notebook
