"""Who eats how much: the meals on the links found, the diets, and the deaths by cause.

A *meal* here is a kill, since the estimates share out the counted deaths. The columns that say who
ate whom are read only to be set beside them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from inference.discovery.apportioning import (
    DEATHS_ERROR,
    DIET_ERROR,
    HARMLESS,
    MARGINS,
    WEIGHT,
    apportion,
    shares_of,
    stretched,
    unstretched,
    usual_error,
)
from inference.discovery.events import EventEvidence
from inference.discovery.networks import COMMUNITY_WEIGHTS, load
from inference.showing.remarks import Caveat
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream
from inference.topology import Link
from inference.words import listed

ESTIMATES = ("meals", "share", "lower", "upper", "meals_lower", "meals_upper", "is", "is_rate")
DIETS = ("consumer", "resource", *ESTIMATES)
DEATHS = ("species", "cause", "consumer", "deaths", "share", "lower", "upper")
EATEN, UNDETERMINED, OTHER = "eaten", "eaten by an undetermined consumer", "other"


@dataclass(frozen=True, eq=False)
class Meals:
    """The estimates for a web. Each array is indexed ``[consumer, resource]``.

    Attributes:
        stream: The data.
        events: What its births and deaths say.
        probabilities: Of every link, with any prior knowledge.
        links: Those that were found.
    """

    stream: Stream
    events: EventEvidence
    probabilities: Array
    links: Sequence[Link]

    @cached_property
    def diets(self) -> pd.DataFrame:
        """A row for each link, by consumer and then by meals."""
        of_deaths, of_diet = self._estimates
        meals = np.where(self._killing, of_deaths * self._totals, np.nan)
        of_diet = np.where(
            (self._found & ~self._killing).any(axis=1, keepdims=True), np.nan, of_diet
        )
        means = self._means
        strength = meals[0] / np.outer(means, means)
        values = [meals[0], *of_diet, *meals[1:], strength, strength / self._durations]
        columns = dict(zip(ESTIMATES, values, strict=True))
        if self._counted is not None:
            columns |= {
                "counted_meals": self._counted,
                "counted_share": shares_of(self._counted)[1],
            }
        eaters, foods = np.nonzero(self._found)
        names = np.array(self.stream.species, dtype=object)
        table = pd.DataFrame(
            {"consumer": names[eaters], "resource": names[foods]}
            | {name: each[eaters, foods] for name, each in columns.items()}
        )
        return table.iloc[np.lexsort((-meals[0, eaters, foods], eaters))].reset_index(drop=True)

    @cached_property
    def deaths(self) -> pd.DataFrame:
        """Rows for each species whose deaths are counted: its consumers, and then the rest."""
        names, shares, rows = self.stream.species, self._estimates[0], []
        counted = np.full(shares[0].shape, np.nan) if self._counted is None else self._counted
        for own in np.flatnonzero(self.events.died):
            eaters = sorted(np.flatnonzero(self._killing[:, own]), key=lambda e: -shares[0, e, own])
            known = shares[:, [*eaters, own], own]
            # What is left has the errors of all the rest, as if they were independent.
            left, (above, below) = 1 - known[0].sum(), np.linalg.norm(known[1:] - known[0], axis=1)
            rest = np.clip([left, left - below, left + above], 0, 1)
            causes = [(EATEN, names[eater]) for eater in eaters] + [(OTHER, ""), (UNDETERMINED, "")]
            true = counted[[*eaters, own], own] / self._totals[own]
            for cause, share, seen in zip(
                causes, [*known.T, rest], [*true, 1 - true.sum()], strict=True
            ):
                rows.append((names[own], *cause, share[0] * self._totals[own], *share, seen))
        table = pd.DataFrame(rows, columns=[*DEATHS, "counted_share"])
        return table.drop(columns="counted_share") if self._counted is None else table

    @property
    def remarks(self) -> Iterator[Caveat]:
        """Whose diets have no shares, and why."""
        names, unshared = np.array(self.stream.species), self._found & ~self._killing
        if (uncounted := unshared & ~self.events.died).any():
            yield Caveat(
                "diet-without-deaths",
                f"No diet shares are given for {listed(names[uncounted.any(axis=1)])}, because "
                f"deaths of {listed(names[uncounted.any(axis=0)])} are too few or not counted, as "
                "when grazing does not kill.",
            )
        if (harmless := unshared & self.events.died & self.events.outputs.any(axis=2)).any():
            yield Caveat(
                "meals-do-not-kill",
                f"No diet shares are given for {listed(names[harmless.any(axis=1)])}, because "
                f"deaths of {listed(names[harmless.any(axis=0)])} do not follow the meals, as when "
                "grazing does not kill.",
            )

    @cached_property
    def _found(self) -> Mask:
        found, index = np.zeros(self.probabilities.shape, dtype=bool), self.stream.species.index
        for resource, consumer in self.links:
            found[index(consumer), index(resource)] = True
        return found

    @cached_property
    def _killing(self) -> Mask:
        """The links found whose meals show in the deaths. An untested pair has no outputs."""
        return self._found & self.events.died & (self.events.outputs[..., HARMLESS] < 0)

    @cached_property
    def _known(self) -> Mask:
        """The rows in which each species' deaths are used."""
        follows = np.append(False, np.diff(self.stream.replicate) == 0)
        return ~np.isnan(self.stream.events("deaths")) & follows[:, None] & self.events.died

    @cached_property
    def _totals(self) -> Array:
        return self.stream.events("deaths").sum(axis=0, where=self._known)

    @property
    def _durations(self) -> Array:
        return np.where(self.events.died, np.diff(self.stream.time) @ self._known[1:], np.nan)

    @property
    def _means(self) -> Array:
        return pd.DataFrame(self.stream.abundances).mean().replace(0, np.nan).to_numpy()

    @cached_property
    def _estimates(self) -> list[Array]:
        """Shares of the deaths, and of the diet; each an estimate and the ends of an interval."""
        outputs, reaches = self.events.outputs, load(COMMUNITY_WEIGHTS).arrays["reach"]
        chances = np.where(self._found, 1, self.probabilities) * outputs.any(axis=2)
        shares = apportion(chances, outputs[..., WEIGHT], self._totals[None])[1:]
        ends = np.array([0, -1, 1])[:, None, None]
        return [
            unstretched(
                stretched(share, margin) + ends * reach * usual_error(outputs[..., at]), margin
            )
            for share, margin, reach, at in zip(
                shares, MARGINS, reaches, (DEATHS_ERROR, DIET_ERROR), strict=True
            )
        ]

    @cached_property
    def _counted(self) -> Array | None:
        """The kills that the stream counts, with all other deaths on the diagonal."""
        if not (kills := self.stream.kills):
            return None
        counted, index = np.zeros(self.probabilities.shape), self.stream.species.index
        for (resource, consumer), counts in kills.items():
            if resource != consumer:
                own = index(resource)
                counted[index(consumer), own] = np.nansum(counts, where=self._known[:, own])
        return counted + np.diag(self._totals - counted.sum(axis=0))


def meals_of(diets: pd.DataFrame) -> dict[Link, float]:
    """Those of each link that has an estimate."""
    return diets.set_index(["resource", "consumer"])["meals"].dropna().to_dict()
