"""Scoring a scenario's candidates on every replicate, and the figures that studies share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from inference import Fit, Stream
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
WINDOWS = "The first two runs at each immigration rate. The shaded steps are those fitted."
COUNTED = ["valid", "stable", "feasible"]


@dataclass(frozen=True, eq=False)
class Scored:
    """One replicate: its ``stream`` after the transient, the ``window`` fitted, and the scores."""

    stream: Stream
    window: Stream
    scores: Mapping[str, Score]

    @property
    def fits(self) -> dict[str, Fit]:
        """The valid ones, by candidate."""
        return {name: each.fit for name, each in self.scores.items() if each.fit and each.valid}


def score_run(scenario: Scenario, stream: Stream) -> Scored:
    """The scores of `Scenario.compare` with ``unbounded=True``, and nothing else of it."""
    window = stream if scenario.window is None else best_window(stream, scenario.window)
    fitted = window if scenario.samples is None else window.sample(scenario.samples)
    scoring = Scoring(scenario.plants or ())
    return Scored(stream, window, scoring.scores(scenario.candidates, fitted, window))


class Ensemble:
    """A web's candidates on every replicate. Its tables and figures come with their captions.

    Attributes:
        runs: The replicates at ``low`` and at ``high`` immigration.
        replicates: How many there are at each.
        scores: A row for each candidate on each replicate. A fit that is not valid has no scores.
        summary: By immigration and candidate, how many fits are valid, stable or feasible, and
            the medians of the scores.
    """

    def __init__(self, runs: StudyRuns, web: str) -> None:
        scenario, self.replicates = runs.protocol.scenario(web), runs.protocol.replicates
        self.runs = {
            level: [score_run(scenario, stream) for stream in streams]
            for level, streams in runs.by_immigration(web).items()
        }
        self.scores = pd.DataFrame(
            {"immigration": level, "replicate": number, "candidate": name, **_scores(run, name)}
            for level, replicates in self.runs.items()
            for number, run in enumerate(replicates, start=1)
            for name in run.scores
        )
        numbers = self.scores.drop(columns=["replicate", "status"])
        groups = numbers.groupby(["immigration", "candidate"], sort=False)
        self.summary = groups[COUNTED].sum().join(groups.median().drop(columns=COUNTED))

    def remarks(self) -> list[Caveat]:
        """A caveat, if some candidates had no valid fit."""
        scores = self.scores
        counts = scores.loc[~scores["valid"], "status"].value_counts()
        reasons = ", ".join(f"{status} ({count})" for status, count in counts.items())
        sentence = f"Of {len(scores)} fits, these count as unstable and have no RE: {reasons}."
        return [Caveat("invalid-fits", sentence)] if reasons else []

    def tables(self) -> dict[str, tuple[pd.DataFrame, str]]:
        """The summary and the scores."""
        return {
            "summary": (self.summary.reset_index(), "Counts of fits, and medians over replicates."),
            "scores": (self.scores, "Every candidate on every replicate."),
        }

    def windows(self) -> tuple[Figure, str]:
        """Where in a run the candidates were fitted."""
        figure, axes = panels(4, columns=2, size=(5.2, 2.6))
        for panel, (level, number) in zip(axes, product(self.runs, (1, 2)), strict=True):
            run = self.runs[level][number - 1]
            draw_abundances(panel, run.stream, f"{level} immigration, replicate {number}")
            start, stop = run.window.time[[0, -1]]
            panel.axvspan(start, stop, color="#DDDDDD", zorder=0, label="window")
        add_legend(figure, axes[0])
        return figure, WINDOWS

    def rates(self) -> dict[str, tuple[Figure, str]]:
        """A figure for each immigration rate."""
        caption = "The first run: counted births and deaths, and each candidate's prediction."
        return {
            f"rates_at_{level}_immigration": (_plot_predictions(runs[0]), caption)
            for level, runs in self.runs.items()
        }

    def boxes(
        self, names: Sequence[str], columns: int, label: str = "RE", about: str = ""
    ) -> tuple[Figure, str]:
        """A panel for each named score, with a box for each candidate at each immigration rate."""
        scores, candidates = self.scores, list(self.scores["candidate"].unique())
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
        return figure, f"{about} {BOXES}".lstrip()

    def stable_counts(self, candidates: Sequence[str], caption: str) -> tuple[Figure, str]:
        """In how many replicates each candidate's fit is stable."""
        figure, (panel,) = panels(size=(7.0, 3.0))
        for shift, (level, colour) in zip((-0.2, 0.2), LEVEL_COLOURS.items(), strict=True):
            counts = self.summary.loc[level, "stable"][list(candidates)]
            panel.bar_label(panel.bar(np.arange(len(counts)) + shift, counts, 0.38, color=colour))
        panel.set_xticks(range(len(candidates)), candidates)
        panel.set(ylabel=f"stable fits of {self.replicates}", ylim=(0, 1.08 * self.replicates))
        _level_legend(figure)
        return figure, caption


def rate_names(species: Sequence[str]) -> list[str]:
    """The columns of `Ensemble.scores` that hold an RE."""
    return [f"{name} {rate}" for name in species for rate in RATES]


def _scores(run: Scored, candidate: str) -> dict[str, object]:
    species, score, fit = run.stream.species, run.scores[candidate], run.fits.get(candidate)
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


def _plot_predictions(run: Scored) -> Figure:
    window = run.window
    counted = EventRates.of(window)
    time, observed = counted.time, counted.observed
    predicted = {
        name: counted.predicted(fit.glv, ["plant"], run.scores[name].candidate.self_terms_in)
        for name, fit in run.fits.items()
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


def _level_legend(figure: Figure) -> None:
    handles = [
        Patch(color=colour, label=f"{level} immigration") for level, colour in LEVEL_COLOURS.items()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=2, frameon=False)
