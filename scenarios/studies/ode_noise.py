"""McWilliams's experiment on equations: run a predator and its prey with noise, sample, and fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.random import Generator

from inference.fitting import fit_as_given
from inference.fitting.regressions import estimate
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Note, Remark
from odes import Equilibrium, Model, euler
from odes.models import holling_ii, linear
from odes.runs import Array
from scenarios.studies.claims import Claim, study_findings

Ranges = Mapping[str, tuple[float, float]]

TERMS = ("r0", "r1", "J00", "J01", "J10", "J11")
LOW_NOISE, HIGH_NOISE = 10, 50
SAMPLE_COUNTS = (4, 6, 8, 12, 16, 32, 64, 100, 316, 1000, 3162, 10_000)
QUICK_SAMPLE_COUNTS = (4, 32, 100, 1000, 10_000)
ENOUGH, FEW, SOME, ROWS = 32, 100, 1000, 10_000  # The samples that claims quote. A run has ROWS.
STEP = 1e-4
START = 0.5  # as a share of the equilibrium
BATCH = 50  # runs held in memory at once

CLOSE = 0.05  # an error under this is small
SIMILAR = 1.25  # two errors within this factor are alike
TREND = 0.9  # a rank correlation above this is a steady rise

RULES = Caveat(
    "our-criteria",
    f"McWilliams's claims are in words. Here an error under {CLOSE:.0%} is small, two errors "
    f"within a factor of {SIMILAR:g} are alike, and a rank correlation above {TREND:g} is a rise.",
)
NOISE_SCALE = Caveat(
    "noise-scale",
    "McWilliams gives no time step, start or scale for its noise. Here each Euler step of "
    f"Δt = {STEP:g} gains a normal term of deviation σ x Δt, and both species start at "
    f"{START:g} times their equilibrium. Another reading would rescale the noise axis.",
)

A, B, C = linear.parameters.values()
TRUTH = pd.Series([A, -1, -A, -B, C, 0], index=TERMS)
# J11 is zero, so its error is measured against the predator's mortality at the equilibrium.
SCALE = TRUTH.abs().replace(0, B / (A * (1 - 1 / C)))

MEASURES = Note(
    "measures",
    "Bias, spread (the standard deviation) and error (the root mean square) are shares of the true "
    "value, and the largest of the six terms' is quoted. J11 is truly zero, so J11 times the "
    f"predator's equilibrium is set against its mortality. The model is linear with A = {A:g}, "
    f"B = {B:g} and C = {C:g}; McWilliams does not say which set was used.",
)

LINEAR_RANGES = {"A": (0.1, 100.0), "B": (0.1, 100.0), "C": (1.0, 100.0)}
HOLLING_RANGES = {**LINEAR_RANGES, "C": (1.1, 100.0), "D": (0.1, 99.0)}
TRUTHS = {"J01": "α01", "J10": "α10"}
RELATIVE_ERROR = Note(
    "measures",
    "The error is |estimate / α − 1|, where α is the exact strength averaged over the run. A few "
    "fits are far out, so medians are quoted; the table has means too.",
)


def spiral(model: Model) -> Equilibrium | None:
    """The equilibrium of coexistence, if it is a stable spiral."""
    for point in model.equilibria():
        if (point.abundances > 0).all() and point.stable and point.eigenvalues.imag.any():
            return point
    return None


def draw_models(model: Model, ranges: Ranges, count: int, rng: Generator) -> list[Model]:
    """Parameter sets uniform on ``ranges``, kept when they give a positive stable spiral."""
    kept: list[Model] = []
    while len(kept) < count:
        drawn = model.with_parameters(**{name: rng.uniform(*span) for name, span in ranges.items()})
        if spiral(drawn):
            kept.append(drawn)
    return kept


def two_oscillations(model: Model) -> tuple[Array, Array]:
    """The start and the times of a run that lasts two periods of the spiral."""
    point = spiral(model)
    if point is None:
        raise ValueError(f"{model} has no positive stable spiral")
    return START * point.abundances, np.linspace(0, 4 * np.pi / point.eigenvalues.imag.max(), ROWS)


def trials(
    model: Model, design: Mapping[int, Sequence[int]], repeats: int, rng: Generator
) -> pd.DataFrame:
    """Fit repeated runs.

    Args:
        model: A predator and its prey.
        design: For each level of noise, the sample counts at which to fit each run.
        repeats: Runs at each level. Without noise they would be identical, so there is one.
        rng: The source of the runs' seeds.

    Returns:
        A row for each fit: its noise and samples, the six `TERMS`, each species' mean squared
        residual, the run's restarts, and its mean ``α01`` and ``α10``.
    """
    rows = []
    for noise, counts in design.items():
        picks = [np.linspace(0, ROWS - 1, count).round().astype(int) for count in counts]
        for run in _runs(model, noise, repeats if noise else 1, rng):
            # The truth to score against, which the fit never sees.
            strengths = model.strengths(run[::10, 2:]).mean(axis=0)
            about = (run[-1, 1] - run[0, 1], strengths[0, 1], strengths[1, 0])
            rows += [(noise, len(pick), *_fit(run[pick]), *about) for pick in picks]
    columns = ["noise", "samples", *TERMS, "residual0", "residual1", "restarts", "α01", "α10"]
    return pd.DataFrame(rows, columns=columns)


def _remarks(fits: pd.DataFrame, measures: Note) -> list[Remark]:
    remarks = [measures, RULES, NOISE_SCALE]
    restarted, undetermined = (fits.restarts > 0).sum(), fits[list(TERMS)].isna().any(axis=1).sum()
    if restarted or undetermined:
        sentence = (
            f"Of {len(fits):,} fits, {restarted:,} were to runs that restarted after an "
            f"extinction, and {undetermined:,} had terms that the samples did not determine, which "
            "are left out."
        )
        remarks.append(Caveat("disturbed-fits", sentence))
    return remarks


def _runs(model: Model, noise: float, repeats: int, rng: Generator) -> Iterator[Array]:
    """Each run as rows of time, replicate, prey and predator."""
    start, times = two_oscillations(model)
    for done in range(0, repeats, BATCH):
        count, seed = min(BATCH, repeats - done), int(rng.integers(2**63))
        stream = euler(model, start, times, noise=noise, step=STEP, replicates=count, seed=seed)
        yield from stream.to_numpy(dtype=float).reshape(count, ROWS, -1)


def _fit(run: Array) -> Array:
    """The six terms, and each species' mean squared residual."""
    time, abundances = run[:, 0], run[:, 2:]
    unbroken = np.diff(run[:, 1]) == 0
    if unbroken.all():
        growth, interactions = estimate(time, abundances)
    else:
        result = fit_as_given(pd.DataFrame(run, columns=["time", "replicate", "prey", "predator"]))
        growth, interactions = result.growth, result.interactions
    series = np.ascontiguousarray(abundances.T)
    midpoints = (series[:, 1:] + series[:, :-1]) / 2
    fitted = midpoints * (growth[:, None] + interactions @ midpoints)
    squares = np.square(np.diff(series) / np.diff(time) - fitted) @ unbroken
    return np.concatenate([growth, interactions.ravel(), squares / max(unbroken.sum(), 1)])


