"""Run a notebook with nbgrader's executor, so that a cell can lose only its own marks."""

import logging
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbgrader import utils
from nbgrader.preprocessors import Execute

from vollab.assignments._sources import cell_name, is_test
from vollab.assignments._submissions import printable

MOST_KERNELS = 8  # for one notebook, which bounds the time that it can take

# The kernel sees only these of the instructor's variables, which may hold passwords.
_INHERITED = (
    "PATH", "PYTHONPATH", "PYTHONUSERBASE", "LD_LIBRARY_PATH", "CONDA_PREFIX", "LANG", "LC_ALL",
    "HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "SYSTEMROOT", "TEMP", "TMP", "TMPDIR",
    "XDG_CACHE_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES",
)  # fmt: skip

# exit() would end the kernel a moment later, during another task's cell.
_PRELUDE = """
get_ipython().ask_exit = lambda: None
if __import__("sys").platform == "linux":
    import contextlib, resource
    with contextlib.suppress(ValueError):  # a lower limit is in force
        resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))
"""

_SILENT = logging.Logger("grading", logging.CRITICAL + 1)


@dataclass
class Run:
    """The marks of each test that ran, and what went wrong in each cell that failed."""

    marks: dict[str, float] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _Executor(Execute):
    def output(self, outs: list, msg: dict, display_id: str | None, cell_index: int) -> Any:
        # Printing can fill the grader's memory, and nbgrader would count a warning as a failure.
        if msg["msg_type"] in ("error", "execute_result") and len(outs) < 100:
            return super().output(outs, msg, None, cell_index)
        return None


@contextmanager
def _kernel(notebook: NotebookNode, student: str, timeout: int) -> Iterator[_Executor]:
    """A kernel of this Python in an empty folder, killed with its children afterwards."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "work", student, "assignment")  # as in `graded_student`
        folder.mkdir(parents=True)
        manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(Path(scratch, "kernel.json")),
            log=_SILENT,
        )
        executor = _Executor(
            timeout=timeout,
            iopub_timeout=timeout,
            interrupt_on_timeout=False,
            shutdown_kernel="immediate",
            log=_SILENT,
        )
        executor.nb, executor.km = notebook, manager
        executor.reset_execution_trackers()
        environment = {name: os.environ[name] for name in _INHERITED if name in os.environ} | {
            "NBGRADER_EXECUTION": "autograde",
            "IPYTHONDIR": str(Path(scratch, "ipython")),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
        }
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with executor.setup_kernel(cleanup_kc=True, cwd=str(folder), env=environment, **quiet):
            yield executor


def run_notebook(notebook: NotebookNode, student: str, timeout: int) -> Run:
    """Run the code cells in order, each for at most ``timeout`` seconds.

    A cell that hangs or kills the kernel is left out, and the others run again in a new kernel.
    A hung kernel is killed rather than interrupted, since code can ignore an interrupt.
    """
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [nbformat.v4.new_code_cell(_PRELUDE), *cells]
    run, pending = Run(), dict(enumerate(notebook.cells))
    for _ in range(MOST_KERNELS):
        with _kernel(notebook, student, timeout) as executor:
            for index, cell in list(pending.items()):
                name = cell.metadata.get("student_cell") or cell_name(cell)
                try:
                    executor.execute_cell(cell, index)
                except (CellTimeoutError, DeadKernelError) as error:
                    hung = isinstance(error, CellTimeoutError)
                    what = f"ran for over {timeout} s" if hung else "ended the kernel"
                    run.errors[name] = f"The cell {what}."
                    run.notes.append(f"Left out {name}, which {what}.")
                    del pending[index]
                    break
                _record(cell, name, run)
                if is_test(cell):
                    del pending[index]
            else:
                return run
        if not any(map(is_test, pending.values())):
            return run
    run.notes.append(f"Stopped after {MOST_KERNELS} kernels; the later tests did not run.")
    return run


def _record(cell: NotebookNode, name: str, run: Run) -> None:
    errors = [output for output in cell.outputs if output.output_type == "error"]
    if errors and errors[0].ename == "NameError" and cell.metadata.get("follows_a_blank"):
        run.errors[name] = "No answer."
    elif errors:
        run.errors[name] = printable(f"{errors[0].ename}: {errors[0].evalue}"[:500])
    if is_test(cell):
        cell.outputs = errors or cell.outputs[-1:]  # nbgrader reads a value as partial credit
        try:
            run.marks[name] = float(utils.determine_grade(cell)[0] or 0)
        except (ValueError, KeyError):
            run.errors[name] = "The test gave a value that is not a mark."
