"""Population models as equations."""

from odes.glv import GLV

__all__ = ["GLV"]
