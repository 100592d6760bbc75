"""Birth and death rates fitted to their counts, and scored on steps that are held out."""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.event_rates import RATES, EventRates, relative_error
from inference.fitting.counts import CountedRates, CountFitter
from inference.reading import as_stream
from inference.series.abundances import aligned
from inference.series.calendar import labelled
from inference.series.gaps import held_out_rows
from inference.showing.findings import Findings
from inference.showing.remarks import Remark
from inference.showing.result import Result, findings_of
from inference.stream import Array, Stream
from inference.topology import Topology, TopologyLike, as_topology

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SPECIES = 40


@dataclass(frozen=True, eq=False)
class RateFit(Result):
    """Rates fitted to counts, and their error on the steps held out.

    Attributes:
        table: For each ``species`` and ``event``: the relative error ``re``; ``poisson_re``,
            which Poisson noise alone would give if the fitted rates were exact; the ``steps``
            scored; and the ``steps_left_out`` for having no event.
        held_out: Each held-out step's ``replicate``, ``time``, ``species``, ``event``,
            ``observed`` count and ``predicted`` count.
    """

    table: pd.DataFrame
    held_out: pd.DataFrame = field(repr=False)
    _rates: CountedRates = field(repr=False)
    _stream: Stream = field(repr=False)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """The stream's own warnings."""
        return self._stream.doubts

    @property
    def max_re(self) -> float:
        """The largest relative error of any rate."""
        return float(self.table["re"].max())

    @property
    def summary(self) -> str:
        """The worst rate, in plain words."""
        worst = self.table.loc[self.table["re"].idxmax()]
        return (
            f"Rates fitted to the counts have a relative error of at most {worst['re']:.2g} on "
            f"held-out steps ({worst['event']} of {worst['species']}), where Poisson noise alone "
            f"would give {worst['poisson_re']:.2g}."
        )

    def predict(self, stream: Stream | pd.DataFrame) -> tuple[Array, Array]:
        """The births and deaths expected between each pair of rows, shape ``(pairs, species)``.

        The stream needs no counts, but the same species in the same order, sampled as often.
        """
        stream = as_stream(stream)
        if stream.species != self._rates.species:
            raise ValueError(
                f"the rates are for {list(self._rates.species)}, not {list(stream.species)}"
            )
        births, deaths = self._rates.expected(stream)
        return births, deaths

    def plot(self) -> "Figure":
        """The counted and the predicted events of the held-out steps."""
        from inference.plots.fits import plot_rate_fit

        return plot_rate_fit(self.table, self.held_out, self._stream)


@findings_of.register
def _findings(rates: RateFit) -> Findings:
    return Findings(
        title="Birth and death rates",
        conclusion=[rates.summary],
        tables={"rates": rates.table},
        figures={"rates": rates.plot},
        captions={
            "rates": "The relative error (RE) of rates fitted to counts, beside that of Poisson "
            "noise."
        },
        details={"rates": {"max_re": rates.max_re, "scores": rates.table}},
    )


def fit_rates(
    stream: Stream | pd.DataFrame, topology: TopologyLike | None = None, *, hold_out: float = 0.25
) -> RateFit:
    """Fit every species' birth rate and death rate to its counts.

    Args:
        stream: Abundances with counts of births and deaths.
        topology: The links along which one species may affect another's rates; by default all.
        hold_out: The share of each replicate to keep from the fit and to score it on.
    """
    stream = aligned(as_stream(stream))
    species = stream.species
    if not stream.has_events:
        raise ValueError(
            "fitting rates needs the columns <species>.births and <species>.deaths of every species"
        )
    if len(species) > MAX_SPECIES:
        raise ValueError(f"rates are fitted for at most {MAX_SPECIES} species, not {len(species)}")
    steps = EventRates.of(stream)
    fitter = CountFitter(species, steps, held_out_rows(stream, hold_out)[steps.rows])
    topology = Topology.full(species) if topology is None else as_topology(topology)
    rates, held = fitter.fit(topology.mask(species)), steps.take(fitter.held)
    observed, predicted = held.observed, fitter.held_out(rates)
    if not (observed > 0).any():
        raise ValueError(f"the steps that hold_out {hold_out:g} keeps back have no birth or death")

    scores, parts = [], []
    for index, name in enumerate(species):
        for kind, event in enumerate(RATES):
            counts, means = observed[kind, :, index], predicted[kind, :, index]
            scores.append(
                {
                    "species": name,
                    "event": event,
                    "re": float(relative_error(counts, means)),
                    "poisson_re": poisson_relative_error(means[~np.isnan(counts)]),
                    "steps": int((counts > 0).sum()),
                    "steps_left_out": int((counts == 0).sum()),
                }
            )
            place = {"replicate": held.replicate, "time": held.time}
            values = {"species": name, "event": event, "observed": counts, "predicted": means}
            parts.append(pd.DataFrame(place | values))
    held_out = labelled(pd.concat(parts, ignore_index=True), stream)
    return RateFit(pd.DataFrame(scores), held_out, rates, stream)


def poisson_relative_error(means: Array) -> float:
    """The `relative_error` to expect if counts were Poisson with exactly these means."""
    if not (means > 0).any():
        return np.nan
    grid, exact = _poisson_errors()
    means = np.maximum(means, grid[0])
    errors = np.where(means > grid[-1], np.sqrt(2 / np.pi / means), np.interp(means, grid, exact))
    return float(errors.sum() / -np.expm1(-means).sum())


@cache
def _poisson_errors() -> tuple[Array, Array]:
    """Means up to where the normal limit serves, and ``Σ P(k) |k - mean| / k`` over ``k > 0``."""
    from scipy.special import gammaln

    means, counts = np.geomspace(1e-4, 300, 3000)[:, None], np.arange(1, 450)
    chances = np.exp(counts * np.log(means) - means - gammaln(counts + 1))
    return means[:, 0], (chances * np.abs(counts - means) / counts).sum(axis=1)
