"""What a user runs: scenario files, the command line, studies, the report and the app."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.scenario import Scenario
    from scenarios.scenario_file import load_scenario

__all__ = ["Scenario", "load_scenario"]

# Imported on first use, so that the command line starts quickly.
_LAZY = {"Scenario": "scenarios.scenario", "load_scenario": "scenarios.scenario_file"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
