"""Spreading work over the cores of this machine, or over a Dask cluster.

Loky's workers, unlike those of ``multiprocessing``, never run the user's script again. So they
need no ``if __name__ == "__main__"`` guard, and they take functions defined in a notebook.
"""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from functools import cache, partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import loky
import psutil
from threadpoolctl import threadpool_limits

from ibm.checks import whole_number
from ibm.memory import free_memory

Item = TypeVar("Item")
Value = TypeVar("Value")

MAX_JOBS = 512
BYTES_PER_WORKER = 300_000_000  # Python, Mesa and Numba
MAX_DEATHS = 3  # of local workers, with nothing finished in between
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 5.0  # between looks at a cluster that returns nothing
MAX_SUBMITTED = 2000  # bounds what a cluster's scheduler and workers hold

logger = logging.getLogger(__name__)


def job_count(jobs: int | None, bytes_each: int = 0) -> int:
    """The number of processes that ``jobs`` asks for: by default, as cores and memory allow."""
    if jobs is None:
        fit = free_memory() // (BYTES_PER_WORKER + bytes_each)
        return max(1, min(loky.cpu_count(), fit, MAX_JOBS))
    return whole_number("jobs", jobs, 1, MAX_JOBS)


def parallel_map(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> list[Value]:
    """The results of `as_finished` in the items' order. ``progress`` is called with 1 for each."""
    results = {}
    with as_finished(function, list(items), jobs) as finished:
        for index, result in finished:
            results[index] = result
            if progress is not None:
                progress(1)
    return [results[index] for index in range(len(results))]


def as_finished(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    jobs: int | None,
    scheduler: str | None = None,
) -> "closing[Generator[tuple[int, Value], None, None]]":
    """Each item's index and result as it finishes. Leaving the ``with`` block ends the work.

    Args:
        function: It is called again for an item whose worker died. Its errors come as they are.
        items: They and the results must pickle.
        jobs: The number of local processes, as for `job_count`. One means this process.
        scheduler: The address of a Dask scheduler to use in their place.

    Raises:
        ChildProcessError: Workers kept dying.
        ConnectionError: The scheduler cannot be reached, or is lost.
    """
    jobs = min(job_count(jobs), len(items))
    if scheduler is not None and items:
        return closing(_on_cluster(function, items, scheduler))
    return closing(_in_pool(function, items, jobs) if jobs > 1 else _here(function, items))


def _here(
    function: Callable[[Item], Value], items: Sequence[Item]
) -> Generator[tuple[int, Value], None, None]:
    for index, item in enumerate(items):
        # As in a worker, since the number of threads can change the last digits of a fit.
        with threadpool_limits(1):
            result = function(item)
        yield index, result


def _in_pool(
    function: Callable[[Item], Value], items: Sequence[Item], jobs: int
) -> Generator[tuple[int, Value], None, None]:
    """A death breaks the whole pool, so a new one takes what is left."""
    left, deaths = dict(enumerate(items)), 0
    while left:
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_start_worker, initargs=(os.getpid(),), env=ONE_THREAD
        )
        try:
            for index, result in _unordered(partial(pool.submit, function), dict(left), 2 * jobs):
                del left[index]
                deaths = 0
                yield index, result
        except loky.process_executor.TerminatedWorkerError:
            if (deaths := deaths + 1) == MAX_DEATHS:
                raise ChildProcessError(
                    f"a worker process died {MAX_DEATHS} times in a row; the usual cause is a "
                    "lack of memory, so try fewer jobs"
                ) from None
        finally:
            pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """End this worker when its parent ends, since a killed parent cannot."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(1)


def _on_cluster(
    function: Callable[[Item], Value], items: Sequence[Item], address: str
) -> Generator[tuple[int, Value], None, None]:
    """Dask itself repeats the work of a worker that dies."""
    client = _client(address)
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    # Workers may sit in a batch queue for hours, so having none is no error.
    warn_once = cache(partial(logger.warning, "The Dask scheduler at %s has no workers; waiting."))

    def look_for_workers() -> None:
        if not client.nthreads():
            warn_once(address)

    try:
        submit = partial(client.submit, function, pure=False)
        yield from _unordered(submit, dict(enumerate(items)), MAX_SUBMITTED, look_for_workers)
    except KilledWorker:
        raise ChildProcessError(
            f"the workers of {address} kept dying on one task; see their logs, and check their "
            "memory and their time limit"
        ) from None
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
            raise ConnectionError(f"lost the Dask scheduler at {address}") from None
        if isinstance(error, ImportError) or "deserializ" in str(error):
            raise ValueError(
                f"the cluster at {address} cannot load the task; install the same version of "
                "mesa-foodweb for its scheduler and all its workers"
            ) from error
        raise
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _client(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        # Given no address, Dask would start a cluster of its own.
        raise ValueError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask. In the project’s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{address!r} is not the address of a Dask scheduler: {error}") from None


def _unordered(
    submit: Callable[[Item], Any],
    items: Mapping[int, Item],
    most: int,
    when_idle: Callable[[], None] = lambda: None,
) -> Iterator[tuple[int, Any]]:
    """Only ``most`` are under way at once, or results could pile up faster than they are saved."""
    waiting, running, finished = iter(items.items()), dict[Any, int](), SimpleQueue[Any]()
    while True:
        for index, item in islice(waiting, most - len(running)):
            running[future := submit(item)] = index
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=PATIENCE_SECONDS)
        except Empty:
            when_idle()
        else:
            yield running.pop(future), future.result()
