"""The latest release, run in a process of its own, so that a benchmark can stand beside it."""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import cloudpickle
from loky import ProcessPoolExecutor

RELEASE = "45acb2b"
PACKAGES = ("ibm", "odes", "inference", "scenarios")


def source(commit: str = RELEASE) -> Path:
    """A folder with that commit's packages. It is kept, and with it Numba's compiled code."""
    folder = Path(tempfile.gettempdir()) / f"mesa-foodweb-{commit}"
    if not folder.exists():
        command = ["git", "archive", commit, *PACKAGES]
        archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
        staging = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(staging, filter="data")
        staging.rename(folder)
    return folder


@contextmanager
def released(commit: str = RELEASE) -> Iterator[Callable[..., Any]]:
    """Gives ``call(function, *arguments)``, which runs a function against the release.

    The function must import what it needs of the packages in its own body, and take and return
    plain data, arrays or DataFrames.
    """
    folder = str(source(commit))
    with ProcessPoolExecutor(1, initializer=lambda: sys.path.insert(0, folder)) as process:

        def call(function: Callable[..., Any], *arguments: object) -> Any:
            # By value, because the function's own module may import what the release lacks.
            module = sys.modules[function.__module__]
            cloudpickle.register_pickle_by_value(module)
            try:
                job = cloudpickle.dumps((function, arguments))
            finally:
                cloudpickle.unregister_pickle_by_value(module)
            return process.submit(_run, job).result()

        yield call


def _run(job: bytes) -> Any:
    function, arguments = cloudpickle.loads(job)
    return function(*arguments)
