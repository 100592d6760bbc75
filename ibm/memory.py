"""Refusing a run that cannot fit, and freeing the runs that are over."""

import gc
from pathlib import Path

import psutil

SMALL = 4_000_000
COLLECT_AFTER = 16_000_000
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_built_since_collection = 0


def free_discarded_models(needed: int) -> None:
    """Collect garbage once the worlds built since the last time add up to enough to matter.

    A discarded Mesa model is a reference cycle, and Python schedules collection by the number of
    objects, so it overlooks a few large arrays.
    """
    global _built_since_collection
    _built_since_collection += needed
    if _built_since_collection > COLLECT_AFTER:
        gc.collect()
        _built_since_collection = 0


def require_memory(needed: int, purpose: str) -> None:
    """Raise ValueError unless `needed` bytes are free."""
    if needed < SMALL:
        return
    free = min(psutil.virtual_memory().available, *map(_limit, CONTAINER_LIMITS))
    if needed > free:
        raise ValueError(
            f"{purpose} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free"
        )


def _limit(path: str) -> float:
    try:
        return int(Path(path).read_text())
    except (OSError, ValueError):  # No container, or one without a limit.
        return float("inf")
