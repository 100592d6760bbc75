"""``foodweb fit``."""

import csv
import math
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from inference.showing.findings import Findings, joined
from inference.words import assignments
from scenarios.cli.command import PERIOD, Files, OptionGroup, option, period
from scenarios.cli.priors import PAIR, PriorOptions, name_pair
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.terminal import progress_bar, warn

if TYPE_CHECKING:
    from inference import Fit, Priors, Stream
    from inference.fitting.estimate import Estimator

MANY_SPECIES = 8  # from which the intervals of a search take seconds

# The options that are settings of one method.
SETTINGS = {
    "ridge": "log",
    "steps": "trajectory",
    "observation_error": "state-space",
    "detection_limit": "state-space",
    "site_levels": "state-space",
    "shared_noise": "state-space",
    "catchability": "state-space",
    "no_shrinkage": "state-space",
    "keep_outliers": "state-space",
}
OBSERVATION = (
    "lognormal, or counts: whole numbers of individuals, with Poisson noise and --effort as an "
    "offset. By default counts, where they are whole and some are small."
)

_model = partial(option, "The model")
_analysis = partial(option, "Further analyses")


@dataclass(frozen=True)
class ModelOptions(OptionGroup):
    """The terms and the method."""

    method: Annotated[
        str | None,
        _model(
            "--method",
            "NAME",
            "state-space, difference, log or trajectory. By default state-space, which allows for "
            "errors and gaps; or difference, for exact counts such as a simulation's.",
        ),
    ] = None
    form: Annotated[
        str,
        _model(
            "--form",
            "NAME",
            "glv (the default), holling (feeding saturates), gompertz (MAR(1)) or ricker "
            "(discrete generations).",
        ),
    ] = "glv"
    observation: Annotated[str | None, _model("--observation", "NAME", OBSERVATION)] = None
    no_self: Annotated[bool, _model("--no-self", None, "Leave out the self terms.")] = False
    link: Annotated[
        list[str] | None,
        _model("--link", PAIR, "Fit only the links named; may be repeated. By default all."),
    ] = None
    only_required: Annotated[
        bool,
        _model("--only-required", None, "Fit only the links that --links or --require gives."),
    ] = False
    all_pairs: Annotated[
        bool,
        _model("--all-pairs", None, "Fit every pair, although --links gives a web that was found."),
    ] = False
    season: Annotated[
        Any, _model("--season", "PERIOD", f"Let growth follow a season, {PERIOD}.", parser=period)
    ] = None
    harmonics: Annotated[
        int | None,
        _model("--harmonics", "N", "The season's waves, from 1 to 4; by default as the data ask."),
    ] = None
    immigration: Annotated[
        bool, _model("--immigration", None, "Fit a constant inflow of each species.")
    ] = False
    hold_covariates: Annotated[
        str | None,
        _model(
            "--hold-covariates",
            "COL,...|none",
            "These keep their value until the next sample, as a dose does. By default those that "
            "switch between a few levels.",
        ),
    ] = None
    cut: Annotated[
        str | None,
        _model(
            "--cut", "TIME,...", "Start afresh at these times, as after a dilution or a harvest."
        ),
    ] = None
    ridge: Annotated[
        float | None, _model("--ridge", "X", "With log: shrink the terms; 0.1 is by about 10%.")
    ] = None
    steps: Annotated[
        str | None,
        _model("--steps", "N|all", "With trajectory: rows to simulate ahead; by default chosen."),
    ] = None
    observation_error: Annotated[
        list[str] | None,
        _model(
            "--observation-error",
            "[SPECIES=]X",
            "With state-space: a known counting error, 0.3 for about 30%; may be repeated.",
        ),
    ] = None
    detection_limit: Annotated[
        list[str] | None,
        _model(
            "--detection-limit",
            "[SPECIES=]X",
            "With state-space: the least abundance that would have been seen; may be repeated.",
        ),
    ] = None
    site_levels: Annotated[
        bool | None,
        _model(
            "--site-levels/--no-site-levels",
            None,
            "With state-space: a level of each species for each replicate. By default the data "
            "decide.",
        ),
    ] = None
    shared_noise: Annotated[
        str | None,
        _model(
            "--shared-noise",
            "N|full",
            "With state-space: sources of process noise that species share; full allows any "
            "correlations. By default the data decide, up to 3.",
        ),
    ] = None
    catchability: Annotated[
        bool | None,
        _model(
            "--catchability/--no-catchability",
            None,
            "With state-space: a covariate such as a gear changes the share counted, not the "
            "growth. By default the data decide.",
        ),
    ] = None
    no_shrinkage: Annotated[
        bool,
        _model("--no-shrinkage", None, "With state-space: do not draw the effects towards zero."),
    ] = False
    keep_outliers: Annotated[
        bool,
        _model("--keep-outliers", None, "With state-space: fit even a value that looks wild."),
    ] = False

    def estimator(self) -> "Estimator | None":
        """The method with its settings; None to leave it to the data."""
        from inference.fitting import Log, StateSpace, Trajectory
        from inference.fitting.fitter import choose_estimator

        needs = {name: method for name, method in SETTINGS.items() if name in self.given()}
        implied = StateSpace.name if StateSpace.name in needs.values() else None
        chosen = choose_estimator(self.method or implied, self.form, self.observation)
        for name, method in needs.items():
            if chosen is None or chosen.name != method:
                raise ValueError(f"--{name.replace('_', '-')} needs --method {method}")
        if self.ridge is not None:
            return Log(ridge=self.ridge)
        if implied:
            shared: Any = self.shared_noise
            return StateSpace(
                observation_error=_by_species(self.observation_error, "--observation-error"),
                detection_limit=_by_species(self.detection_limit, "--detection-limit"),
                site_levels=self.site_levels,
                shared_noise=int(shared) if shared and shared.isdecimal() else shared,
                catchability=self.catchability,
                shrinkage=not self.no_shrinkage,
                discount_outliers=not self.keep_outliers,
            )
        if self.steps is None:
            return chosen
        if self.steps != "all" and not self.steps.isdecimal():
            raise ValueError(f"--steps takes a whole number or all, not {self.steps!r}")
        return Trajectory(steps="all" if self.steps == "all" else int(self.steps))

    def fit(self, stream: "Stream", method: "Estimator | None", priors: "Priors | None") -> "Fit":
        """Fit the stream."""
        from inference import Topology, fit

        topology: Topology | None = Topology.full(stream.species, self_terms=not self.no_self)
        if self.only_required and priors is None:
            raise ValueError("--only-required needs --links or --require")
        if self.all_pairs and (self.link or self.only_required):
            raise ValueError("--all-pairs cannot go with --link or --only-required")
        if self.link or self.only_required:
            links = [name_pair(text, "--link", PAIR) for text in self.link or ()]
            topology = Topology.from_links(links, self_terms=not self.no_self)
        elif priors is not None and priors.whole_web and not self.all_pairs:
            topology = Topology((), self_terms=False) if self.no_self else None
        terms: dict[str, Any] = {"season": self.season, "immigration": self.immigration}
        terms |= {"observation": self.observation, "harmonics": self.harmonics}
        if self.hold_covariates is not None:
            held = next(csv.reader([self.hold_covariates], skipinitialspace=True), [])
            terms["hold_covariates"] = [
                name for name in held if name != "none" or name in stream.covariates
            ]
        if self.cut is not None:
            terms["cut"] = _times(self.cut)
        slow = not stream.has_events if method is None else method.searches
        with progress_bar("Fitting", 100) if slow else nullcontext() as advance:
            terms["progress"] = advance
            return fit(stream, topology, method=method, form=self.form, priors=priors, **terms)


