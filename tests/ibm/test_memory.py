import pytest

from ibm import FoodWeb, FoodWebModel, memory
from scenarios.ensembles import local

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
    monkeypatch.setattr(local.loky, "cpu_count", lambda: 64)

    assert memory.free_memory() == 700_000_000
    assert (local.job_count(None), local.job_count(None, 10**8), local.job_count(8)) == (2, 1, 8)
    with pytest.raises(ValueError, match=r"0\.7 GB is free"):
        FoodWebModel(FoodWeb({"hare": ["grass"]}), size=5000)