def rises(values: pd.Series) -> bool:
    """Whether the values rise with their index."""
    return bool(values.corr(values.index.to_series(), method="spearman") > TREND)


def alike(first: float, second: float) -> bool:
    """Whether two errors are within a factor of `SIMILAR`."""
    return bool(max(first, second) <= SIMILAR * min(first, second))


def noise(quick: bool, seed: int) -> Findings:
    """Estimates of the linear model's terms against noise, from 100 and 10,000 samples."""
    levels = (0, LOW_NOISE, HIGH_NOISE, 100) if quick else range(0, 101, 10)
    repeats = 20 if quick else 1000
    design = dict.fromkeys(levels, (FEW, ROWS))
    fits = trials(linear, design, repeats, np.random.default_rng(seed))
    summary = summarise(fits)
    residuals = fits.groupby(["samples", "noise"])[["residual0", "residual1"]].agg(["mean", "std"])
    residuals.columns = pd.Index(["prey", "prey_sd", "predator", "predator_sd"])

    figure, axes = panels(6)
    for row, count in zip((axes[:3], axes[3:]), (FEW, ROWS), strict=True):
        _draw(row[0], row[1], summary[summary.samples == count], "noise", f"{count:,} samples")
        for name in linear.species:
            part = residuals.loc[count]
            row[2].errorbar(part.index, part[name], part[f"{name}_sd"], marker=".", label=name)
        row[2].set(xlabel="noise σ", ylabel="mean squared residual", title=f"{count:,} samples")
        row[2].legend(frameon=False, loc="upper left")
    repeated = f"{repeats:,} repeats at each level. Dashed lines are the true values."
    examples = "One run at each of three levels. Dashed lines are the run without noise."
    return study_findings(
        "The linear model's estimates against noise",
        claims=_noise_claims(_worst(summary), residuals),
        remarks=_remarks(fits, MEASURES),
        tables={"estimates": (summary, ""), "residuals": (residuals.reset_index(), "")},
        figures={"estimates": (figure, repeated), "runs": (_example_runs(seed), examples)},
        provenance={"seed": seed, "repeats": repeats, "parameters": dict(linear.parameters)},
    )


