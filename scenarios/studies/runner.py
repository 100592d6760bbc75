"""The studies by name, and running them into a folder: shared simulations, then analyses."""

import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from typing import Any

import pandas as pd

from ibm.checks import suggestion
from inference.showing.findings import Findings
from inference.showing.remarks import Doubt
from inference.showing.report import to_json
from scenarios.ensembles.running import (
    check_room,
    check_usable,
    claim,
    claim_sweep,
    missing_runs,
    simulate_and_save,
)
from scenarios.saving.destination import Destination
from scenarios.saving.ownership import SUMMARY, result_names
from scenarios.studies import ode_noise, ode_responses
from scenarios.studies.claims import FAILS, HOLDS, UNDETERMINED
from scenarios.studies.convergence import convergence
from scenarios.studies.dynamics import dynamics, growth, phase_planes
from scenarios.studies.five_species import five_species
from scenarios.studies.food_chain import food_chain
from scenarios.studies.habitat_loss import habitat_loss
from scenarios.studies.habitat_runs import saved_runs, simulate_communities
from scenarios.studies.ode_one_species import one_species
from scenarios.studies.protocol import OTHER_ENSEMBLES, WINDOWED_WEBS, StudyRuns
from scenarios.studies.responses import handling_time, responses
from scenarios.studies.stability import stability
from scenarios.studies.two_species import two_species
from scenarios.workers import job_count, parallel_map

# Each with the shared simulations that it reads.
IBM_STUDIES: dict[str, tuple[Callable[[StudyRuns], Findings], list[str]]] = {
    "dynamics": (dynamics, ["two-species", "low-reproduction", "no-immigration"]),
    "responses": (responses, ["two-species"]),
    "growth": (growth, ["plants-alone", "herbivores-alone"]),
    "convergence": (convergence, ["two-species", "food-chain"]),
    "two-species": (two_species, ["two-species"]),
    "food-chain": (food_chain, ["food-chain"]),
    "phase-planes": (phase_planes, ["food-chain"]),
    "five-species": (five_species, ["five-species"]),
    "stability": (stability, [*WINDOWED_WEBS, *OTHER_ENSEMBLES]),
    "handling-time": (handling_time, ["feeding-trials", "handling-time"]),
}
# Each takes `quick` and `seed`, and makes its own runs.
ODE_STUDIES = {
    "ode-noise": ode_noise.noise,
    "ode-samples": ode_noise.samples,
    "ode-ensemble-linear": ode_noise.linear_sets,
    "ode-ensemble-holling": ode_noise.holling_sets,
    "ode-ranges": ode_responses.ranges,
    "ode-responses": ode_responses.responses,
    "ode-rosenzweig-macarthur": ode_responses.enrichment,
    "ode-one-species": one_species,
}
THESIS = (*IBM_STUDIES, *ODE_STUDIES)
HABITAT_LOSS = "habitat-loss"
NAMES = (*THESIS, HABITAT_LOSS)

Summary = dict[str, Any]
ProgressBar = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def chosen(name: str) -> tuple[str, ...]:
    """The studies that a name stands for; ``all`` means those of the thesis."""
    if name == "all":
        return THESIS
    if name not in NAMES:
        raise ValueError(f"unknown study {name!r}; {suggestion(name, ['all', *NAMES], 'choices')}")
    return (name,)


def analyse(name: str, runs: StudyRuns) -> Findings:
    """One study's findings, once its ensembles are saved."""
    protocol = runs.protocol
    if name in IBM_STUDIES:
        findings = replace(IBM_STUDIES[name][0](runs), provenance=asdict(protocol))
    elif name == HABITAT_LOSS:
        findings = habitat_loss(saved_runs(protocol.losses, runs.place(name)), protocol.losses)
    else:
        findings = ODE_STUDIES[name](quick=protocol.quick, seed=protocol.seed)
    return replace(findings, remarks=[*protocol.remarks, *findings.remarks])


