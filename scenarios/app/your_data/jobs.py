"""Running commands on an upload in a child process, which can be stopped whatever it is doing."""

import contextlib
import os
import pickle
import queue
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import psutil
import solara

from inference.paths import EXAMPLES
from inference.reading import Answer, Preview
from inference.showing.report import Report
from scenarios.app.server import MAX_UPLOAD_BYTES

WORKER = "scenarios.cli.app_worker"
SECONDS_BETWEEN_LOOKS = 0.1
DIED = "The work ended early, perhaps for lack of memory. Try fewer species or rows."

Updates = queue.SimpleQueue[dict[str, Any]]

MAX_REPLIES_KEPT = 20


class Upload:
    """A folder that lasts no longer than this object, and the name that a command reads there.

    Args:
        name: An uploaded file's, or one of the `EXAMPLES`.
        size: The bytes that the file has. The browser sends no content beyond the limit.
        content: None for an example.
    """

    def __init__(self, name: str, size: int = 0, content: bytes | None = None) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="foodweb-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        self.is_removed = False
        self.name = name if content is None else self.add(name, size, content)

    def add(self, name: str, size: int, content: bytes, in_use: Iterable[str] = ()) -> str:
        """Save a file in the folder, and return its name on a command line.

        It replaces a file of the same name, such as one that has been mended, unless that is
        among the names ``in_use`` for something else.
        """
        if max(size, len(content)) > MAX_UPLOAD_BYTES:
            raise ValueError(
                f"{name} has {size / 1e6:,.0f} MB, and the app takes up to "
                f"{MAX_UPLOAD_BYTES / 1e6:.0f} MB; the foodweb command reads larger files"
            )
        name = re.split(r"[/\\:]", name)[-1]
        # Windows and macOS take names that differ only in case for the same.
        if name.casefold() in {each.removeprefix("./").casefold() for each in in_use}:
            raise ValueError(f"another file here is called {name!r}; rename the file")
        try:
            (self.folder / name).write_bytes(content)
        except OSError as error:
            raise ValueError(f"cannot save {name!r} ({error.strerror}); rename the file") from None
        return f"./{name}" if name.startswith("-") or name in EXAMPLES else name

    def remove(self) -> None:
        """Delete the folder, with every file in it."""
        self.is_removed = True
        self._temporary.cleanup()


@dataclass(frozen=True, eq=False)
class Reply:
    """What a command has sent so far.

    Attributes:
        doing: Its present step.
        share: How much of that step is done, if that is known.
        done: Whether it has ended.
        cancelled: Whether the user ended it.
        report: What it found.
        problem: Why it found nothing.
        answers: If the problem is a question, the ways to answer it.
        preview: For ``preview``, the table's first rows and the roles of its columns.
        reading: For ``preview``, the options for reading among its words.
        knowledge: Likewise the options for prior knowledge.
        lacks_unit: For ``preview``, whether the table was read and its times have no known unit.
    """

    doing: str = "Working"
    share: float | None = None
    done: bool = False
    cancelled: bool = False
    report: Report | None = None
    problem: str = ""
    answers: Sequence[Answer] = ()
    preview: Preview | None = None
    reading: Mapping[str, object] = field(default_factory=dict)
    knowledge: Mapping[str, object] = field(default_factory=dict)
    lacks_unit: bool = False

    @property
    def roles(self) -> dict[str, str]:
        """The role that the reader gave each column."""
        return self.preview.roles if self.preview else {}


