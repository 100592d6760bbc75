"""The browser app, and its inference panels for the SolaraViz page of any Mesa model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.app.mesa_components import make_comparison_component, make_discovery_component

__all__ = ["make_comparison_component", "make_discovery_component"]


def __getattr__(name: str) -> Any:
    # Solara reads its settings when it is imported, so the server must be able to set them first.
    if name not in __all__:
        raise AttributeError(f"module 'scenarios.app' has no attribute {name!r}")
    return getattr(import_module("scenarios.app.mesa_components"), name)
