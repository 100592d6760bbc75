"""Fitting and scoring a scenario's candidates on every replicate of an ensemble."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference import Stream
from inference.comparing.scores import Score, Scoring, equilibrium_error
from inference.comparing.windows import best_window
from inference.event_rates import RATES
from scenarios.scenario import Scenario
from scenarios.studies.ibm.protocol import StudyRuns


@dataclass(frozen=True, eq=False)
class Scored:
    """One replicate.

    Attributes:
        stream: The run after its transient.
        window: The steps that were scored.
        scores: By candidate.
    """

    stream: Stream
    window: Stream
    scores: Mapping[str, Score]


Ensemble = Mapping[str, Sequence[Scored]]


def score_run(scenario: Scenario, stream: Stream) -> Scored:
    """The scores of `Scenario.compare` with ``unbounded=True``, and nothing else of it."""
    window = stream if scenario.window is None else best_window(stream, scenario.window)
    fitted = window if scenario.samples is None else window.sample(scenario.samples)
    scoring = Scoring(scenario.plants or ())
    return Scored(stream, window, scoring.scores(scenario.candidates, fitted, window))


def score_ensemble(runs: StudyRuns, web: str) -> Ensemble:
    """Every replicate of a web, at ``low`` and at ``high`` immigration."""
    scenario = runs.protocol.scenario(web)
    return {
        level: [score_run(scenario, stream) for stream in streams]
        for level, streams in runs.by_immigration(web).items()
    }


def rate_names(species: Sequence[str]) -> list[str]:
    """The columns of `score_table` that hold an RE."""
    return [f"{name} {rate}" for name in species for rate in RATES]


def score_table(ensemble: Ensemble) -> pd.DataFrame:
    """A row for each candidate on each replicate. A fit that is not valid has no scores."""
    return pd.DataFrame(
        {"immigration": level, "replicate": number, "candidate": name, **_scores(run, score)}
        for level, replicates in ensemble.items()
        for number, run in enumerate(replicates, start=1)
        for name, score in run.scores.items()
    )


def summary_table(scores: pd.DataFrame) -> pd.DataFrame:
    """By immigration and candidate: how many fits are valid, stable or feasible, and medians."""
    groups = scores.drop(columns=["replicate", "status"]).groupby(
        ["immigration", "candidate"], sort=False
    )
    counted = ["valid", "stable", "feasible"]
    return groups[counted].sum().join(groups.median().drop(columns=counted))


def invalid_fits(scores: pd.DataFrame) -> list[str]:
    """A caveat, if some candidates had no valid fit."""
    counts = scores.loc[~scores["valid"], "status"].value_counts()
    reasons = ", ".join(f"{status} ({count})" for status, count in counts.items())
    sentence = f"Of {len(scores)} fits, these count as unstable and have no RE: {reasons}."
    return [sentence] if reasons else []


def _scores(run: Scored, score: Score) -> dict[str, object]:
    species = run.stream.species
    fit = score.fit if score.valid else None
    unknown = np.full(len(species), np.nan)
    checks = {
        "equilibrium error": equilibrium_error(fit, run.stream) if fit else unknown,
        "fit error": fit.fit_error if fit else unknown,
    }
    return {
        "status": score.status,
        "valid": fit is not None,
        "stable": fit is not None and fit.glv.is_stable(),
        "feasible": fit is not None and fit.glv.is_feasible(),
        "max RE": score.max_re,
        "max RE of births": np.fmax.reduce(score.re[0]),
        "max RE of deaths": np.fmax.reduce(score.re[1]),
        **dict(zip(rate_names(species), score.re.T.ravel(), strict=True)),
        **{
            f"{name} {check}": value
            for check, values in checks.items()
            for name, value in zip(species, values, strict=True)
        },
    }
