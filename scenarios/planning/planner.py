"""The one call that makes a plan."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ibm.checks import real_number, whole_number
from inference import Priors, Stream, read
from inference.priors import as_priors
from inference.reading import as_stream
from inference.series.seasons import NO_SEASON, Period, choose_season
from inference.showing.remarks import Caveat, Choice
from inference.words import counted
from scenarios.ensembles.design import derived_seed
from scenarios.ode_scenario import OdeScenario
from scenarios.planning.result import Plan, design_table, link_table
from scenarios.planning.simulated import EquationCommunity, LatticeCommunity
from scenarios.planning.surveys import (
    Cluster,
    Community,
    Default,
    Design,
    Grid,
    Values,
    asked,
    designs,
    discovery_seconds,
    rounded,
    tallied,
)
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_any_scenario, names_a_scenario
from scenarios.workers import as_finished, job_count

SURVEYS = 96  # of each design: a Monte Carlo error of 0.05 at most, if they are independent
MAX_SURVEYS = 10_000
# Processor seconds: for the discoveries of a grid that nobody asked for; from which a plan says
# how long it will take; and of one task, which must be worth starting a worker for.
DEFAULT_SECONDS, WORTH_SAYING, SECONDS_A_TASK = 40, 15, 4
SOFT_KNOWLEDGE = Caveat(
    "soft-knowledge",
    "Your masses and likely links shift the odds throughout, as they will in discover. Plan "
    "without them to see what the counts alone would find.",
)

Loaded: TypeAlias = Scenario | OdeScenario | Stream
Source: TypeAlias = Loaded | pd.DataFrame | str | Path


def plan(
    source: Source,
    *,
    samples: Values = None,
    interval: Values = None,
    noise: Values = None,
    replicates: Values = None,
    target: float = 0.8,
    priors: Priors | None = None,
    season: Period | None = None,
    surveys: int = SURVEYS,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
    announce: Callable[[str], None] | None = None,
) -> Plan:
    """How much counting will it take for `discover` to see the web?

    It simulates worlds whose links are known, surveys them by each design, and runs `discover`.
    The designs are the grid of the next four arguments, each a number or several. With none of
    them, it chooses a grid from the system's time scale.

    Args:
        source: A scenario, or the counts of a pilot survey; or the file or built-in name of either.
        samples: How many are taken in each replicate.
        interval: The time between them, in the scenario's steps or the pilot's unit of time.
        noise: The counting error, as the standard deviation of a log count (0.2 is about 20%).
        replicates: How many separate series are counted.
        target: The recall wanted: the share of the true links that are found.
        priors: Links, signs, roles and masses that you will give to `discover`.
        season: The period of a pilot's seasons, as for `discover`, which by default chooses it.
        surveys: How many times each design is tried.
        seed: By default the scenario's, or 1. It fixes the plan, whatever the workers.
        jobs: Local processes; by default one for each core, as far as memory allows.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of surveys just done by every design.
        announce: Called before a large plan starts, with a sentence on how long it will take.

    Raises:
        ValueError: A design is impossible, the grid is too large, or the pilot determines nothing.
    """
    grid = asked(samples=samples, interval=interval, noise=noise, replicates=replicates)
    if not real_number("target", target, 0, 1):
        raise ValueError("target must be a recall above 0")
    surveys = whole_number("surveys", surveys, 2, MAX_SURVEYS)
    cores = job_count(jobs)
    source, priors = _loaded(source), as_priors(priors)
    if seed is None:
        seed = source.seed if isinstance(source, Scenario | OdeScenario) else None
    seed = 1 if seed is None else whole_number("seed", seed, 0, 2**128)
    period, choices = None, tuple[Choice, ...]()
    if isinstance(source, Stream):
        period, choices = choose_season(source, season)
    elif season not in (None, NO_SEASON):
        raise ValueError("season applies to a pilot table, not to a scenario")

    community = _community(source, grid, priors, period, seed)
    chosen = _affordable(grid, community)
    count = community.clusters(chosen, surveys)
    clusters = [
        Cluster(number, len(range(number, surveys, count)), derived_seed(seed, f"plan/{number}"))
        for number in range(count)
    ]
    seconds = community.seconds(chosen, surveys)
    seconds += surveys * discovery_seconds(chosen, len(community.species))
    if announce is not None and seconds > WORTH_SAYING:
        announce(_duration(seconds, len(chosen), surveys, None if scheduler else min(cores, count)))
    # The tasks depend on neither the machine nor the workers, since their sizes affect rounding.
    parts = np.array_split(np.arange(count), min(count, math.ceil(seconds / SECONDS_A_TASK)))
    tasks = [[clusters[number] for number in part] for part in parts]
    done, work = {}, partial(tallied, community, chosen, priors=priors, season=period)
    with as_finished(work, tasks, jobs, scheduler) as finished:
        for number, some in finished:
            done[number] = some
            if progress is not None:
                progress(sum(tally.surveys for tally in some))
    tallies = [tally for number in range(len(tasks)) for tally in done[number]]
    pilot = community.present
    remarks = [*choices, *community.remarks, *([SOFT_KNOWLEDGE] if priors.is_soft else [])]
    return Plan(
        name=community.name,
        designs=design_table(chosen, tallies, worlds_differ=pilot is not None),
        links=link_table(chosen, tallies, community.species),
        target=float(target),
        unit=community.unit,
        present_interval=pilot.interval if pilot else None,
        remarks=tuple(dict.fromkeys(remarks)),
        provenance={**community.provenance, "seed": seed, "surveys": surveys, "target": target},
        present_noise=pilot.noise if pilot else None,
        settled=community.settled,
        files=(*map(Path, getattr(source, "files", ())), *priors.files),
    )


def _affordable(grid: Grid, community: Community) -> list[Design]:
    """The designs. A large community's defaults explore less: first errors, then intervals."""
    defaults = community.defaults(grid)
    samples = defaults["samples"].explored
    narrower = (
        {"noise": Default(defaults["noise"].usual, [defaults["noise"].usual])},
        {"interval": Default(defaults["interval"].usual, [defaults["interval"].usual])},
        {"samples": Default(samples[0], samples[:3])},
        {"samples": Default(samples[0], samples[:2])},
    )
    for change in narrower:
        cost = SURVEYS * discovery_seconds(designs(grid, defaults), len(community.species))
        if cost > DEFAULT_SECONDS:
            defaults |= change
    return designs(grid, defaults)


def _duration(seconds: float, count: int, surveys: int, cores: int | None) -> str:
    amount, unit = seconds / (cores or 1), "seconds"
    for longer in ("minutes", "hours"):
        if amount >= 90:
            amount, unit = amount / 60, longer
    where = f"on {counted(cores, 'core')}" if cores else "of processor time"
    return (
        f"This will take roughly {rounded(amount, 1):g} {unit} {where}, for "
        f"{counted(count, 'design')} × {surveys} surveys. Fewer --surveys, designs or species "
        "make it quicker."
    )


def _loaded(source: Source) -> Loaded:
    if isinstance(source, str | Path):
        return load_any_scenario(source) if names_a_scenario(source) else read(source)
    return source if isinstance(source, Scenario | OdeScenario) else as_stream(source)


def _community(
    source: Loaded, grid: Grid, priors: Priors, season: float | None, seed: int
) -> Community:
    if isinstance(source, Stream):
        from scenarios.planning.pilot import PilotCommunity  # It loads Numba.

        return PilotCommunity(source, grid, priors, season, seed)
    if isinstance(source, Scenario):
        community: Community = LatticeCommunity(replace(source, seed=seed).with_code_loaded())
    else:
        community = EquationCommunity(source)
    priors.check(community.species)
    return community
