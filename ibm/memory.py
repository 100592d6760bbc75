"""Refusing a run that cannot fit, and freeing the runs that are over."""

import gc
import re
from collections.abc import Iterator
from pathlib import Path

import psutil

# While an engine is being built, with the founders beside it; and for each number that the compiled
# one keeps of an individual beside its energy.
BYTES_PER_CELL = {"compiled": 42, "agents": 3000}
BYTES_PER_CARGO = 16
SMALL = 4_000_000  # bytes that are not worth asking the system about
COLLECT_AFTER = 16_000_000  # bytes of worlds built
MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")
# For cgroups 2 and 1: the controller, the file of its limit, and the statistic of memory in use
# that cannot be reclaimed.
CONTROLLERS = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))
# A limit on one process, the statistic that it bounds, and how a shell sets it.
PROCESS_LIMITS = (("RLIMIT_AS", "vms", "ulimit -v"), ("RLIMIT_DATA", "data", "ulimit -d"))
RESERVE = 100_000_000  # bytes to compile the engine in; LLVM aborts the process if it runs out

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
    free, where = min([(free_memory(), ""), *_room_in_process()])
    if needed > free:
        raise ValueError(
            f"{purpose} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free{where}"
        )


def free_memory() -> int:
    """The bytes that are free on the machine and in every container or batch job round us."""
    return max(0, min([psutil.virtual_memory().available, *_room_in_cgroups()]))


def _room_in_process() -> Iterator[tuple[int, str]]:
    """These limits hold for each process alone, so they do not bound the number of workers."""
    process = psutil.Process()
    for name, usage, command in PROCESS_LIMITS:
        if hasattr(psutil, name):  # Not on Windows or macOS.
            limit, _ = process.rlimit(getattr(psutil, name))
            if limit != psutil.RLIM_INFINITY:
                room = limit - getattr(process.memory_info(), usage) - RESERVE
                yield max(0, room), f" within this process's limit ({command})"


def _room_in_cgroups() -> Iterator[int]:
    """A limit may be set on this process's own group or on any above it."""
    memberships = re.findall(r"^\d+:([^:]*):/(.*)$", _text(MEMBERSHIP), re.MULTILINE)
    groups = {name: Path(group) for names, group in memberships for name in names.split(",")}
    for controller, limit_file, statistic in CONTROLLERS:
        own = groups.get(controller, Path())
        for group in (own, *own.parents):
            folder = CGROUPS / controller / group
            if (limit := _text(folder / limit_file).strip()).isdigit():
                used = re.search(
                    rf"^{statistic} (\d+)", _text(folder / "memory.stat"), re.MULTILINE
                )
                yield int(limit) - (int(used[1]) if used else 0)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:  # Not Linux, or no such group.
        return ""
