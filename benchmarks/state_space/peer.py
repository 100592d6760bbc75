"""The state-space estimator beside statsmodels, on real communities, and on longer streams."""

import argparse
import json
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.state_space.worlds import random_world, survey
from benchmarks.yardstick import report
from inference import Fit, Status, Stream, fit
from inference.fitting.model import Form
from inference.fitting.state_space.grid import Scales
from inference.fitting.state_space.kalman import START_VARIANCE

COMMUNITIES = Path(__file__).resolve().parents[3] / "shared" / "data" / "communities"
PARTS = ("likelihood", "scaling", "varmax", "communities")


def timed(
    stream: Stream | pd.DataFrame, form: str, season: float | None = None
) -> tuple[Fit, float]:
    """A fit with its intervals, and the CPU seconds that they took."""
    start = time.process_time()
    result = fit(stream, method="state-space", form=form, season=season)
    result.intervals()
    return result, time.process_time() - start


def community(folder: Path, name: str) -> tuple[Stream, float | None]:
    (case,) = (
        each for each in json.loads((folder / "cases.json").read_text()) if each["name"] == name
    )
    return Stream(pd.read_csv(folder / f"{name}.csv"), covariates=case["covariates"]), case[
        "season"
    ]


def likelihood(_folder: Path) -> None:
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    gaps = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        world = random_world(rng, "gompertz")
        counts = survey(world, rng, 150)
        result, logs = fit(counts, form="gompertz"), np.log(counts[world.species])
        identity = np.eye(len(world.species))
        peer = KalmanFilter(len(identity), len(identity), tolerance=0)
        peer.bind(np.ascontiguousarray(logs))
        peer["design"] = peer["selection"] = identity
        peer["transition"], peer["state_intercept"] = identity + result.interactions, result.growth
        peer["obs_cov"] = np.diag(result.by_species["observation_error"] ** 2)
        peer["state_cov"] = np.diag(result.by_species["process_error"] ** 2)
        first = logs.iloc[0]
        variances = np.where(first.isna(), logs.var(ddof=0), START_VARIANCE)
        peer.initialize_known(first.fillna(logs.mean()).to_numpy(), np.diag(variances))
        gaps.append(abs(peer.loglike() - result.log_likelihood))
    report("Gompertz log likelihood", f"at most {max(gaps):.1e} apart", "1e-6", max(gaps) < 1e-6)


def scaling(_folder: Path) -> None:
    rng = np.random.default_rng(0)
    counts, costs = survey(random_world(rng, count=3), rng, 10_000), []
    for rows in (1_000, 10_000):
        seconds = timed(counts.head(rows), "glv")[1]
        tracemalloc.start()
        timed(counts.head(rows), "glv")
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    for name, ratio in zip(("time", "memory"), np.divide(costs[1], costs[0]), strict=True):
        report(f"Ten times the rows, {name}", f"{ratio:.1f} times", "about 10", ratio < 13)


def varmax(folder: Path) -> None:
    """Both get the covariates and a season. VARMAX stops, unconverged, at its default limit."""
    from statsmodels.tsa.statespace.varmax import VARMAX

    stream, season = community(folder, "lake_washington")[0], 12.0
    angle = 2 * np.pi * stream.time / season
    covariates = pd.DataFrame(stream.covariate_values).interpolate(limit_direction="both")
    drivers = np.column_stack([covariates, np.sin(angle), np.cos(angle)])
    logs, start = Scales.of(stream).logs(stream.abundances), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        peer = VARMAX(logs, drivers, error_cov_type="diagonal", measurement_error=True)
        converged = peer.fit(disp=False, cov_type="none").mle_retvals["converged"]
    theirs = time.process_time() - start
    print(f"VARMAX: {theirs:.1f} s, {'' if converged else 'not '}converged")
    for form in ("gompertz", "glv"):
        result, ours = timed(stream, form, season)
        figure = f"{ours:.1f} s, {ours / theirs:.3f} of VARMAX's ({result.status})"
        report(f"Lake Washington, {form}", figure, "0.25", result.valid and ours < theirs / 4)


def communities(folder: Path) -> None:
    for path in sorted(folder.glob("*.csv")):
        stream, season = community(folder, path.stem)
        fits = [fit(stream, method="state-space", form=form, season=season) for form in Form]
        figure = ", ".join(f"{each.form} {each.status} (AIC {each.aic:.0f})" for each in fits)
        # Species that never meet leave terms undetermined, but the search still converges.
        searched = {Status.OK, Status.RANK_DEFICIENT}
        report(path.stem, figure, "converges", all(each.status in searched for each in fits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--communities", type=Path, default=COMMUNITIES, help="their folder")
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    timed(survey(random_world(rng), rng, 30), "glv")  # Loads or compiles the filter.
    for name, measure in zip(PARTS, (likelihood, scaling, varmax, communities), strict=True):
        if name in options.only:
            measure(options.communities)


if __name__ == "__main__":
    main()
