"""``foodweb simulate``."""

from dataclasses import asdict, dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from inference.words import assignments, typed_number
from scenarios.cli.command import Force, OptionGroup, option
from scenarios.cli.terminal import note, progress_bar

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.scenario import Scenario

SCENARIO_HELP = (
    "A TOML file, or a built-in: two-species, food-chain, omnivore, five-species, keystone, "
    "sixty-species, reserve, wariness. Any Python that it names is run."
)
SETTINGS = (
    "A model parameter, SPECIES.PARAMETER, destroy, pattern, random_web.KEY, drivers.NAME.KEY, "
    "rules.SPECIES.CONSTANT or heritable.SPECIES.TRAIT.KEY"
)

_option = partial(option, "The run (in place of the scenario's values)")


@dataclass(frozen=True)
class RunOptions(OptionGroup):
    """Changes to a scenario, as typed."""

    steps: Annotated[int | None, _option("--steps", "N", "The length of the run.")] = None
    size: Annotated[int | None, _option("--size", "L", "Cells along each side.")] = None
    immigration_rate: Annotated[
        float | None, _option("--immigration", "IR", "Immigrants per cell and step.")
    ] = None
    seed: Annotated[int | None, _option("--seed", "S", "The seed.")] = None
    engine: Annotated[str | None, _option("--engine", "compiled|agents", "The engine.")] = None
    set: Annotated[
        list[str] | None,
        _option("--set", "NAME=VALUE", f"{SETTINGS}; may be repeated."),
    ] = None

    def apply(self, scenario: "Scenario", **more: float) -> "Scenario":
        """The scenario with these changes, and any more."""
        changes: dict[str, Any] = self.given() | more
        known = [*asdict(scenario.parameters), "destroy", "pattern"]
        for name, value in assignments(changes.pop("set", None), "--set", parse=setting).items():
            if name not in known and "." not in name:
                raise ValueError(
                    f"--set {name}: the parameters are {', '.join(known)}; a species' own is "
                    "SPECIES.PARAMETER, and a random web's is random_web.KEY"
                )
            if name in changes:
                raise ValueError(f"--set: {name} is given twice")
            changes[name] = value
        scenario = scenario.changed(**changes)
        if scenario.engine_is_implied:
            note("The scenario has classes, so it runs on the agents engine, which is far slower.")
        return scenario

    def refuse(self, reason: str, *names: str) -> None:
        """Refuse any of the named options, rather than ignore it."""
        for name in names:
            if name in self.given():
                raise ValueError(f"--{name.removesuffix('_rate')} does not apply {reason}")


def setting(text: str, option: str) -> float | str:
    """A typed value of the setting that ends ``option``. A seed keeps every digit."""
    if option.endswith(" pattern"):
        return text.strip()
    return int(text) if text.strip().isdecimal() else typed_number(text, option)


def run_scenario(scenario: "Scenario") -> "pd.DataFrame":
    """Simulate with a progress bar."""
    with progress_bar(f"Simulating {scenario.name}", scenario.steps or 0) as advance:
        return scenario.simulate(advance)


def simulate(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)],
    *,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where to write the stream.")],
    maps: Annotated[
        bool,
        typer.Option(
            "--maps", help="Also write each species' last map, as FILE.maps.npz and FILE.maps.png."
        ),
    ] = False,
    force: Force = False,
    run: RunOptions,
) -> None:
    """Run a scenario and write its stream of abundances, births and deaths."""
    from scenarios.measuring import measure_run
    from scenarios.saving.destination import Destination
    from scenarios.saving.ownership import map_names
    from scenarios.scenario import Scenario
    from scenarios.scenario_file import inputs_among, load_any_scenario, scenario_path

    scenario = load_any_scenario(source)
    destination = Destination(out, inputs_among([scenario_path(source)]), force)
    names = map_names(out) if maps else ()
    destination.check_stream(names)
    others: dict[str, bytes] = {}
    provenance: dict[str, Any]
    if isinstance(scenario, Scenario):
        scenario = run.apply(scenario)
        with progress_bar(f"Simulating {scenario.name}", scenario.steps or 0) as advance:
            measured = measure_run(scenario.model(), scenario, maps=maps, progress=advance)
        stream, provenance = measured.stream, scenario.provenance() | {"metrics": measured.metrics}
        if measured.maps:
            others = dict(zip(names, (measured.maps, _picture(measured.maps)), strict=True))
    else:
        if maps:
            raise ValueError("--maps does not apply to an ODE scenario, which has no space")
        run.refuse("to an ODE scenario", "size", "immigration_rate", "engine", "set")
        stream = scenario.simulate(seed=run.seed, steps=run.steps)
        provenance = scenario.provenance() | {"seed": stream.attrs.get("seed"), "steps": run.steps}
    destination.write_stream(stream, provenance, others)
    note(f"Wrote {len(stream):,} rows to {out}, and what reproduces them to {out}.json.")
    if maps:
        note(f"The maps are beside them, in {' and '.join(names)}.")


def _picture(maps: bytes) -> bytes:
    from inference import plot_maps
    from inference.showing.report import to_png

    return to_png(plot_maps(BytesIO(maps)))
