from contextlib import contextmanager

import psutil
import pytest

from ibm import FoodWeb, FoodWebModel, memory, simulate
from scenarios import workers

JOB = "slurm/uid_7/job_42"
LAYOUTS = {
    "cgroups 2": (
        f"0::/{JOB}/step_0/task_0\n",
        {
            f"{JOB}/step_0/task_0/memory.max": "max\n",
            f"{JOB}/memory.max": "800000000\n",
            f"{JOB}/memory.stat": "anon 100000000\nfile 600000000\n",
        },
    ),
    "cgroups 1": (
        f"5:cpu,cpuacct:/\n4:memory:/{JOB}\n0::/\n",
        {
            "memory/memory.limit_in_bytes": "9223372036854771712\n",
            f"memory/{JOB}/memory.limit_in_bytes": "750000000\n",
            f"memory/{JOB}/memory.stat": "rss 1\ntotal_rss 50000000\n",
        },
    ),
    "a container that hides its path": ("0::/docker/f00\n", {"memory.max": "700000000\n"}),
}


@pytest.mark.parametrize(("membership", "files"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_jobs_limit_bounds_worlds_and_workers(membership, files, tmp_path, monkeypatch):
    for name, text in {"self": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 64)

    assert memory.free_memory() == 700_000_000
    assert (workers.job_count(None), workers.job_count(None, 10**8), workers.job_count(8)) == (
        2,
        1,
        8,
    )
    with pytest.raises(ValueError, match=r"0\.7 GB is free"):
        FoodWebModel(FoodWeb({"hare": ["grass"]}), size=5000)


@contextmanager
def limited(name, usage, room):
    """As under ``ulimit``, with this many bytes left."""
    if not hasattr(psutil, name):
        pytest.skip("this system has no such limit")
    process, kind = psutil.Process(), getattr(psutil, name)
    before = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), usage) + room, before[1]))
    try:
        yield
    finally:
        process.rlimit(kind, before)


@pytest.mark.parametrize(
    ("name", "usage", "flag"), [("RLIMIT_AS", "vms", "-v"), ("RLIMIT_DATA", "data", "-d")]
)
@pytest.mark.parametrize(
    ("engine", "size", "steps"), [("compiled", 4000, 1), ("agents", 500, 1), ("compiled", 4, 10**6)]
)
def test_a_limit_on_the_process_refuses_what_cannot_fit(name, usage, flag, engine, size, steps):
    web = FoodWeb({"hare": ["grass"]})
    with limited(name, usage, 400_000_000):
        with pytest.raises(ValueError, match=rf"0\.3 GB is free .*\(ulimit {flag}\)"):
            simulate(web, steps, seed=1, engine=engine, size=size)
        assert FoodWebModel(web, size=1000).landscape().shape == (1000, 1000)


def test_a_limit_on_each_process_does_not_bound_their_number(monkeypatch):
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 2)
    unlimited = workers.job_count(None)
    with limited("RLIMIT_AS", "vms", 400_000_000):
        assert workers.job_count(None) == unlimited


def test_a_system_without_such_limits_is_asked_for_its_free_memory(monkeypatch):
    for name in ("RLIMIT_AS", "RLIMIT_DATA", "RLIM_INFINITY"):
        monkeypatch.delattr(psutil, name, raising=False)
    with pytest.raises(ValueError, match=r"GB is free$"):
        memory.require_memory(10**15, "a run")