def samples(quick: bool, seed: int) -> Findings:
    """Estimates of the linear model's terms against sample count, at low and high noise."""
    counts = QUICK_SAMPLE_COUNTS if quick else SAMPLE_COUNTS
    repeats = 20 if quick else 1000
    design = dict.fromkeys((LOW_NOISE, HIGH_NOISE), counts)
    fits = trials(linear, design, repeats, np.random.default_rng(seed))
    summary = summarise(fits)

    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    for row, level in zip((axes[:2], axes[2:]), design, strict=True):
        _draw(row[0], row[1], summary[summary.noise == level], "samples", f"noise σ = {level}")
        row[0].set(xscale="log", ylim=(-2 * A, 2 * A))
        row[1].set(xscale="log", yscale="log")
    caption = (
        f"{repeats:,} runs at each level, each sampled at every count. Dashed lines are the true "
        "values. Means from the fewest samples may lie off the scale."
    )
    return study_findings(
        "The linear model's estimates against sample count",
        claims=_sample_claims(_worst(summary).swaplevel().sort_index()),
        results=[_with_log_method(min(repeats, 200), seed)],
        remarks=_remarks(fits, MEASURES),
        tables={"estimates": (summary, "")},
        figures={"estimates": (figure, caption)},
        provenance={"seed": seed, "repeats": repeats, "parameters": dict(linear.parameters)},
    )


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each sample count, level of noise and term."""
    long = fits.melt(["samples", "noise"], list(TERMS), "term", "estimate")
    groups = long.groupby(["samples", "noise", "term"]).estimate
    summary = groups.agg(["mean", "median"]).assign(sd=groups.std(ddof=0)).reset_index()
    summary["truth"], scale = summary.term.map(TRUTH), summary.term.map(SCALE)
    summary["bias"] = (summary["mean"] - summary.truth).abs() / scale
    summary["spread"] = summary.sd / scale
    summary["error"] = np.hypot(summary.bias, summary.spread)
    return summary


def _worst(summary: pd.DataFrame) -> pd.DataFrame:
    """The largest of each measure, the most biased term, and the same for the links alone."""
    keys, measures = ["samples", "noise"], ["bias", "spread", "error"]
    links = summary[summary.term.isin(["J01", "J10"])].groupby(keys)[measures].max()
    worst = summary.groupby(keys)[measures].max().join(links.add_prefix("link_"))
    return worst.assign(term=summary.sort_values("bias").groupby(keys).term.last())


def _noise_claims(worst: pd.DataFrame, residuals: pd.DataFrame) -> list[Claim]:
    few, many = worst.loc[FEW], worst.loc[ROWS]
    top = few.index.max()
    ratios = (few.error / many.error).drop(0)
    growth = residuals.loc[FEW].loc[top] / residuals.loc[FEW].loc[LOW_NOISE]
    return [
        Claim(
            f"as noise falls, the estimates close in on the truth, even from {FEW} samples",
            f"Without noise the error is {few.error[0]:.2%} from {FEW} samples and "
            f"{many.error[0]:.2%} from {ROWS:,}. At σ = {LOW_NOISE}, {FEW} samples give a bias of "
            f"{few.bias[LOW_NOISE]:.1%} and a spread of {few.spread[LOW_NOISE]:.1%}",
            bool(few.error[0] < CLOSE and rises(few.error)),
        ),
        Claim(
            "more noise moves the mean estimates away from the truth and spreads them",
            f"From σ = {LOW_NOISE} to {top}, with {ROWS:,} samples, the bias goes from "
            f"{many.bias[LOW_NOISE]:.1%} to {many.bias[top]:.1%} and the spread from "
            f"{many.spread[LOW_NOISE]:.1%} to {many.spread[top]:.1%}",
            all(rises(part[measure]) for part in (few, many) for measure in ("bias", "spread")),
        ),
        Claim(
            f"noise has much the same effect on {FEW} samples as on {ROWS:,}",
            f"At each σ above zero the error from {FEW} samples is {ratios.min():.2f} to "
            f"{ratios.max():.2f} times that from {ROWS:,}",
            all(alike(ratio, 1) for ratio in ratios),
        ),
        Claim(
            "the fit's residual grows with noise for both species",
            f"From σ = {LOW_NOISE} to {top}, with {FEW} samples, the mean squared residual grows "
            f"{growth.prey:.0f}-fold for the prey and {growth.predator:.0f}-fold for the predator",
            all(rises(residuals.loc[n][name]) for n in (FEW, ROWS) for name in linear.species),
        ),
    ]


def _sample_claims(worst: pd.DataFrame) -> list[Claim]:
    low, high = worst.loc[LOW_NOISE], worst.loc[HIGH_NOISE]
    plateaus = [
        Claim(
            f"at σ = {level}, little is gained beyond about {ENOUGH} samples",
            f"The error is {part.error[ENOUGH]:.1%} from {ENOUGH} samples, and at best "
            f"{part.error.loc[ENOUGH:].min():.1%} from more",
            alike(part.error[ENOUGH], part.error.loc[ENOUGH:].min()),
        )
        for level, part in ((LOW_NOISE, low), (HIGH_NOISE, high))
    ]
    return [
        Claim(
            f"at σ = {LOW_NOISE}, the mean estimates soon come close to the truth",
            f"The bias is {low.bias[ENOUGH]:.1%} from {ENOUGH} samples, {low.bias[FEW]:.1%} from "
            f"{FEW} and {low.bias[ROWS]:.1%} from {ROWS:,}, where it is in {low.term[ROWS]}. For "
            f"J01 and J10 alone it is {low.link_bias[FEW]:.1%} from {FEW}",
            bool(low.bias[FEW] < CLOSE),
        ),
        Claim(
            f"at σ = {LOW_NOISE}, the spread soon becomes small, but not zero",
            f"The spread is {low.spread[ENOUGH]:.1%} from {ENOUGH} samples and "
            f"{low.spread[ROWS]:.1%} from {ROWS:,}. For J01 and J10 alone it is "
            f"{low.link_spread[FEW]:.1%} from {FEW}",
            bool(0 < low.spread[FEW] < CLOSE),
        ),
        Claim(
            f"at σ = {HIGH_NOISE}, no number of samples brings the means to the truth, and the "
            "spread is wider",
            f"From {ROWS:,} samples the bias is {high.bias[ROWS]:.1%} and the spread "
            f"{high.spread[ROWS]:.1%}",
            bool(high.bias[ROWS] > CLOSE and high.spread[ROWS] > low.spread[ROWS]),
        ),
        *plateaus,
        Claim(
            "more samples can make the estimates worse",
            f"The error from {ROWS:,} samples is {low.error[ROWS] / low.error.min():.2f} times the "
            f"least at σ = {LOW_NOISE}, and {high.error[ROWS] / high.error.min():.2f} times the "
            f"least at σ = {HIGH_NOISE}",
            not all(alike(part.error[ROWS], part.error.min()) for part in (low, high)),
        ),
    ]


def _with_log_method(repeats: int, seed: int) -> str:
    """Tells the bias of McWilliams's estimator from a lack of information in the runs."""
    start, times = two_oscillations(linear)
    runs = euler(
        linear, start, times[::10], noise=LOW_NOISE, step=STEP, replicates=repeats, seed=seed
    )
    biases = []
    for method in ("difference", "log"):
        fits = [fit_as_given(run, method=method) for _, run in runs.groupby("replicate")]
        means = np.nanmean([[*each.growth, *each.interactions.flat] for each in fits], axis=0)
        biases.append(f"{((means - TRUTH).abs() / SCALE).max():.1%} by the {method} method")
    return (
        f"On {repeats} further runs at σ = {LOW_NOISE}, with {len(times[::10]):,} samples, the "
        f"bias is {' and '.join(biases)}."
    )


