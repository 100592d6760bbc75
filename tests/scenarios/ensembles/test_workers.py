import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from scenarios.workers import parallel_map

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# No main guard, as in many users' scripts.
SLEEPERS = """
import pathlib, sys, time
from scenarios.workers import parallel_map

def sleep(name):
    pathlib.Path(sys.argv[1], name).touch()
    time.sleep(600)

try:
    parallel_map(sleep, ["a.started", "b.started"], jobs=2)
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_results_keep_their_order_and_workers_have_one_thread(monkeypatch):
    def work(number):
        time.sleep(0.2 if number == 0 else 0)
        return number**2, os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    ticks = []
    squares, pids, threads = zip(
        *parallel_map(work, range(6), jobs=2, progress=ticks.append), strict=True
    )
    assert squares == (0, 1, 4, 9, 16, 25)
    assert ticks == [1] * 6
    assert set(threads) == {"1"}
    assert os.getpid() not in pids
    assert not any(map(psutil.pid_exists, pids))


def test_one_job_or_one_item_needs_no_worker():
    assert parallel_map(lambda _: os.getpid(), "ab", jobs=1) == [os.getpid()] * 2
    assert parallel_map(lambda _: os.getpid(), "a") == [os.getpid()]
    assert parallel_map(str, []) == []


def test_an_error_comes_back_as_it_is():
    with pytest.raises(ValueError, match="invalid literal"):
        parallel_map(int, ["1", "one"], jobs=2)


def test_the_work_of_dead_workers_is_repeated_as_long_as_some_gets_done(tmp_path):
    def die_once(number):
        if number % 10 == 0 and not (marker := tmp_path / str(number)).exists():
            marker.touch()
            os._exit(1)
        return number

    assert parallel_map(die_once, range(1, 31), jobs=2) == list(range(1, 31))
    assert len(list(tmp_path.iterdir())) == 3


def test_workers_that_keep_dying_give_an_error():
    with pytest.raises(ChildProcessError, match="died 3 times"):
        parallel_map(os._exit, [1, 1], jobs=2)


@pytest.mark.parametrize("jobs", [0, -1, 1.5, 10**6, "2"])
def test_jobs_out_of_range_are_refused(jobs):
    with pytest.raises(ValueError, match="jobs must be a whole number"):
        parallel_map(str, [1], jobs=jobs)


@posix_only
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_no_worker_outlives_its_script(how, tmp_path, start_python, wait_for, all_ended):
    (tmp_path / "script.py").write_text(SLEEPERS)
    script = start_python(tmp_path / "script.py", tmp_path, stderr=subprocess.PIPE)
    wait_for(lambda: len(list(tmp_path.glob("*.started"))) == 2)
    children = psutil.Process(script.pid).children(recursive=True)
    assert len(children) >= 2
    if how == "ctrl-c":
        os.killpg(script.pid, signal.SIGINT)
    else:
        script.kill()
    errors = script.communicate(timeout=120)[1]
    wait_for(lambda: all_ended(children))
    if how == "ctrl-c":
        assert script.returncode == 130 and "Traceback" not in errors
