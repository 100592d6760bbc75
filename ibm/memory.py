"""Refusing a run that cannot fit, before any of it is allocated."""

import gc
from pathlib import Path

import psutil

LARGE = 4_000_000
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: int, purpose: str) -> None:
    """Raise ValueError unless `needed` bytes are free."""
    if needed < LARGE:
        return
    # A discarded Mesa model is a reference cycle, and its few large arrays do not wake the
    # garbage collector.
    gc.collect()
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
