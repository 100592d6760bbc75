import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from scenarios import load_scenario

FOODWEB = "from scenarios.cli.main import run; run()"


@pytest.fixture
def tiny():
    return load_scenario("two-species").changed(size=12, steps=40)


@pytest.fixture
def contents():
    """Every file of a folder, by its place in it."""

    def read(folder, pattern="*"):
        files = (path for path in folder.rglob(pattern) if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read


@pytest.fixture
def wait_for():
    """Poll for a condition. The limit only matters when a test fails."""

    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)
        return found

    return wait


def answer_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start_python():
    """Start Python in a process group of its own. All that it starts ends with the test."""
    started = []

    def start(*arguments, **options):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            start_new_session=True,
            # A shell's background job ignores Ctrl-C, and its children would inherit that.
            preexec_fn=answer_ctrl_c if os.name == "posix" else None,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            text=True,
            **options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        if process.poll() is None:
            for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.communicate()


@pytest.fixture
def all_ended():
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return lambda processes: all(map(ended, processes))


@pytest.fixture
def survives_faults(tmp_path, foodweb, start_python, wait_for, all_ended, contents):
    """Check that a sweep with these options loses a worker, meets Ctrl-C and is killed unharmed."""
    if sys.platform == "win32":
        pytest.skip("sends POSIX signals")
    sweep = ("sweep", "two-species", "--size", 8, "--steps", 40, "--engine", "agents")
    out, calm = tmp_path / "troubled", tmp_path / "calm"

    def saved():
        return [int(path.stem.partition("-")[2]) for path in out.glob("runs/replicate-*.csv")]

    def wait_for_runs(count):
        wanted = len(saved()) + count
        wait_for(lambda: len(saved()) >= wanted)

    def started(options):
        endless = (*sweep, *options, "--replicates", 2000, "--out", out)
        command = start_python("-c", FOODWEB, *endless, stderr=subprocess.PIPE)
        wait_for_runs(1)
        return command

    def check(*options, kill_a_worker):
        command = started(options)
        kill_a_worker(psutil.Process(command.pid))
        wait_for_runs(6)  # more than were under way
        children = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)
        errors = command.communicate(timeout=120)[1]
        assert command.returncode == 130 and "Run the same command to resume" in errors

        command = started(options)
        children += psutil.Process(command.pid).children(recursive=True)
        command.kill()
        command.communicate(timeout=120)
        wait_for(lambda: all_ended(children))

        rest = ("--replicates", max(saved()) + 1, "--jobs", 1, "--engine", "compiled")
        assert [foodweb(*sweep, *rest, "--out", each).status for each in (out, calm)] == [0, 0]
        assert contents(out) == contents(calm)

    return check
