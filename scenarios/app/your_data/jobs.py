"""The commands that one browser tab has asked for, and their replies."""

import threading
from dataclasses import dataclass

import solara

from scenarios.app.your_data.process import CommandProcess, Reply
from scenarios.app.your_data.uploads import Upload

MAX_REPLIES_KEPT = 20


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
