"""Scoring a scenario's candidates on every replicate, and the figures that studies share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from inference import Stream
from inference.comparing.scores import Score, Scoring, equilibrium_error
from inference.comparing.windows import best_window
from inference.event_rates import RATES, EventRates
from inference.plots.style import PALETTE, log_ticks, panels, species_colours
from inference.showing.remarks import Caveat
from scenarios.scenario import Scenario
from scenarios.studies.protocol import StudyRuns

LEVEL_COLOURS = {"low": PALETTE[5], "high": PALETTE[4]}
CANDIDATE_STYLES = (("black", "-"), (PALETTE[2], "--"), (PALETTE[4], "-."), (PALETTE[3], ":"))
BOXES = "Boxes span the quartiles over replicates, with the median marked."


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


def invalid_fits(scores: pd.DataFrame) -> list[Caveat]:
    """A caveat, if some candidates had no valid fit."""
    counts = scores.loc[~scores["valid"], "status"].value_counts()
    reasons = ", ".join(f"{status} ({count})" for status, count in counts.items())
    sentence = f"Of {len(scores)} fits, these count as unstable and have no RE: {reasons}."
    return [Caveat("invalid-fits", sentence)] if reasons else []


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


def add_legend(figure: Figure, panel: Axes) -> None:
    """One panel's legend, above all the panels."""
    handles = panel.get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=6, frameon=False)


def draw_abundances(panel: Axes, stream: Stream, title: str) -> None:
    """A line for each species."""
    colours = species_colours(stream.species)
    for (name, colour), values in zip(colours.items(), stream.abundances.T, strict=True):
        panel.plot(stream.time, values, color=colour, lw=1, label=name)
    panel.set(xlabel="step", ylabel="abundance", ylim=(0, None))
    panel.set_title(title, fontsize=10)


def windows_figure(ensemble: Ensemble) -> tuple[Figure, str]:
    """Two runs at each immigration rate, with the window that was fitted."""
    figure, axes = panels(4, columns=2, size=(5.2, 2.6))
    shown = [(level, number) for level in ensemble for number in (1, 2)]
    for panel, (level, number) in zip(axes, shown, strict=True):
        run = ensemble[level][number - 1]
        draw_abundances(panel, run.stream, f"{level} immigration, replicate {number}")
        start, stop = run.window.time[[0, -1]]
        panel.axvspan(start, stop, color="#DDDDDD", zorder=0, label="window")
    add_legend(figure, axes[0])
    return figure, "The first two runs at each immigration rate. The shaded steps are those fitted."


def rate_figures(ensemble: Ensemble) -> dict[str, tuple[Figure, str]]:
    """At each immigration rate, counted births and deaths against each candidate's prediction."""
    caption = "The first run: counted births and deaths, and each candidate's prediction."
    return {
        f"rates_at_{level}_immigration": (_plot_predictions(runs[0]), caption)
        for level, runs in ensemble.items()
    }


def _plot_predictions(run: Scored) -> Figure:
    window = run.window
    counted = EventRates.of(window)
    time, observed = counted.time, counted.observed
    predicted = {
        name: counted.predicted(score.fit.glv, ["plant"], score.candidate.self_terms_in)
        for name, score in run.scores.items()
        if score.fit and score.valid
    }
    styles = dict(zip(run.scores, CANDIDATE_STYLES, strict=False))
    figure, axes = panels(2 * len(window.species), columns=2, size=(5.2, 2.2))
    for place, panel in enumerate(axes):
        index, kind = divmod(place, 2)
        panel.plot(time, observed[kind][:, index], color="#A8D8B9", lw=0.6, label="counted")
        for name, rates in predicted.items():
            colour, line = styles[name]
            panel.plot(time, rates[kind][:, index], color=colour, ls=line, lw=1.2, label=name)
        panel.set_title(f"{window.species[index]} {RATES[kind]}", fontsize=10)
    figure.supxlabel("step", fontsize=10)
    figure.supylabel("events per step", fontsize=10)
    add_legend(figure, axes[0])
    return figure


def plot_boxes(scores: pd.DataFrame, names: Sequence[str], label: str, columns: int) -> Figure:
    """A panel for each named score, with a box for each candidate at each immigration rate."""
    candidates = list(scores["candidate"].unique())
    figure, axes = panels(len(names), columns=columns, size=(10.4 / columns, 2.5))
    for panel, name in zip(axes, names, strict=True):
        for shift, (level, colour) in zip((-0.2, 0.2), LEVEL_COLOURS.items(), strict=True):
            rows = scores[scores["immigration"] == level]
            panel.boxplot(
                [rows.loc[rows["candidate"] == each, name].dropna() for each in candidates],
                positions=np.arange(len(candidates)) + shift,
                widths=0.32,
                patch_artist=True,
                boxprops={"facecolor": colour},
                medianprops={"color": "black"},
                flierprops={"markersize": 3},
            )
        if scores[name].max() > 20 * scores[name].min() > 0:
            panel.set_yscale("log")
            log_ticks(panel.yaxis)
        panel.set_xticks(range(len(candidates)), candidates)
        panel.set_title(name, fontsize=10)
    figure.supylabel(label, fontsize=10)
    _level_legend(figure)
    return figure


def plot_stable_counts(summary: pd.DataFrame, candidates: Sequence[str], runs: int) -> Figure:
    """In how many replicates each candidate's fit is stable."""
    figure, (panel,) = panels(size=(7.0, 3.0))
    for shift, (level, colour) in zip((-0.2, 0.2), LEVEL_COLOURS.items(), strict=True):
        counts = summary.loc[level, "stable"][list(candidates)]
        panel.bar_label(panel.bar(np.arange(len(counts)) + shift, counts, 0.38, color=colour))
    panel.set_xticks(range(len(candidates)), candidates)
    panel.set(ylabel=f"stable fits of {runs}", ylim=(0, 1.08 * runs))
    _level_legend(figure)
    return figure


def _level_legend(figure: Figure) -> None:
    handles = [
        Patch(color=colour, label=f"{level} immigration") for level, colour in LEVEL_COLOURS.items()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=2, frameon=False)