def _times(text: str) -> list[float]:
    try:
        return [float(time) for time in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--cut takes times as the fit counts them, such as 24,48, not {text!r}"
        ) from None


def _by_species(texts: list[str] | None, flag: str) -> float | dict[str, float] | None:
    """One number for all species, or ``SPECIES=X`` for some."""
    if not texts:
        return None
    if len(texts) == 1:
        with suppress(ValueError):
            return float(texts[0])
    return assignments(texts, flag, "SPECIES=0.3, or be one number such as 0.3, once for all")


@dataclass(frozen=True)
class AnalysisOptions(OptionGroup):
    """Forecasts, draws, rates and rotation."""

    forecast: Annotated[
        int | None, _analysis("--forecast", "N", "Forecast N samples past the end, with a band.")
    ] = None
    hold_out: Annotated[
        float | None,
        _analysis("--hold-out", "SHARE", "Score forecasts of this last share, such as 0.25."),
    ] = None
    horizon: Annotated[
        int | None,
        _analysis("--horizon", "N", "With --hold-out: steps ahead to forecast; by default 20."),
    ] = None
    draws: Annotated[
        int | None,
        _analysis("--draws", "N", "Draw N plausible sets of the terms, for --out or --json."),
    ] = None
    seed: Annotated[int | None, _analysis("--seed", "N", "With --draws; by default 0.")] = None
    rates: Annotated[
        bool, _analysis("--rates", None, "Fit birth and death rates to the stream's counts.")
    ] = False
    rotation: Annotated[
        bool, _analysis("--rotation", None, "Measure each pair's rotation in its phase plane.")
    ] = False

    def check(self) -> None:
        """Refuse an option that would be ignored."""
        if self.horizon is not None and self.hold_out is None:
            raise ValueError("--horizon needs --hold-out")
        if self.seed is not None and self.draws is None:
            raise ValueError("--seed needs --draws")

    def findings(self, stream: "Stream", fit: "Fit") -> Iterator[Findings]:
        """Work out what was asked for. A fit with undetermined terms forecasts nothing."""
        if not (given := self.given()):
            return
        from inference import backtest, fit_rates, forecast, phase_rotation
        from inference.fitting.findings import draws_findings
        from inference.showing.result import findings_of

        share = {name: given[name] for name in ("hold_out",) if name in given}
        horizon = {name: given[name] for name in ("horizon",) if name in given}
        if not any(map(math.isnan, fit.growth)):
            if self.forecast is not None:
                yield findings_of(forecast(fit, self.forecast))
            if share:
                with progress_bar("Testing on held-out time", 100) as advance:
                    tested = backtest(fit, **share, **horizon, progress=advance)
                yield findings_of(tested)
        elif share or self.forecast is not None:
            warn("the fit has no equations, so nothing is forecast.")
        if self.draws is not None:
            yield draws_findings(fit, self.draws, self.seed or 0)
        if self.rates:
            yield findings_of(fit_rates(stream, fit.topology, **share))
        if self.rotation:
            yield findings_of(phase_rotation(stream))


def fit(
    files: Files,
    *,
    model: ModelOptions,
    analysis: AnalysisOptions,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> Findings:
    """Fit a generalised Lotka–Volterra model, or another form, to a table of abundances."""
    from inference import Status
    from inference.fitting import fit_findings

    method = model.estimator()
    analysis.check()
    stream = reading.load(files)
    result = model.fit(stream, method, knowledge.priors(stream.species))
    if result.status is Status.TOO_SHORT and all(map(math.isnan, result.growth)):
        raise ValueError(f"{', '.join(files)}: too short to fit. {result.fault}")
    slow = result.estimator.searches and len(result.species) >= MANY_SPECIES
    with progress_bar("Working out the intervals and tests") if slow else nullcontext():
        found = fit_findings(result)
    return joined(found, *analysis.findings(stream, result))
