"""Against a real scheduler and three worker processes, all on the loopback address."""

import json
import socket
import subprocess
from types import SimpleNamespace

import pytest

from scenarios import experiment, load_scenario, plan, workers
from scenarios.ensembles import open_sweep, running, sweep

distributed = pytest.importorskip("distributed")

VARY = {"immigration_rate": [0.01, 0.001]}
BAY = """
steps = 10
random_web = { species = 12, connectance = 0.12 }
habitat = { map = "bay.asc", magnify = 8 }
drivers.sun = { parameter = "synthesis", file = "sun.csv", every = 5, amplitude = 0.5 }
"""
OWN = """
steps = 8
parameters.size = 8
web = { vole = ["grass"], stoat = ["vole"] }
heritable.vole.wariness = { start = 0.5, mutation = 0.1, min = 0, max = 1 }
rules.vole.move = "mine.py:wary"
"""
MINE = """
from ibm import Predator

def wary(me, cell, fear=1):
    return 1 - fear * me.wariness * (cell.enemies > 0)

class Patient(Predator):
    def hunt(self, prey):
        return self.energy < 10 and super().hunt(prey)
"""
SCHEDULER = """
import asyncio, sys
from distributed import Scheduler

async def serve():
    async with Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
        scheduler_file=sys.argv[1],
    ) as scheduler:
        await scheduler.finished()

asyncio.run(serve())
"""
WORKER = ("-m", "distributed.cli.dask_worker", "--host", "127.0.0.1", "--nthreads", 1)
PRIVATE = ("--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.2)


@pytest.fixture
def dask(tmp_path, start_python, wait_for):
    """A scheduler, and a way to add workers. They have a working folder of their own."""
    home = tmp_path / "cluster"
    home.mkdir()
    quiet = {"cwd": home, "stderr": subprocess.DEVNULL}
    scheduler = start_python("-c", SCHEDULER, "scheduler.json", **quiet)
    file = home / "scheduler.json"
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]
    return SimpleNamespace(
        address=address,
        scheduler=scheduler,
        home=home,
        add_worker=lambda: start_python(
            *WORKER, *PRIVATE, "--local-directory", home, address, **quiet
        ),
    )


def check_own_code(folder, contents, address):
    """Rules and classes from a file that no worker has, and a rule as a notebook defines one."""
    (folder / "mine.py").write_text(MINE)
    exec("def shy(me, partner): return me.random", notebook := {"__name__": "__main__"})
    scenarios = []
    for text in (OWN, f'{OWN}classes.stoat = "mine.py:Patient"'):
        (folder / "own.toml").write_text(text)
        own = load_scenario("own.toml").with_code_loaded()
        scenarios.append(own.changed(rules={**own.rules, "stoat": {"mate": notebook["shy"]}}))
    (folder / "mine.py").unlink()

    def files(scenario, **options):
        out = folder / f"{scenario.engine}-{len(list(folder.iterdir()))}"
        sweep(scenario, {"rules.vole.fear": [-1, 1]}, out=out, **options)
        return contents(out)

    compiled, agents = scenarios
    assert files(compiled, jobs=1) == files(compiled, scheduler=address)
    assert files(agents, jobs=1) == files(agents, jobs=2) == files(agents, scheduler=address)


