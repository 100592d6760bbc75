"""Finding who eats whom from abundances alone."""

from inference.discovery.api import discover
from inference.discovery.result import Discovery, Pair, Verdict

__all__ = ["Discovery", "Pair", "Verdict", "discover"]
