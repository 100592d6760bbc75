"""Finding who eats whom."""

from inference.discovery import findings
from inference.discovery.verdicts import Pair, Verdict
from inference.discovery.web import Discovery, discover

__all__ = ["Discovery", "Pair", "Verdict", "discover", "findings"]
