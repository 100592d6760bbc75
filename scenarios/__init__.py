"""What a user runs: scenario files, the command line, studies, the report and the app."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.planning.api import plan
    from scenarios.planning.result import Plan
    from scenarios.scenario import Scenario
    from scenarios.scenario_file import load_scenario

__all__ = ["Plan", "Scenario", "load_scenario", "plan"]

# Imported on first use, so that the command line starts quickly.
_LAZY = {
    "Plan": "scenarios.planning.result",
    "Scenario": "scenarios.scenario",
    "load_scenario": "scenarios.scenario_file",
    "plan": "scenarios.planning.api",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