def run_studies(
    names: Sequence[str],
    runs: StudyRuns,
    *,
    force: bool = False,
    jobs: int | None,
    scheduler: str | None,
    progress_bar: ProgressBar,
) -> dict[str, Summary]:
    """Do what is left of the named studies, and return their summaries.

    Only simulations go to a scheduler. The analyses read the folder, so they run on this machine.
    """
    job_count(jobs)
    needed = (each for name in names if name in IBM_STUDIES for each in IBM_STUDIES[name][1])
    experiments = {runs.place(ensemble): runs.protocol.experiments[ensemble] for ensemble in needed}
    settings = asdict(runs.protocol)
    check_usable(runs.folder, "study", settings, force=force)
    # The ODE studies come last by name and take longest, so they start first.
    pending = [name for name in reversed(names) if _summary(name, runs) is None]
    for place in (runs.folder / name for name in pending):
        # Only its analysis tells which tables and figures a study has.
        possible = (path.name for path in place.glob("*") if path.suffix in (".csv", ".png"))
        Destination(place, force=force).check_results({SUMMARY, *result_names("study"), *possible})
    check_room(missing_runs(experiments), scheduler)
    with claim(runs.folder, "study", settings, force=force), ExitStack() as claims:
        for place, experiment in experiments.items():
            claims.enter_context(claim_sweep(place, experiment))
        if missing := missing_runs(experiments):
            total = sum(len(experiment.runs) for experiment in experiments.values())
            doing = f"Simulating {len(missing)} of {total} runs"
            with progress_bar(doing, len(missing)) as advance:
                simulate_and_save(missing, jobs, scheduler, advance)
        if HABITAT_LOSS in pending:
            _simulate_losses(runs, jobs, scheduler, progress_bar)
        if pending:
            with progress_bar(f"Analysing {len(pending)} of {len(names)}", len(pending)) as advance:
                write = partial(_write_study, runs=runs, force=force)
                parallel_map(write, pending, jobs=jobs, progress=advance)
        done = {name: found for name in NAMES if (found := _summary(name, runs))}
        Destination(runs.folder, force=force, with_runs=True).write_results(_overview(done, runs))
    return {name: done[name] for name in names}


def tally(claims: Sequence[Summary]) -> str:
    """How many claims had each verdict, as a sentence."""
    verdicts = [each["verdict"] for each in claims]
    unsure = verdicts.count(UNDETERMINED)
    return f"McWilliams's claims hold in {verdicts.count(HOLDS)} of {len(verdicts)} cases" + (
        f"; {unsure} could not be determined." if unsure else "."
    )


def _simulate_losses(
    runs: StudyRuns, jobs: int | None, scheduler: str | None, progress_bar: ProgressBar
) -> None:
    place, communities = runs.place(HABITAT_LOSS), runs.protocol.losses.communities
    if missing := [each for each in communities if not each.saved(place)]:
        left, total = (sum(len(each.treatments) for each in own) for own in (missing, communities))
        with progress_bar(f"Simulating {left} of {total} runs", left) as advance:
            simulate_communities(missing, place, jobs, scheduler, advance)


def _write_study(name: str, runs: StudyRuns, force: bool) -> None:
    findings = analyse(name, runs)
    # The tally is of the claims about individuals.
    claims = findings.tables.get("claims") if name not in ODE_STUDIES else None
    summary = {
        "version": version("mesa-foodweb"),
        "title": findings.title,
        "conclusion": list(findings.conclusion),
        "caveats": [each for each in findings.remarks if isinstance(each, Doubt)],
        "claims": [] if claims is None else claims,
        "files": [
            "report.html",
            *(f"{table}.csv" for table in findings.tables),
            *(f"{figure}.png" for figure in findings.figures),
        ],
    }
    finished = replace(findings, files={**findings.files, SUMMARY: lambda: to_json(summary)})
    Destination(runs.folder / name, force=force).write_results(finished)


def _summary(name: str, runs: StudyRuns) -> Summary | None:
    """A study's summary, if this version finished the study and its files are all there."""
    place = runs.folder / name
    try:
        summary = json.loads((place / SUMMARY).read_bytes())
        whole = all((place / file).is_file() for file in summary["files"])
        return dict(summary) if whole and summary["version"] == version("mesa-foodweb") else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _overview(done: dict[str, Summary], runs: StudyRuns) -> Findings:
    thesis = {name: found["claims"] for name, found in done.items() if name in THESIS}
    claims = [{"study": name, **each} for name, own in thesis.items() for each in own]
    studies = pd.DataFrame(
        {
            "report": f"{name}/report.html",
            "result": f"{found['title']}. "
            + (tally(found["claims"]) if thesis.get(name) else found["conclusion"][0]),
        }
        for name, found in done.items()
    )
    conclusion = ["Each study has a folder beside this page, with its own report.html."]
    if claims:
        failed = [each for each in claims if each["verdict"] == FAILS]
        lines = [f"Does not hold ({each['study']}): {each['statement']}." for each in failed]
        conclusion = [tally(claims), *lines, *conclusion]
    return Findings(
        title="Food-web studies",
        conclusion=conclusion,
        remarks=runs.protocol.remarks,
        tables={"studies": studies, **({"claims": pd.DataFrame(claims)} if claims else {})},
        captions={
            "studies": "Every finished study in this folder.",
            "claims": "What McWilliams says of the individual-based model, and what we find.",
        },
        further={f"{name}/report.html": found["title"] for name, found in done.items()},
        provenance=asdict(runs.protocol),
    )