def _draw(means: Axes, spreads: Axes, summary: pd.DataFrame, against: str, title: str) -> None:
    for term, colour in zip(TERMS, PALETTE, strict=False):
        part = summary[summary.term == term]
        means.axhline(TRUTH[term], color=colour, linestyle="--", linewidth=0.8)
        means.plot(part[against], part["mean"], ".-", color=colour)
        spreads.plot(part[against], part.sd, ".-", color=colour, label=term)
    label = "noise σ" if against == "noise" else against
    means.set(xlabel=label, ylabel="mean estimate", title=title)
    spreads.set(xlabel=label, ylabel="standard deviation", title=title)
    spreads.legend(ncols=2, frameon=False)


def _example_runs(seed: int) -> Figure:
    start, times = two_oscillations(linear)
    exact = linear.integrate(start, times)
    figure, axes = panels(3)
    for panel, level in zip(axes, (LOW_NOISE, HIGH_NOISE, 100), strict=True):
        run = euler(linear, start, times, noise=level, step=STEP, seed=seed)
        for name, colour in zip(linear.species, PALETTE, strict=False):
            panel.plot(times, run[name], color=colour, linewidth=0.8, label=name)
            panel.plot(times, exact[name], "--", color=colour, linewidth=0.8)
        panel.set(xlabel="time", ylabel="density", title=f"noise σ = {level}")
    axes[0].legend(frameon=False)
    return figure


