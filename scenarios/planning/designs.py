"""The designs of a plan: the grid that was asked for, filled in with defaults."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from numbers import Real

from ibm.parameters import real_number, whole_number

FACTORS = ("samples", "interval", "noise", "replicates")
MAX_DESIGNS = 400  # some minutes of discovery
MAX_ROWS = 20_000  # of one survey
MAX_REPLICATES = 100
MAX_NOISE = 3  # a count that is usually out by a factor of 20

Values = float | Iterable[float] | None
Grid = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Design:
    """A way to count a community.

    Attributes:
        samples: How many are taken in each replicate.
        interval: The time between them.
        noise: The standard deviation of a count's log error.
        replicates: How many separate series are counted.
    """

    samples: int
    interval: float
    noise: float = 0.0
    replicates: int = 1

    @property
    def duration(self) -> float:
        """The time from the first sample of a replicate to the last."""
        return (self.samples - 1) * self.interval


@dataclass(frozen=True)
class Default:
    """What a factor is when the user says nothing of it.

    Attributes:
        usual: Its one value, beside factors that the user has given.
        explored: Its values when no factor is given.
    """

    usual: float
    explored: Sequence[float]


def asked(**factors: Values) -> Grid:
    """The values given for any of the `FACTORS`, checked and in order."""
    grid = {name: _listed(name, values) for name, values in factors.items() if values is not None}
    _check_size(grid)
    return grid


def designs(grid: Grid, defaults: Mapping[str, Default]) -> list[Design]:
    """Every combination. The number of samples is explored unless it is given."""
    full = {
        name: grid.get(name)
        or ([default.usual] if grid and name != "samples" else sorted(set(default.explored)))
        for name, default in defaults.items()
    }
    _check_size(full)
    return [
        Design(int(samples), interval, noise, int(replicates))
        for samples, interval, noise, replicates in product(*(full[name] for name in FACTORS))
    ]


def rounded(value: float, digits: int = 2) -> float:
    """A value that someone might choose, with this many significant digits."""
    return float(f"{value:.{digits}g}")


def _listed(name: str, values: Values) -> list[float]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        values = [values]  # type: ignore[list-item]
    checked = sorted({_checked(name, value) for value in islice(values, MAX_DESIGNS + 1)})
    if not checked:
        raise ValueError(f"{name} needs one value or more")
    return checked


def _checked(name: str, value: object) -> float:
    if name == "samples":
        return whole_number(name, value, 2, MAX_ROWS)
    if name == "replicates":
        return whole_number(name, value, 1, MAX_REPLICATES)
    if name == "noise":
        meaning = "noise (the standard deviation of a log count; 0.2 is about 20%)"
        return abs(real_number(meaning, value, 0, MAX_NOISE))
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"interval must be a time above zero, not {value!r}")
    return float(value)


def _check_size(grid: Grid) -> None:
    if math.prod(map(len, grid.values())) > MAX_DESIGNS:
        sizes = " × ".join(f"{len(values)} {name}" for name, values in grid.items())
        raise ValueError(
            f"the grid of {sizes} is past the limit of {MAX_DESIGNS} designs; give fewer values"
        )
    samples, replicates = (max(grid.get(name, [1])) for name in ("samples", "replicates"))
    if samples * replicates > MAX_ROWS:
        raise ValueError(
            f"{replicates} replicates of {samples:,} samples are past the limit of {MAX_ROWS:,} "
            "samples in one design"
        )
