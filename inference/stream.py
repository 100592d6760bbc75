"""The one table that every method takes."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress, pairwise
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import (
    BITTEN_BY,
    COUNTS,
    EATEN_BY,
    INTERVENTIONS,
    MEALS,
    REPLICATE,
    TIME,
    abundance_columns,
    count_columns,
    event_column,
    heritable_columns,
    is_driver,
)
from inference.showing.findings import Findings
from inference.showing.remarks import Doubt, Note, Remark, for_python
from inference.showing.tables import as_named
from inference.topology import Link
from inference.words import counted

SHARES = Doubt(
    "shares",
    "These numbers are shares of a total, not abundances. One share must fall when another rises, "
    "so they show links among independent species. Give --total COL to scale them by a measured "
    "total, or --scale linear if they are abundances after all.",
)

_ROWS = 500  # Enough to tell, however long the table.
_FEWEST_ROWS = 5
# The most that a row's sum may stray: as a share of the sum, and of how far the species move.
# Near 1 and 100 it may stray further, since rounding and unlisted rare taxa are usual.
_ANY_TOTAL, _ROUND_TOTAL = (0.005, 0.03), (0.05, 0.3)
_ROUND = np.array([1, 100])
_FAR = 0.2  # Of the usual sum. Three such rows together are no typing error.
_STILL = 0.1  # Of the largest movements.
_OWN_VARIANCE = 1e-8  # Of a driver. Less is the rounding of its signal.

Array = NDArray[np.float64]
Rows = NDArray[np.intp]

MAX_SPECIES = 500


def are_shares(values: NDArray[np.float64], replicate: NDArray[np.intp]) -> bool:
    """Whether the species change while their sum within each replicate hardly does.

    Args:
        values: Shape ``(rows, species)``.
        replicate: Each row's replicate.
    """
    stride = 1 + len(values) // _ROWS
    values, replicate = values[::stride], replicate[::stride]
    # A gap is a share that was not measured, unless most rows have one: then it is a rare taxon.
    rows = np.isfinite(values).all(axis=1)
    if rows.mean() < 0.5:
        rows = np.isfinite(values).any(axis=1)
    with np.errstate(all="ignore"):
        values = np.nan_to_num(values)
        rows &= values.sum(axis=1) > 0
        if values.shape[1] < 2 or rows.sum() < _FEWEST_ROWS:
            return False
        return _sum_stays(values[rows], replicate[rows])


def _sum_stays(values: NDArray[np.float64], replicate: NDArray[np.intp]) -> bool:
    """Medians and quantiles judge, so that a few mistyped rows do not hide the rule."""
    total = values.sum(axis=1)
    table = pd.DataFrame(np.column_stack([values, total]))
    usual = table.groupby(replicate).transform("median").to_numpy()
    stray, movement = abs(total - usual[:, -1]), np.linalg.norm(values - usual[:, :-1], axis=1)
    # A community that fills up and then stays at its capacity has shown that its total can change.
    far = stray > _FAR * usual[:, -1]
    if (far[2:] & far[1:-1] & far[:-2]).any():
        return False
    # Where nothing moves, a constant sum says nothing.
    moving = movement > _STILL * np.sort(movement)[-3 - len(values) // 50]
    if moving.sum() < 3:
        return False
    low, high = np.quantile(total, [0.15, 0.85])
    is_round = ((low > 0.85 * _ROUND) & (high <= 1.02 * _ROUND) & (high > 0.95 * _ROUND)).any()
    of_total, of_movement = _ROUND_TOTAL if is_round else _ANY_TOTAL
    limit = min(of_total * high, of_movement * np.quantile(movement[moving], 0.75))
    return bool(np.quantile(stray[moving], 0.75) < limit)


def telling_drivers(table: pd.DataFrame) -> list[str]:
    """The drivers that vary, but for any that follows from earlier ones, as with one season."""
    numbers = table.select_dtypes("number")
    correlations = numbers.corr().fillna(0)
    kept: list[str] = []
    for name in numbers:
        together = correlations.loc[[*kept, name], [*kept, name]]
        if np.linalg.matrix_rank(together, _OWN_VARIANCE) > len(kept):
            kept.append(name)
    return kept


class Stream:
    """Abundances over time, with optional replicates, counts of events and covariates.

    A row holds the abundances at ``time`` and the events since the previous row. A missing
    value is NaN, but a missing count of removals or additions is none. A stream never changes: its
    methods return new ones.

    Args:
        table: A table in the stream format. `read` takes tables of any other layout.
        species: The abundance columns to keep; by default all that are not covariates.
        covariates: Columns that are conditions, such as temperature, rather than species. A
            ``NAME.driver`` is one anyway, unless it is constant or follows from other drivers.
        notes: What the reader understood and dropped, in sentences that each have a ``code``.
        warnings: Reasons why any result from this stream may be wrong, likewise.
        shares: Whether the numbers are shares of a total, on which no link and no fit is valid.
            By default, whether the rows have a nearly constant sum.

    Attributes:
        species: The names, in the order of the columns of ``abundances``.
        covariates: The names, in the order of the columns of ``covariate_values``.
        time: Shape ``(rows,)``; increasing within a replicate.
        replicate: Each row's replicate, numbered from 0. A replicate's rows are adjacent.
        abundances: Shape ``(rows, species)``.
        covariate_values: Shape ``(rows, covariates)``.
        time_name: The heading of the user's time column, which often gives its unit.
        epoch: The date of time 0, in days since 1970, if the times were read from dates. They are
            then in days.
        lines: Each row's line in its file; None if the rows are not lines of a file.
        effort: Each row's sampling effort over the usual one, if `read` divided the counts by it.
        files: The files that `read` made it from.
        options: The keywords that `read` was given.
    """

    time_name = TIME
    epoch: float | None = None
    lines: Rows | None = None
    effort: Array | None = None
    files: tuple[Path, ...] = ()
    options: Mapping[str, object] = MappingProxyType({})

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        species: Sequence[str] | None = None,
        covariates: Sequence[str] = (),
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        shares: bool | None = None,
    ) -> None:
        table = table.rename(columns=str)
        columns = list(table.columns)
        if species is None:
            species = [name for name in abundance_columns(columns) if name not in covariates]
        self.species = tuple(species)
        self.covariates = tuple(covariates)
        self.reading = tuple(
            each if isinstance(each, Note) else Note("given", each) for each in notes
        )
        _check_names(columns, self.species, self.covariates)
        if table.empty:
            raise ValueError("the table has no rows")
        drivers = [name for name in filter(is_driver, columns) if name not in self.species]
        if others := [name for name in drivers if name not in covariates]:
            _check_names(columns, self.species, others)
            telling = telling_drivers(table[[*self.drivers, *others]])
            self.covariates += tuple(name for name in telling if name in others)

        self._count_names = count_columns(columns, self.species)
        self._trait_names = [
            name
            for name, owner in heritable_columns(columns).items()
            if owner in self.species and name not in (*self.species, *self.covariates)
        ]
        self._labels = None
        self.replicate = np.zeros(len(table), dtype=np.intp)
        if REPLICATE in table:
            self.replicate, self._labels = pd.factorize(table[REPLICATE])
            _refuse(self.replicate < 0, REPLICATE, "is missing")
        self.time = _numbers(table, [TIME], signed=True)[:, 0]
        _refuse(np.isnan(self.time), TIME, "is missing")
        self.abundances = _numbers(table, self.species)
        self.covariate_values = _numbers(table, self.covariates, signed=True)
        self._counts = _numbers(table, self._count_names)
        self._traits = _numbers(table, self._trait_names, signed=True)
        outside = {event_column(name, event) for name in self.species for event in INTERVENTIONS}
        self._outside = [place for place, name in enumerate(self._count_names) if name in outside]
        self._counts[:, self._outside] = np.nan_to_num(self._counts[:, self._outside])

        order = np.argsort(self.replicate, kind="stable")
        backwards = np.zeros(len(table), dtype=bool)
        backwards[order[1:]] = (np.diff(self.time[order]) <= 0) & (
            np.diff(self.replicate[order]) == 0
        )
        _refuse(backwards, TIME, "does not increase within its replicate")
        if (np.diff(self.replicate) < 0).any():
            self._keep(order)
        if shares is None:
            shares = not self._count_names and are_shares(self.abundances, self.replicate)
        self.shares = shares
        doubts = [each if isinstance(each, Doubt) else Doubt("given", each) for each in warnings]
        self.doubts = tuple(dict.fromkeys([SHARES, *doubts] if shares else doubts))

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return (
            f"Stream({counted(len(self), 'row')}, {counted(len(self.spans), 'replicate')}, "
            f"species {', '.join(self.species)})"
        )

    def _repr_html_(self) -> str:
        from inference.showing.report import notebook_html

        rows = {"rows": as_named(self.to_frame())}
        findings = Findings(repr(self), [], self.doubts, rows, reading=self.notes)
        return notebook_html(findings.for_python())

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """The `warnings` and the `notes`, worded for the command line."""
        return (*self.doubts, *self.reading)

    @property
    def warnings(self) -> tuple[Doubt, ...]:
        """Why any result from this stream may be wrong, in sentences."""
        return for_python(self.doubts)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the reader understood and left out, in sentences."""
        return for_python(self.reading)

    @property
    def time_unit(self) -> str:
        """``"days"`` if the times were read from dates; otherwise empty."""
        return "" if self.epoch is None else "days"

    @cached_property
    def spans(self) -> tuple[slice, ...]:
        """The rows of each replicate."""
        edges = [0, *(np.flatnonzero(np.diff(self.replicate)) + 1).tolist(), len(self)]
        return tuple(slice(start, stop) for start, stop in pairwise(edges))

    @property
    def replicate_names(self) -> tuple[str, ...]:
        """What the table calls each replicate; empty if it has no such column."""
        if self._labels is None:
            return ()
        return tuple(
            f"{each:.15g}" if isinstance(each, float) else str(each) for each in self._labels
        )

    @property
    def duration(self) -> float:
        """The time from first to last row of the longest replicate."""
        return max(float(self.time[span.stop - 1] - self.time[span.start]) for span in self.spans)

    @property
    def has_events(self) -> bool:
        """Whether every species has counts of births and of deaths."""
        counted = set(self._count_names)
        return all(
            event_column(name, event) in counted
            for name in self.species
            for event in ("births", "deaths")
        )

    @property
    def has_interventions(self) -> bool:
        """Whether any individual is recorded as removed or added."""
        return any(self._counts[:, place].any() for place in self._outside)

    @property
    def drivers(self) -> tuple[str, ...]:
        """The covariates that hold from each row's time to the next, named ``NAME.driver``."""
        return tuple(filter(is_driver, self.covariates))

    @property
    def heritable(self) -> dict[str, Array]:
        """Each ``SPECIES.TRAIT.mean`` and ``.sd`` by row; NaN where nobody is alive."""
        return dict(zip(self._trait_names, self._traits.T.copy(), strict=True))

    @property
    def has_bites(self) -> bool:
        """Whether bites are counted, and not only the deaths that each consumer causes."""
        return any(BITTEN_BY in name for name in self._count_names)

    @property
    def meals(self) -> dict[Link, Array]:
        """Each ``(resource, consumer)``'s meals by row: its bites if counted, or else its kills."""
        return {link: counts for meal in MEALS for link, counts in self._by_link(meal).items()}

    @property
    def kills(self) -> dict[Link, Array]:
        """The same without the bites."""
        return self._by_link(EATEN_BY)

    @property
    def net_additions(self) -> Array:
        """Those added less those removed, by row and species; 0 in a replicate's first row."""
        net = np.nan_to_num(self.events("added")) - np.nan_to_num(self.events("removed"))
        net[[span.start for span in self.spans]] = 0
        return net

    def events(self, event: str) -> Array:
        """One kind of count by row and species; NaN if unknown.

        Args:
            event: ``births``, ``immigrants``, ``deaths``, ``removed`` or ``added``.
        """
        if event not in COUNTS:
            raise ValueError(f"unknown event {event!r}; choose from {', '.join(COUNTS)}")
        counts = np.full(self.abundances.shape, np.nan)
        for index, name in enumerate(self.species):
            if (column := event_column(name, event)) in self._count_names:
                counts[:, index] = self._counts[:, self._count_names.index(column)]
        return counts

    def pairs(self) -> tuple[Rows, Rows]:
        """The rows ``(before, after)`` of consecutive complete samples within each replicate."""
        complete = np.flatnonzero(~np.isnan(self.abundances).any(axis=1))
        same = np.diff(self.replicate[complete]) == 0
        return complete[:-1][same], complete[1:][same]

    def replicates(self) -> list["Stream"]:
        """Each replicate as a stream of its own."""
        return [self.take(np.arange(span.start, span.stop)) for span in self.spans]

    def of_species(self, species: Sequence[str]) -> "Stream":
        """These species alone, in this order."""
        return Stream(
            self.to_frame(),
            species=species,
            covariates=self.covariates,
            warnings=self.doubts,
            shares=self.shares,
        ).timed_as(self)

    def with_covariates(self, kept: NDArray[np.bool_]) -> "Stream":
        """The same with only these of its covariates."""
        stream = copy.copy(self)
        stream.covariates = tuple(compress(self.covariates, kept))
        stream.covariate_values = self.covariate_values[:, kept]
        return stream

    def discard(self, duration: float) -> "Stream":
        """Drop the first ``duration`` time units of each replicate."""
        if not (math.isfinite(duration) and duration >= 0):
            raise ValueError(f"discard must be zero or more, not {duration}")
        elapsed = np.concatenate([self.time[span] - self.time[span.start] for span in self.spans])
        if elapsed.max() < duration:
            raise ValueError(
                f"discard {duration:g} leaves nothing: the stream lasts only {elapsed.max():g}"
            )
        return self.take(np.flatnonzero(elapsed >= duration))

    def between(self, start: float, stop: float) -> "Stream":
        """The rows with ``start <= time <= stop``."""
        rows = np.flatnonzero((self.time >= start) & (self.time <= stop))
        if not len(rows):
            raise ValueError(f"the stream has no row between times {start:g} and {stop:g}")
        return self.take(rows)

    def head(self, length: int) -> "Stream":
        """Sample by length: the first ``length`` rows of each replicate."""
        _check_positive("length", length)
        return self.take(np.flatnonzero(self._positions() < length))

    def every(self, stride: int) -> "Stream":
        """Thin each replicate to every ``stride``-th row."""
        _check_positive("stride", stride)
        return self.take(np.flatnonzero(self._positions() % stride == 0))

    def sample(self, count: int) -> "Stream":
        """Sample by frequency: ``count`` rows spread evenly over the whole of each replicate."""
        _check_positive("count", count)
        rows = [
            np.linspace(span.start, span.stop - 1, min(count, span.stop - span.start))
            for span in self.spans
        ]
        return self.take(np.unique(np.concatenate(rows).round().astype(np.intp)))

    def take(self, rows: Rows) -> "Stream":
        """Keep the given rows, which must increase.

        The events of skipped rows go to the next kept. A driver gets its mean until the next kept.
        """
        taken = copy.copy(self)
        taken._keep(rows)
        follows = np.diff(taken.replicate) == 0
        skips = (np.diff(rows)[follows] > 1).any()
        if skips and self._count_names:
            since_previous = np.add.reduceat(self._counts[: rows[-1] + 1], rows[:-1] + 1)
            taken._counts[1:][follows] = since_previous[follows]
        for column in map(self.covariates.index, self.drivers if skips else ()):
            amounts = self.covariate_values[: rows[-1], column] * np.diff(self.time)[: rows[-1]]
            totals = np.add.reduceat(amounts, rows[:-1])[follows]
            taken.covariate_values[:-1, column][follows] = totals / np.diff(taken.time)[follows]
        return taken

    def with_rows(self, table: pd.DataFrame) -> "Stream":
        """The same samples with other values, of which all that is known still holds."""
        stream = Stream(
            table,
            species=self.species,
            covariates=self.covariates,
            notes=self.reading,
            warnings=self.doubts,
            shares=self.shares,
        )
        stream.effort = self.effort
        return stream.timed_as(self)

    def timed_as(self, other: "Stream") -> "Stream":
        """This stream, with the calendar and the origin of the one that it was made from."""
        stream = copy.copy(self)
        stream.time_name, stream.epoch = other.time_name, other.epoch
        stream.files, stream.options = other.files, dict(other.options)
        return stream

    def to_frame(self) -> pd.DataFrame:
        """The table in the stream format."""
        values = self.time, self.abundances, self.covariate_values, self._counts, self._traits
        frame = pd.DataFrame(
            np.column_stack(values),
            columns=[TIME, *self.species, *self.covariates, *self._count_names, *self._trait_names],
        )
        if self._labels is not None:
            frame.insert(1, REPLICATE, self._labels[self.replicate])
        return frame

    def _by_link(self, word: str) -> dict[Link, Array]:
        ends = (name.partition(word)[::2] for name in self._count_names)
        columns = zip(ends, self._counts.T, strict=True)
        return {link: counts.copy() for link, counts in columns if link[1] in self.species}

    def _positions(self) -> Rows:
        return np.concatenate([np.arange(span.stop - span.start) for span in self.spans])

    def _keep(self, rows: Rows) -> None:
        for name in ("time", "abundances", "covariate_values", "_counts", "_traits"):
            setattr(self, name, getattr(self, name)[rows])
        if self.lines is not None:
            self.lines = self.lines[rows]
        if self.effort is not None:
            self.effort = self.effort[rows]
        present, self.replicate = np.unique(self.replicate[rows], return_inverse=True)
        if self._labels is not None:
            self._labels = self._labels[present]
        self.__dict__.pop("spans", None)