def linear_sets(quick: bool, seed: int) -> Findings:
    """Errors of the linear model's interaction strengths over 100 parameter sets."""
    return _many_sets("linear", linear, LINEAR_RANGES, quick, seed)


def holling_sets(quick: bool, seed: int) -> Findings:
    """Errors against the mean Holling II interaction strengths over 100 parameter sets."""
    return _many_sets("Holling II", holling_ii, HOLLING_RANGES, quick, seed)


def _many_sets(name: str, model: Model, ranges: Ranges, quick: bool, seed: int) -> Findings:
    sets, repeats = (5, 2) if quick else (100, 10)
    levels = (0, 100) if quick else (0, 25, 75, 100)
    counts = QUICK_SAMPLE_COUNTS if quick else SAMPLE_COUNTS
    design = {**dict.fromkeys(levels, (SOME, ROWS)), LOW_NOISE: counts, HIGH_NOISE: counts}
    rng = np.random.default_rng(seed)
    drawn = draw_models(model, ranges, sets, rng)
    fits = pd.concat(
        trials(each, design, repeats, rng).assign(set=number) for number, each in enumerate(drawn)
    )
    errors = pd.concat(
        fits[["set", "noise", "samples"]].assign(
            term=term, error=(fits[term] / fits[truth] - 1).abs()
        )
        for term, truth in TRUTHS.items()
    )
    groups = errors.groupby(["term", "samples", "noise"]).error
    summary = groups.agg(["mean", "std", "median"])
    summary = summary.assign(lower=groups.quantile(0.25), upper=groups.quantile(0.75))
    parameters = pd.DataFrame([each.parameters for each in drawn]).rename_axis("set").reset_index()
    caption = (
        f"Relative errors over {sets} sets × {repeats} repeats: the median, with the quartiles "
        "shaded and the mean dotted."
    )
    return study_findings(
        f"Errors of the {name} model's interaction strengths over {sets} parameter sets",
        claims=_many_claims(name, errors, summary["median"].unstack("term")),
        remarks=_remarks(fits, RELATIVE_ERROR),
        tables={"errors": (summary.reset_index(), ""), "parameter-sets": (parameters, "")},
        figures={"errors": (_plot_errors(summary.reset_index()), caption)},
        provenance={"seed": seed, "sets": sets, "repeats": repeats, "ranges": dict(ranges)},
    )


