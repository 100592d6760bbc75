"""The ODE baseline: how large would the errors be if the world were a well-mixed GLV?"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from inference import words
from inference.columns import REPLICATE, event_column
from inference.comparing.candidates import Candidate
from inference.comparing.scores import Score, Scoring
from inference.event_rates import RATES, counted_events
from inference.fitting import fit_as_given
from inference.priors import Priors
from inference.sampling import aligned, steps
from inference.stream import Stream
from inference.topology import Topology


def score_baseline(
    scores: Mapping[str, Score],
    fitted: Stream,
    scored: Stream,
    reference: Topology,
    scoring: Scoring,
    seed: int,
) -> tuple[dict[str, Score], list[str]]:
    """The same webs on `baseline_stream`, if any has an error to set beside it; and notes."""
    if not (counted_events(scored).any() and any(score.valid for score in scores.values())):
        return {}, []
    try:
        ideal = baseline_stream(
            fitted, scored, reference, scoring.plants, seed, scoring.season, scoring.harmonics
        )
    except ValueError as error:
        return {}, [f"There is no ODE baseline: {str(error).rstrip('.')}."]
    rows = np.linspace(0, len(ideal) - 1, min(len(fitted), len(ideal))).round().astype(np.intp)
    # A search is not repeated, since it might end at another web.
    candidates = {
        name: score.candidate if score.candidate.topology else Candidate(score.fit.topology)
        for name, score in scores.items()
        if score.fit
    }
    baseline = replace(scoring, season=None).scores(candidates, ideal.take(rows), ideal)
    failed = [name for name in baseline if scores[name].valid and not baseline[name].valid]
    notes = []
    if (restarts := len(ideal.spans) - len(scored.spans)) > 0:
        notes.append(
            f"In the run of the ODE baseline, a species died out {words.counted(restarts, 'time')} "
            f"in {len(ideal) - len(scored.spans):,} steps, and each time the run started again."
        )
    if failed:
        statuses = ", ".join(dict.fromkeys(baseline[name].status for name in failed))
        names = words.listed(f'"{name}"' for name in failed)
        notes.append(
            f"There is no ODE baseline for {names}: its run gives no valid fit ({statuses})."
        )
    return baseline, notes


def baseline_stream(
    fitted: Stream,
    scored: Stream,
    reference: Topology,
    plants: Collection[str],
    seed: int,
    season: float | None = None,
    harmonics: int = 1,
) -> Stream:
    """A stream like ``scored``, from the reference web's GLV with demographic noise.

    Each replicate is run from its own start for its own length. A GLV has no immigrants, so a
    species that is absent there starts at its mean. A restart after an extinction begins a new
    replicate. It has counts only where ``scored`` has, so that the errors compare.

    Raises:
        ValueError: If the reference web has no valid fit, or its run blows up.
    """
    from odes.demographic import run_with_demographic_noise

    # Without these bounds the fit is often unstable, and its run says nothing about the errors.
    signs = Priors(
        required=reference.links,
        roles={name: "plant" if name in plants else "animal" for name in fitted.species},
    )
    result = fit_as_given(fitted, reference, priors=signs, season=season, harmonics=harmonics)
    if not result.valid:
        raise ValueError(f"the reference web has no valid fit. {result.problem}")

    runs, first_label = [], 0
    seeds = np.random.SeedSequence(seed).spawn(len(scored.spans))
    for replicate, run_seed in zip(aligned(scored).replicates(), seeds, strict=True):
        before, after = steps(replicate)
        if not len(before):
            continue
        counts = replicate.abundances[before]
        run = run_with_demographic_noise(
            result.glv_at_means,
            np.where(counts[0].round() > 0, counts[0], np.ceil(counts.mean(axis=0))),
            len(before),
            producers=plants,
            seed=run_seed,
            interval=float(np.mean(replicate.time[after] - replicate.time[before])),
        )
        run[REPLICATE] += first_label
        first_label = run[REPLICATE].max() + 1
        runs.append(run)
    uncounted = [
        event_column(scored.species[index], RATES[kind])
        for kind, index in np.argwhere(~counted_events(scored))
    ]
    table = pd.concat(runs, ignore_index=True).drop(columns=uncounted)
    return Stream(table, species=scored.species, shares=False)
