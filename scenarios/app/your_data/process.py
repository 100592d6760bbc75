"""Running commands in a child process, which can be stopped whatever it is doing."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import psutil

from inference.reading import Answer, Preview
from inference.showing.report import Report

WORKER = "scenarios.cli.worker"
SECONDS_BETWEEN_LOOKS = 0.1
DIED = "The work ended early, perhaps for lack of memory. Try fewer species or rows."

Updates = queue.SimpleQueue[dict[str, Any]]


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