def test_a_cluster_gives_the_local_result_after_killed_workers_ctrl_c_and_kill_9(
    dask, tiny, tmp_path, contents, foodweb, monkeypatch, survives_faults
):
    """One test, since starting a cluster is most of the cost."""
    monkeypatch.chdir(tmp_path)
    ours = [dask.add_worker() for _ in range(3)]
    with distributed.Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(3, timeout=120)

    def run(out, **options):
        return sweep(tiny, VARY, replicates=10, out=out, **options)

    def after_three_runs(action):
        done = []
        return lambda ticks: done.append(ticks) or (len(done) == 3 and action())

    run("local", jobs=1)
    run("remote", scheduler=dask.address)
    assert contents(tmp_path / "remote") == contents(tmp_path / "local")

    for out, options in (("here", ("--jobs", 1)), ("there", ("--scheduler", dask.address))):
        assert foodweb("study", "growth", "--quick", "--out", out, *options).status == 0
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert not list(dask.home.rglob("*.csv"))

    here, there = (
        plan("hare-lynx", samples=16, noise=[0.3, 0.5, 0.7], surveys=4, **options)
        for options in ({"jobs": 1}, {"scheduler": dask.address})
    )
    assert there.designs.equals(here.designs)

    here, there = (
        experiment(tiny, harvest={"herbivore": 0.1}, replicates=2, **options)
        for options in ({"jobs": 1}, {"scheduler": dask.address})
    )
    assert there.effects.equals(here.effects)

    (tmp_path / "sun.csv").write_text("light\n1\n3\n")
    (tmp_path / "bay.asc").write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 0")
    (tmp_path / "bay.toml").write_text(BAY)
    bay = load_scenario("bay.toml")
    for name in ("sun.csv", "bay.asc"):  # The workers have no such files.
        (tmp_path / name).unlink()
    for out, options in (("bay-here", {"jobs": 1}), ("bay-there", {"scheduler": dask.address})):
        sweep(bay, {"destroy": [0.5]}, replicates=2, maps=True, out=out, **options)
    assert contents(tmp_path / "bay-there", "replicate-*") == contents(
        tmp_path / "bay-here", "replicate-*"
    )

    check_own_code(tmp_path, contents, dask.address)

    with monkeypatch.context() as patch:
        patch.setattr(running, "version", lambda _: "99")
        with pytest.raises(ValueError, match=r"a worker has mesa-foodweb .* this machine has 99"):
            run("other-version", scheduler=dask.address)

    # With few submitted at a time, work is certain to be left when a process is killed.
    monkeypatch.setattr(workers, "MAX_SUBMITTED", 6)
    run("worker-killed", scheduler=dask.address, progress=after_three_runs(ours[0].kill))
    assert ours[0].wait(timeout=60) != 0
    assert contents(tmp_path / "worker-killed") == contents(tmp_path / "local")

    survives_faults("--scheduler", dask.address, kill_a_worker=lambda _: ours[1].kill())

    monkeypatch.setattr(workers, "CONNECT_SECONDS", 3)
    with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
        run("lost", scheduler=dask.address, progress=after_three_runs(dask.scheduler.kill))
    assert 3 <= len(open_sweep("lost").table) < 20
    run("lost", jobs=1)
    assert contents(tmp_path / "lost") == contents(tmp_path / "local")


def test_a_scheduler_without_workers_is_reported_and_waited_for(dask, monkeypatch):
    warnings = []

    def add_a_worker(*message):
        warnings.append(message)
        dask.add_worker()

    monkeypatch.setattr(workers.logger, "warning", add_a_worker)
    with workers.as_finished(abs, [-3, -4], None, dask.address) as finished:
        assert dict(finished) == {0: 3, 1: 4}
    assert len(warnings) == 1
    assert "has no workers" in warnings[0][0]


def test_an_unreachable_scheduler_is_a_clear_error(tiny, tmp_path, foodweb, monkeypatch, contents):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    sweep(tiny, out=tmp_path, jobs=1)
    before = contents(tmp_path, "*.csv")
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unserved.getsockname()[1]}"
        options = ("--size", 12, "--steps", 40, "--replicates", 2, "--scheduler", address)
        result = foodweb("sweep", "two-species", *options, "--out", tmp_path)
    assert result.status == 2
    assert f"cannot reach the Dask scheduler at {address}" in result.err
    assert contents(tmp_path, "*.csv") == before


@pytest.mark.parametrize("address", ["", "pigeon://127.0.0.1"])
def test_a_wrong_address_is_refused_and_leaves_the_folder_free(address, tiny, tmp_path):
    with pytest.raises(ValueError, match="address"):
        sweep(tiny, out=tmp_path, scheduler=address)
    assert len(sweep(tiny.changed(seed=5), out=tmp_path).table) == 1