def _check_names(columns: list[str], species: Sequence[str], covariates: Sequence[str]) -> None:
    if not species:
        raise ValueError("the table has no species column")
    if len(species) > MAX_SPECIES:
        raise ValueError(f"the table has {len(species)} species; the limit is {MAX_SPECIES}")
    used = [TIME, *species, *covariates]
    for name in used:
        if name not in columns:
            raise ValueError(f"the table has no column {name!r}; it has {columns}")
        if columns.count(name) > 1:
            raise ValueError(f"the table has more than one column named {name!r}")
        if used.count(name) > 1 or name == REPLICATE:
            raise ValueError(f"column {name!r} is given more than one role")


def _numbers(table: pd.DataFrame, columns: Sequence[str], *, signed: bool = False) -> Array:
    numbers = np.empty((len(table), len(columns)), order="F")
    for index, name in enumerate(columns):
        column = table[name]
        if column.dtype.kind in "mM":
            raise ValueError(f"column {name!r} holds dates; inference.read turns them into days")
        if not pd.api.types.is_numeric_dtype(column):
            column = pd.to_numeric(column, errors="coerce")
            _refuse((column.isna() & table[name].notna()).to_numpy(), name, "is not a number")
        # A NumPy column converts as it is assigned, which saves a copy of a long table.
        is_numpy = isinstance(column.dtype, np.dtype)
        numbers[:, index] = column if is_numpy else column.to_numpy(dtype=float, na_value=np.nan)
        _refuse(np.isinf(numbers[:, index]), name, "is infinite")
        if not signed:
            _refuse(numbers[:, index] < 0, name, "is negative")
    return numbers


def _refuse(wrong: NDArray[np.bool_], column: str, problem: str) -> None:
    if wrong.any():
        raise ValueError(f"column {column!r}, data row {wrong.argmax() + 1}: the value {problem}")


def _check_positive(name: str, value: int) -> None:
    if value < 1:
        raise ValueError(f"{name} must be 1 or more, not {value}")
