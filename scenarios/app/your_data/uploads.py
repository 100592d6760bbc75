"""A user's table, saved where a command can read it by its own name."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from inference.paths import EXAMPLES
from scenarios.app.server import MAX_UPLOAD_BYTES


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
