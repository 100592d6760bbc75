"""Abundances with a known web, disguised so that no method can read names or column order."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference import Stream
from training.worlds.surveys import Survey

Links = frozenset[tuple[str, str]]


@dataclass(frozen=True)
class Case:
    """A stream of abundances alone, and the ``(resource, consumer)`` links behind it.

    Attributes:
        stream: All that a method sees, but for the ``season``.
        truth: The links.
        non_links: Pairs known not to be linked; None if that holds for all the other pairs.
        season: The period of the seasons, if the methods are to be told.
    """

    stream: Stream
    truth: Links
    non_links: Links | None = None
    season: float | None = None


def disguised(
    table: pd.DataFrame,
    species: Iterable[str],
    truth: Links,
    seed: int,
    *,
    covariates: tuple[str, ...] = (),
) -> Case:
    """Keep only the abundances, in a random order and under meaningless names."""
    order = np.random.default_rng(seed).permutation(sorted(species))
    alias = {str(name): f"s{place}" for place, name in enumerate(order)}
    keys = [key for key in ("time", "replicate") if key in table]
    kept = table[[*keys, *alias, *covariates]].rename(columns=alias)
    links = frozenset((alias[resource], alias[consumer]) for resource, consumer in truth)
    return Case(Stream(kept, covariates=covariates), links)


def surveyed(case: Case, seed: int, *, every: int = 10, noise: float = 0.05) -> Case:
    """The case as a survey would see it: thinned, and with log-normal errors of counting."""
    survey = Survey(int(case.stream.duration // every) + 1, every, noise, start=0)
    return Case(survey.of(case.stream, np.random.default_rng(seed)), case.truth)
