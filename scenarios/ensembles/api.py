"""The one call that runs a sweep."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from inference.paths import files_among
from inference.showing.findings import Findings
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.design_table import DesignTable, read_design
from scenarios.ensembles.result import Sweep, open_sweep
from scenarios.ensembles.running import finished_runs
from scenarios.saving.destination import Destination
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario


def sweep(
    scenario: Scenario | str | Path,
    vary: Mapping[str, Iterable[float]] | None = None,
    *,
    out: str | Path,
    force: bool = False,
    design: DesignTable | None = None,
    replicates: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Sweep:
    """Run replicates of a scenario at every combination of some settings, and save each run.

    A run's seed comes from the scenario's seed, the run's varied settings and its replicate
    number, so the result does not depend on the workers. Calling it again resumes.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name.
        vary: Values for any parameter, ``SPECIES.PARAMETER``, ``steps`` or ``abundances.SPECIES``.
        out: A new or empty folder, or the one that the same sweep used before.
        force: Whether to use a folder that holds other files, and overwrite any in the way.
        design: In place of ``vary``, a DataFrame or a file with a column for each setting and a row
            for each combination. The folder's ``design.csv`` then has the mean abundances by row.
        replicates: Runs at each combination. It may change between calls.
        jobs: Local processes; by default one for each core, as far as memory allows.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of runs just finished, first with those already saved.

    Raises:
        ValueError: A setting is unusable, or the folder is in use or holds something else.
        OSError: The disk is full, the scheduler is out of reach, or workers keep dying.
    """
    destination = Destination(Path(out), files_among([scenario, design]), force, with_runs=True)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    rows = None if design is None else read_design(design)
    run_sweep(SweepDesign(scenario, vary, replicates, rows), destination, jobs, scheduler, progress)
    return open_sweep(out)


def run_sweep(
    design: SweepDesign,
    out: Destination,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> Findings:
    """Finish a sweep, and write its summary beside the runs."""
    from scenarios.ensembles.findings import sweep_findings

    with finished_runs(design, out, "sweep", jobs, scheduler, progress):
        findings = sweep_findings(design, open_sweep(out.path))
        out.write_results(findings)
    return findings
