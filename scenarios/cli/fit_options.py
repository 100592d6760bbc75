"""The options of ``foodweb fit``: which model to fit, and what else to work out."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.option_groups import option_group
from scenarios.cli.priors import PAIR, name_pair

if TYPE_CHECKING:
    from inference import Fit, Priors, Stream
    from inference.fitting import Log, Trajectory
    from inference.forecasting import Backtest, Forecast
    from inference.rate_fit import RateFit
    from inference.rotation import Rotation


def _option(panel: str, flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _model(flag: str, metavar: str | None, text: str) -> Any:
    return _option("The model", flag, metavar, text)


def _analysis(flag: str, metavar: str | None, text: str) -> Any:
    return _option("Further analyses", flag, metavar, text)


class _Options:
    def given(self: Any) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value not in (each.default, [])}


@dataclass(frozen=True)
class ModelOptions(_Options):
    """The terms and the method."""

    method: Annotated[
        str, _model("--method", "NAME", "difference (the default), log or trajectory.")
    ] = "difference"
    no_self: Annotated[bool, _model("--no-self", None, "Leave out the self terms.")] = False
    link: Annotated[
        list[str] | None,
        _model("--link", PAIR, "Fit only the links named; may be repeated. By default all."),
    ] = None
    season: Annotated[
        float | None, _model("--season", "PERIOD", "Let growth follow a season of this period.")
    ] = None
    immigration: Annotated[
        bool, _model("--immigration", None, "Fit a constant inflow of each species.")
    ] = False
    ridge: Annotated[
        float | None, _model("--ridge", "X", "With log: shrink the terms; 0.1 is by about 10%.")
    ] = None
    steps: Annotated[
        str | None,
        _model("--steps", "N|all", "With trajectory: rows to simulate ahead; by default chosen."),
    ] = None

    def estimator(self) -> "str | Log | Trajectory":
        """The method with its settings."""
        from inference.fitting import Log, Trajectory

        for flag, value, method in (
            ("ridge", self.ridge, "log"),
            ("steps", self.steps, "trajectory"),
        ):
            if value is not None and self.method != method:
                raise ValueError(f"--{flag} needs --method {method}")
        if self.ridge is not None:
            return Log(ridge=self.ridge)
        if self.steps is None:
            return self.method
        if self.steps != "all" and not self.steps.isdecimal():
            raise ValueError(f"--steps takes a whole number or all, not {self.steps!r}")
        return Trajectory(steps="all" if self.steps == "all" else int(self.steps))

    def fit(
        self, stream: "Stream", method: "str | Log | Trajectory", priors: "Priors | None"
    ) -> "Fit":
        """Fit the stream. A required link is fitted whether or not ``--link`` names it."""
        from inference import Topology, fit

        topology = Topology.full(stream.species, self_terms=not self.no_self)
        if self.link:
            links = [name_pair(text, "--link", PAIR) for text in self.link]
            links += priors.required if priors else ()
            topology = Topology.from_links(links, self_terms=not self.no_self)
        terms: dict[str, Any] = {"season": self.season, "immigration": self.immigration}
        return fit(stream, topology, method=method, priors=priors, **terms)


@dataclass(frozen=True)
class Analyses:
    """The results that were asked for besides the fit."""

    forecast: "Forecast | None"
    backtest: "Backtest | None"
    rates: "RateFit | None"
    rotation: "Rotation | None"


@dataclass(frozen=True)
class AnalysisOptions(_Options):
    """Forecasts, rates and rotation."""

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

    def run(self, stream: "Stream", fit: "Fit") -> Analyses:
        """Work out what was asked for. A fit with undetermined terms forecasts nothing."""
        import numpy as np

        from inference.forecasting import backtest, forecast
        from inference.rate_fit import fit_rates
        from inference.rotation import phase_rotation

        given = self.given()
        share = {name: given[name] for name in ("hold_out",) if name in given}
        horizon = {name: given[name] for name in ("horizon",) if name in given}
        runs = not np.isnan(fit.growth).any()
        return Analyses(
            forecast=forecast(fit, self.forecast) if runs and self.forecast is not None else None,
            backtest=backtest(fit, **share, **horizon) if runs and share else None,
            rates=fit_rates(stream, fit.topology, **share) if self.rates else None,
            rotation=phase_rotation(stream) if self.rotation else None,
        )


with_model_options = option_group("model", ModelOptions)
with_analysis_options = option_group("analysis", AnalysisOptions)
