"""The lines of a text file that hold its rows of data."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from inference.reading.header import COMMENT
from inference.stream import Rows

_BLOCK = 2**19


@dataclass(frozen=True)
class Body:
    """The rows of data, left in place because a copy of a large file is slow.

    Attributes:
        data: The whole text.
        start: The byte at which the rows start.
        before: The number of lines before them.
        path: A file that holds ``data`` unchanged, if there is one.
    """

    data: bytes
    start: int
    before: int
    path: Path | None = None

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.data) - self.start

    @cached_property
    def line_starts(self) -> Rows:
        """The byte at which each line starts, and one past the end of the last."""
        text = np.frombuffer(self.data, np.uint8)
        breaks = [
            np.flatnonzero(text[block : block + _BLOCK] == ord("\n")) + (block + 1)
            for block in range(self.start, len(text), _BLOCK)
        ]
        unended = [] if self.data.endswith(b"\n") else [[len(text) + 1]]
        return np.concatenate([[self.start], *breaks, *unended])

    def __contains__(self, character: bytes) -> bool:
        return self.data.find(character, self.start) >= 0

    def text(self) -> str:
        """The rows, decoded."""
        return self.data[self.start :].decode()

    def lines(self, numbers: Rows) -> list[bytes]:
        """The lines with these numbers in the file, which count from 1."""
        index = (numbers - self.before - 1).clip(max=len(self.line_starts) - 2)
        spans = zip(
            self.line_starts[index].tolist(), self.line_starts[index + 1].tolist(), strict=True
        )
        return [self.data[start : stop - 1] for start, stop in spans]

    def with_line_feeds(self) -> "Body":
        """The same lines, each ended by LF."""
        return Body(re.sub(rb"\r\n?", b"\n", self.data[self.start :]), 0, self.before)

    def without_comments(self) -> tuple["Body", int]:
        """The same lines with comments blanked, and how many there were."""
        data, comments = re.subn(rf"(?m)^[ \t]*{COMMENT}.*".encode(), b"", self.data[self.start :])
        return Body(data, 0, self.before), comments
