"""How a long computation tells its caller how far it has come."""

from collections.abc import Callable

Advance = Callable[[int], None]


class Progress:
    """Hands ``advance`` each gain in whole percents, which add up to 100 at the end."""

    def __init__(self, advance: Advance | None = None) -> None:
        self._advance, self._percent = advance, 0

    def reach(self, share: float) -> None:
        """Say that this share of the work is done. A step back is ignored."""
        gain = min(int(100 * share), 100) - self._percent
        if self._advance and gain > 0:
            self._percent += gain
            self._advance(gain)
