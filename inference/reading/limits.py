"""How much the reader takes. The limit on species belongs to the stream."""

from inference.stream import MAX_SPECIES

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000

__all__ = ["MAX_BYTES", "MAX_CELLS", "MAX_COLUMNS", "MAX_ROWS", "MAX_SHEET_CELLS", "MAX_SPECIES"]


def check_limit(name: str, count: int, limit: int, things: str) -> None:
    """Refuse a source that has more than ``limit`` of something."""
    if count > limit:
        raise ValueError(f"{name} has more than the limit of {limit:,} {things}")