def _many_claims(name: str, errors: pd.DataFrame, medians: pd.DataFrame) -> list[Claim]:
    def quote(samples: int, noise: int) -> str:
        return " and ".join(f"{value:.2%}" for value in medians.loc[samples, noise])

    noisy = medians.xs(HIGH_NOISE, level="noise")
    worsening = noisy.loc[ROWS] / noisy.min()
    term = worsening.idxmax()
    by_set = errors[errors.samples == ROWS].pivot_table("error", "set", "noise", "median")
    plateaus = [
        Claim(
            f"across {name} sets at σ = {level}, little is gained beyond about {ENOUGH} samples",
            f"The median errors of J01 and J10 are {quote(ENOUGH, level)} from {ENOUGH} samples, "
            f"{quote(FEW, level)} from {FEW}, and {quote(ROWS, level)} from {ROWS:,}",
            all(
                alike(column[ENOUGH], column.loc[ENOUGH:].min())
                for _, column in medians.xs(level, level="noise").items()
            ),
        )
        for level in (LOW_NOISE, HIGH_NOISE)
    ]
    return [
        Claim(
            f"across {name} sets, the estimates are good at low noise",
            f"At σ = {LOW_NOISE} the median errors of J01 and J10 are {quote(SOME, LOW_NOISE)} "
            f"from {SOME:,} samples",
            bool(medians.loc[SOME, LOW_NOISE].max() < CLOSE),
        ),
        Claim(
            f"across {name} sets, errors grow with noise",
            f"From {ROWS:,} samples the median errors of J01 and J10 are {quote(ROWS, 0)} without "
            f"noise, {quote(ROWS, LOW_NOISE)} at σ = {LOW_NOISE} and {quote(ROWS, 100)} at "
            f"σ = 100. The error is larger at 100 than at {LOW_NOISE} in "
            f"{(by_set[100] > by_set[LOW_NOISE]).sum()} of {len(by_set)} sets",
            all(rises(column) for _, column in medians.loc[ROWS].items()),
        ),
        *plateaus,
        Claim(
            f"across {name} sets, more samples can make the estimates worse",
            f"At σ = {HIGH_NOISE} the median error of {term} is least, {noisy[term].min():.1%}, "
            f"from {noisy[term].idxmin():,} samples, and {noisy[term][ROWS]:.1%} from {ROWS:,}",
            not alike(worsening.max(), 1),
        ),
    ]


def _plot_errors(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    views = [
        ("noise", summary.samples == SOME, f"{SOME:,} samples"),
        ("noise", summary.samples == ROWS, f"{ROWS:,} samples"),
        ("samples", summary.noise == LOW_NOISE, f"noise σ = {LOW_NOISE}"),
        ("samples", summary.noise == HIGH_NOISE, f"noise σ = {HIGH_NOISE}"),
    ]
    for panel, (against, chosen, title) in zip(axes, views, strict=True):
        for (term, part), colour in zip(summary[chosen].groupby("term"), PALETTE, strict=False):
            panel.plot(part[against], part["median"], ".-", color=colour, label=term)
            panel.plot(part[against], part["mean"], ":", color=colour)
            panel.fill_between(part[against], part.lower, part.upper, color=colour, alpha=0.15)
        panel.set(xlabel="noise σ", ylabel="relative error", title=title)
        if against == "samples":
            panel.set(xlabel="samples", xscale="log", yscale="log")
    axes[0].legend(frameon=False)
    return figure
