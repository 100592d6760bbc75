"""The lines of a text file that hold its rows of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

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
    def line_count(self) -> int:
        """The number of lines."""
        ended = sum(int(np.count_nonzero(breaks)) for _, breaks in self._line_breaks())
        return ended + (not self.data.endswith(b"\n"))

    def __contains__(self, character: bytes) -> bool:
        return self.data.find(character, self.start) >= 0

    def text(self) -> str:
        """The rows, decoded."""
        return self.data[self.start :].decode()

    def lines(self, numbers: Rows) -> list[bytes]:
        """The lines with these numbers in the file, which count from 1."""
        if not len(numbers):
            return []
        breaks = [np.flatnonzero(breaks) + offset for offset, breaks in self._line_breaks()]
        edges = np.concatenate([[self.start - 1], *breaks, [len(self.data)]])
        index = (numbers - self.before - 1).clip(max=len(edges) - 2)
        spans = zip(edges[index].tolist(), edges[index + 1].tolist(), strict=True)
        return [self.data[start + 1 : stop] for start, stop in spans]

    def with_line_feeds(self) -> "Body":
        """The same lines, each ended by LF."""
        return Body(re.sub(rb"\r\n?", b"\n", self.data[self.start :]), 0, self.before)

    def without_comments(self) -> tuple["Body", int]:
        """The same lines with comments blanked, and how many there were."""
        data, comments = re.subn(rf"(?m)^[ \t]*{COMMENT}.*".encode(), b"", self.data[self.start :])
        return Body(data, 0, self.before), comments

    def _line_breaks(self) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """Where lines end, in blocks that fit the cache."""
        text = np.frombuffer(self.data, np.uint8)
        for offset in range(self.start, len(text), _BLOCK):
            yield offset, text[offset : offset + _BLOCK] == ord("\n")
