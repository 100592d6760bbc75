"""Whether replicates share their terms, by Chow's test on each species' per-capita growth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inference import shell
from inference.columns import REPLICATE
from inference.fitting.model import Form
from inference.fitting.regressions import growth_equations
from inference.fitting.result import Fit
from inference.fitting.steps import Steps
from inference.showing.remarks import Doubt, Remark
from inference.stats.least_squares import Array, coefficients, residual_sum_of_squares
from inference.stream import Rows, Stream
from inference.words import listed

SIGNIFICANCE = 1e-5  # far below the usual level, since the test takes the errors to be independent
MATERIAL = 0.15  # of the squared error of "no change", gained by fitting each replicate alone
BETWEEN = 3  # times the gain, for each term, from fitting the halves of each replicate alone
STEPS_PER_TERM = 2  # in a replicate that is fitted alone
SCALED = 1.5  # the least ratio of two replicates' abundances that suggests unequal plots
ALIKE = 0.3  # how far a species may stray from that ratio, as a share of it, in logarithms
UNEXPLAINED = 0.1  # of that gain, which such a scale may leave
MOST_NAMED = 6
ROUNDING = 1e-20  # of a sum of squares
UNMET = 0.2  # of the squared error, gained by taking some replicates' species to have lived apart
ODDS = 1000  # the least ratio of likelihoods in favour of that
MOST_OF = 0.7  # of the gain from fitting each replicate alone, which that must bring
MOST_CUTS = 12  # of the replicates into those where the species met and those where they did not


def disagreeing_replicates(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """Say whose terms differ between replicates, and how."""
    stream, model = fit.stream, fit.model
    if len(stream.spans) < 2:
        return
    if model.form is Form.HOLLING:  # The regressions below have no handling time.
        model = replace(model, form=Form.GLV, feeding=())
        fit = replace(fit, model=model)
    if alone := _grown_alone(fit, each):
        names = [stream.replicate_names[number] for number in alone]
        apart = listed(map(repr, names), MOST_NAMED)
        yield Doubt(
            "grown-alone",
            f"The replicates disagree as if the species had not met in {apart}"
            ", so the pooled terms may describe none of them. If each species was grown alone "
            f"there, say so with --alone {shell.quote(','.join(names))}.",
        )
        return
    levels, scaled, different = fit.estimate.levels, [], {}
    sizes = _sizes(stream) if levels is None else np.ones(len(levels))
    for index, (name, steps) in enumerate(zip(model.species, each, strict=True)):
        usable, equations = growth_equations(steps, model, index)
        # Midpoints would hide in chance events the pull of each replicate towards its own level.
        starts, middles, growth = equations.at_start, equations.design, equations.response
        replicate = stream.replicate[steps.rows[0][usable]]
        if levels is not None:
            factors = np.ones((len(replicate), len(model.labels)))
            factors[:, model.columns("interaction")] = np.exp(levels[replicate])
            starts, middles = [starts, middles] / factors[:, model.free[index]][
                :, : starts.shape[1]
            ]
        parts = np.split(np.arange(len(replicate)), np.flatnonzero(np.diff(replicate)) + 1)
        parts = [rows for rows in parts if len(rows) > STEPS_PER_TERM * starts.shape[1]]
        if (gain := _gain(starts, growth, parts)) < MATERIAL:
            continue
        counts = np.isin(np.flatnonzero(model.free[index]), model.columns("interaction"))
        per_area = starts / np.where(counts, sizes[replicate, None], 1)
        left = _gain(per_area, growth, parts) if sizes.max() > SCALED * sizes.min() else gain
        if left < UNEXPLAINED * gain:
            scaled.append(name)
        elif _gain(middles, growth, parts) >= MATERIAL:
            different[name] = {
                int(replicate[rows[0]]): coefficients(middles[rows], growth[rows])[0]
                for rows in parts
            }
    verdict = (
        f"The replicates disagree about the terms of {', '.join([*different, *scaled])}, so the "
        "pooled terms may describe none of them."
    )
    if different:
        name, rates = next(iter(different.items()))
        yield Doubt(
            "replicates-disagree",
            f"{verdict} Fitted alone, they give {name} these growth terms: "
            f"{_by_replicate(stream, rates)}. If they are different treatments, fit one at a time "
            "with --where, or give what differs as a covariate.",
        )
    elif scaled:
        yield Doubt(
            "replicates-scaled",
            f"{verdict} They agree but for scale, as plots of unequal area do: the abundances go "
            f"as {_by_replicate(stream, dict(enumerate(sizes / sizes.min())))}. Divide each by "
            "its area or effort (--effort), or fit one at a time with --where.",
        )


def _grown_alone(fit: Fit, each: list[Steps]) -> list[int]:
    """The replicates that share the others' terms only if no species affects another in them.

    That model has as many terms as the pooled one, so their likelihoods are compared directly.
    """
    stream, model = fit.stream, fit.model
    # Alone, competitors and prey are at their most abundant, and consumers at their least. So the
    # replicates are cut in two at the widest gaps in their abundances.
    levels = _log_levels(stream).mean(axis=1).filled(0)
    order = np.argsort(levels)
    cuts = 1 + np.argsort(-np.diff(levels[order]))[:MOST_CUTS]
    choices = [part for cut in cuts for part in np.split(order, [cut])]
    rows, errors = [], []
    for index, steps in enumerate(each):
        usable, equations = growth_equations(steps, model, index)
        design, growth = equations.design, equations.response
        others = np.delete(np.arange(model.free.shape[1])[model.columns("interaction")], index)
        cross = np.isin(np.flatnonzero(model.free[index]), others)
        replicate = stream.replicate[steps.rows[0][usable]]
        if not cross.any() or len(growth) <= 2 * STEPS_PER_TERM * len(cross):
            continue
        pooled = residual_sum_of_squares(design, growth)[0]
        if pooled <= ROUNDING * np.square(growth).sum():
            continue
        unmet = [np.outer(np.isin(replicate, choice), cross) for choice in choices]
        parts = np.split(np.arange(len(growth)), np.flatnonzero(np.diff(replicate)) + 1)
        apart = sum(residual_sum_of_squares(design[part], growth[part])[0] for part in parts)
        own = [residual_sum_of_squares(np.where(zero, 0, design), growth)[0] for zero in unmet]
        rows.append(len(growth))
        errors.append(np.array([*own, apart]) / pooled)
    if not rows:
        return []
    *gains, most = -np.array(rows) @ np.log(np.maximum(errors, ROUNDING)) / 2
    best = int(np.argmax(gains))
    clear = gains[best] > max(np.log(ODDS), MOST_OF * most)
    material = min(own[best] for own in errors) < 1 - UNMET
    return sorted(choices[best].tolist()) if clear and material else []


def _gain(design: Array, response: Array, parts: list[Rows]) -> float:
    """The share of the squared response that fitting the parts alone explains, beyond chance."""
    from scipy.special import fdtrc

    if len(parts) < 2:
        return 0.0
    rows = np.concatenate(parts)
    halves = [half for part in parts for half in np.array_split(part, 2)]
    (pooled, rank), (apart, ranks), (halved, most) = (
        np.sum([residual_sum_of_squares(design[each], response[each]) for each in pieces], axis=0)
        for pieces in ([rows], parts, halves)
    )
    extra_dof, residual_dof, gain = ranks - rank, len(rows) - ranks, pooled - apart
    # Equations of the wrong form differ from one stretch to another, within a replicate too.
    within = max(apart - halved, 0)
    if extra_dof <= 0 or gain * max(most - ranks, 1) <= BETWEEN * extra_dof * within:
        return 0.0
    if apart:
        f_ratio = gain / extra_dof / apart * residual_dof
        if fdtrc(extra_dof, residual_dof, f_ratio) > SIGNIFICANCE:
            return 0.0
    return float(gain / np.square(response[rows]).sum())


def _log_levels(stream: Stream) -> np.ma.MaskedArray:
    """The log of each replicate's mean abundances, less each species' mean of these."""
    means = np.ma.array([np.ma.masked_invalid(stream.abundances[s]).mean(0) for s in stream.spans])
    return np.ma.array(np.ma.log(means) - np.ma.log(means).mean(axis=0))


def _sizes(stream: Stream) -> Array:
    """Each replicate's abundances over those of the others; 1 unless all species vary alike."""
    logs = _log_levels(stream)
    shared = np.ma.median(logs, axis=1).filled(0)
    alike = np.ma.median((logs - shared[:, None]).std(axis=0)) < ALIKE * shared.std()
    return np.exp(shared) if alike else np.ones(len(shared))


def _by_replicate(stream: Stream, values: dict[int, float]) -> str:
    labels = stream.to_frame()[REPLICATE].unique()
    # The extremes, where there are too many to list.
    order = sorted(values, key=values.__getitem__)
    shown = sorted({*order[: MOST_NAMED // 2], *order[-MOST_NAMED // 2 :]})
    return ", ".join(f"{values[number]:.3g} in replicate {labels[number]}" for number in shown)