class CommandProcess:
    """One child that runs one command at a time. It lives on, so that its imports are paid once."""

    def __init__(self) -> None:
        self.child: subprocess.Popen[bytes] | None = None
        self._updates = Updates()
        self._turn = threading.Lock()

    def run(
        self, folder: Path, words: Sequence[str], cancelled: Callable[[], bool] = lambda: False
    ) -> Iterator[Reply]:
        """Run ``foodweb`` in a folder, and yield its reply as that grows, unless cancelled."""
        with self._turn:
            if cancelled():
                return
            self._send(folder, words)
            reply = Reply()
            while not reply.done:
                if cancelled():
                    self.stop()
                    return
                with contextlib.suppress(queue.Empty):
                    reply = replace(reply, **self._updates.get(timeout=SECONDS_BETWEEN_LOOKS))
                    yield reply

    def stop(self) -> None:
        """End the child and the processes that it started. The next command starts another."""
        child, self.child = self.child, None
        if child is None:
            return
        with contextlib.suppress(psutil.NoSuchProcess):
            for helper in psutil.Process(child.pid).children(recursive=True):
                with contextlib.suppress(psutil.NoSuchProcess):
                    helper.kill()
        child.kill()
        child.wait()

    def _send(self, folder: Path, words: Sequence[str]) -> None:
        if self.child is None or self.child.poll() is not None:
            self.child = subprocess.Popen(
                [sys.executable, "-m", WORKER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # Or Python would import an upload that is named as a module.
                env=os.environ | {"PYTHONSAFEPATH": "1"},
            )
            self._updates = Updates()
            ends = (self.child.stdout, self._updates)
            threading.Thread(target=_listen, args=ends, daemon=True).start()
        assert self.child.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # The listener reports a dead child.
            self.child.stdin.write(pickle.dumps((folder, list(words))))
            self.child.stdin.flush()


def _listen(pipe: IO[bytes], updates: Updates) -> None:
    with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            updates.put(pickle.load(pipe))
    updates.put({"problem": DIED, "done": True})


@dataclass(frozen=True)
class Job:
    """The words of a command, and the table that they name.

    ``edition`` counts the files added to the table, since a mended one may keep its name.
    """

    table: Upload
    words: tuple[str, ...]
    edition: int = 0


class Jobs:
    """Runs the job that was asked for last, and keeps replies, so that no view is made twice.

    A job also ends when its table is removed.
    """

    def __init__(self) -> None:
        self.replies: solara.Reactive[dict[Job, Reply]] = solara.reactive({})
        self._process = CommandProcess()
        self._dropped = threading.Event()
        self._changing = threading.RLock()

    def start(self, job: Job) -> None:
        """Run the job in place of any that is unfinished."""
        dropped = threading.Event()
        with self._changing:
            self._dropped.set()
            self._dropped = dropped
            done = [
                (each, reply)
                for each, reply in self.replies.peek().items()
                if reply.done and each.table is job.table
            ]
            self.replies.set(dict(done[-MAX_REPLIES_KEPT:]) | {job: Reply()})
        threading.Thread(target=self._run, args=(job, dropped), daemon=True).start()

    def cancel(self, job: Job) -> None:
        """Stop the job."""
        with self._changing:
            self._dropped.set()
            self.replies.set(self.replies.peek() | {job: Reply(done=True, cancelled=True)})

    def close(self) -> None:
        """Stop everything, since the tab has gone."""
        self._dropped.set()
        self._process.stop()

    def _run(self, job: Job, dropped: threading.Event) -> None:
        def cancelled() -> bool:
            # Reading a table takes less time than starting another process would.
            return job.table.is_removed or (dropped.is_set() and job.words[0] != "preview")

        for reply in self._process.run(job.table.folder, job.words, cancelled):
            with self._changing:
                if not dropped.is_set():
                    self.replies.set(self.replies.peek() | {job: reply})


def use_jobs() -> Jobs:
    """The jobs of the calling component, which end with it."""
    jobs = solara.use_memo(Jobs, [])
    solara.use_effect(lambda: jobs.close, [])
    return jobs


def use_reply(jobs: Jobs, job: Job | None) -> Reply:
    """The job's reply so far. The job starts if it has none."""
    reply = jobs.replies.value.get(job) if job else None
    solara.use_effect(lambda: jobs.start(job) if job and not reply else None, [job, not reply])
    return reply or Reply()
