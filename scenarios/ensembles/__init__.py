"""Many runs: replicates over a grid of settings, on local cores or on a Dask cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.ensembles.api import sweep
    from scenarios.ensembles.result import Sweep, open_sweep

__all__ = ["Sweep", "open_sweep", "sweep"]

# Imported on first use, since every worker process imports this package.
_LAZY = {"sweep": "api", "Sweep": "result", "open_sweep": "result"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
