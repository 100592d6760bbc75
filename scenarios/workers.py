"""Spreading work over the cores of this machine, or over a Dask cluster.

Loky's workers, unlike those of ``multiprocessing``, never run the user's script again. So they
need no ``if __name__ == "__main__"`` guard, and they take functions defined in a notebook.
"""

import logging
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import loky
import psutil
from threadpoolctl import threadpool_limits

from ibm.memory import free_memory
from ibm.parameters import whole_number

Item = TypeVar("Item")
Value = TypeVar("Value")

MAX_JOBS = 512
BYTES_PER_WORKER = 300_000_000  # Python, Mesa and Numba
MAX_DEATHS = 3  # of workers, while one item is being worked on
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 5.0  # between looks at a cluster that returns nothing
MAX_SUBMITTED = 2000  # bounds what the scheduler and the workers hold

logger = logging.getLogger(__name__)


def parallel_map(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> list[Value]:
    """``[function(item) for item in items]``, in several processes.

    Args:
        function: It is called again for an item whose worker died.
        items: They and the results must pickle.
        jobs: The number of processes; by default one for each core, as far as memory allows.
            One means this process.
        progress: Called with 1 as each item finishes.

    Raises:
        ChildProcessError: Workers kept dying. Any error of ``function`` is raised as it is.
    """
    results = {}
    with closing(finish_locally(function, list(items), jobs)) as finished:
        for index, result in finished:
            results[index] = result
            if progress is not None:
                progress(1)
    return [results[index] for index in range(len(results))]


def job_count(jobs: int | None, bytes_each: int = 0) -> int:
    """The number of processes that ``jobs`` asks for: by default, as cores and memory allow."""
    if jobs is None:
        fit = free_memory() // (BYTES_PER_WORKER + bytes_each)
        return max(1, min(loky.cpu_count(), fit, MAX_JOBS))
    return whole_number("jobs", jobs, 1, MAX_JOBS)


def finish_locally(
    function: Callable[[Item], Value], items: Sequence[Item], jobs: int | None
) -> Generator[tuple[int, Value], None, None]:
    """Each item's index and result as it finishes. Closing the generator ends the workers."""
    jobs = min(job_count(jobs), len(items))
    if jobs <= 1:
        for index, item in enumerate(items):
            # As in a worker, since the number of threads can change the last digits of a fit.
            with threadpool_limits(1):
                result = function(item)
            yield index, result
        return

    waiting, deaths = deque(range(len(items))), Counter[int]()
    while waiting:
        with _pool(jobs) as pool:
            lost = yield from _until_a_death(pool, jobs, function, items, waiting)
        deaths.update(lost)
        waiting.extendleft(lost)
        if any(deaths[index] >= MAX_DEATHS for index in lost):
            raise ChildProcessError(
                f"a worker process died {MAX_DEATHS} times on the same task; the usual cause is "
                "a lack of memory, so try fewer jobs"
            )


def _until_a_death(
    pool: Executor,
    jobs: int,
    function: Callable[[Item], Value],
    items: Sequence[Item],
    waiting: deque[int],
) -> Generator[tuple[int, Value], None, list[int]]:
    """Work through ``waiting``, and return the items that were under way if a worker dies."""
    running: dict[Future[Value], int] = {}
    lost: list[int] = []
    while running or (waiting and not lost):
        # No more than one item a worker, so that a death is held against few.
        while waiting and not lost and len(running) < jobs:
            index = waiting.popleft()
            try:
                with _interrupts_held():
                    running[pool.submit(function, items[index])] = index
            except BrokenExecutor:
                lost.append(index)
        done = wait(running, return_when=FIRST_COMPLETED).done
        # Results come before errors, so that an error loses no finished work.
        for future in sorted(done, key=lambda future: future.exception() is not None):
            index = running.pop(future)
            if isinstance(future.exception(), loky.process_executor.TerminatedWorkerError):
                lost.append(index)
            else:
                yield index, future.result()
    return lost


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    threads_before = set(threading.enumerate())
    pool = loky.ProcessPoolExecutor(
        jobs, initializer=_start_worker, initargs=(os.getpid(),), env=ONE_THREAD
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
        # Loky does not wait for the thread that frees its queue's semaphores. If Python exits
        # in the middle of that, it warns of a leak.
        for thread in set(threading.enumerate()) - threads_before:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in here inherit the block, so Ctrl-C cannot break into their imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """End this worker when its parent ends, since a killed parent cannot."""
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)


def finish_on_cluster(
    function: Callable[[Item], Value], items: Sequence[Item], address: str
) -> Generator[tuple[int, Value], None, None]:
    """Each item's index and result as it finishes. Dask repeats the work of a worker that dies.

    Raises:
        ConnectionError: The scheduler cannot be reached, or is lost.
        ChildProcessError: Workers kept dying on one item.
    """
    if not items:
        return
    with _client(address) as client:
        waiting = iter(enumerate(items))
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            for index, item in islice(waiting, MAX_SUBMITTED - len(running)):
                with _explained(client, address):
                    future = client.submit(function, item, pure=False, priority=-index)
                running[future] = index
                future.add_done_callback(finished.put)
            if not running:
                return
            with _explained(client, address):
                future = _next_finished(finished, client, address)
                result = future.result()
            index = running.pop(future)
            future.release()
            yield index, result


@contextmanager
def _client(address: str) -> Iterator[Any]:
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
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{address!r} is not the address of a Dask scheduler: {error}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _next_finished(finished: "SimpleQueue[Any]", client: Any, address: str) -> Any:
    warned = False
    while True:
        with suppress(Empty):
            return finished.get(timeout=PATIENCE_SECONDS)
        # Workers may sit in a batch queue for hours, so having none is no error.
        if not client.nthreads() and not warned:
            logger.warning("The Dask scheduler at %s has no workers; waiting for one.", address)
            warned = True


@contextmanager
def _explained(client: Any, address: str) -> Iterator[None]:
    """Turn Dask's failures into errors that say what to do."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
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
