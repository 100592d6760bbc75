"""Spreading work over a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 5.0  # between looks at a cluster that returns nothing
MAX_SUBMITTED = 2000  # bounds what the scheduler and the workers hold

logger = logging.getLogger(__name__)


def finish_on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Generator[tuple[int, Result], None, None]:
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
