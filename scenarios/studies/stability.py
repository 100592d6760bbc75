"""Why the true web's fit is seldom stable here, when McWilliams says that it mostly is.

The same runs are fitted and judged in other ways, and the model's settings are changed one at a
time. Nothing found here changes the model or the other studies.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference import Priors, Stream, Topology
from inference.comparing.scores import Scoring, baseline_stream
from inference.comparing.search import search_topologies
from inference.comparing.windows import best_window
from inference.fitting import fit_as_given
from inference.fitting.status import extinct_species
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat
from inference.stats.least_squares import coefficients
from inference.stream import Array
from inference.words import counted
from scenarios.scenario import Scenario
from scenarios.studies.claims import named_numbers, study_findings
from scenarios.studies.protocol import (
    IMMIGRATION,
    OTHER_ENSEMBLES,
    OTHER_SETTINGS,
    WINDOWED_WEBS,
    StudyRuns,
)

PROTOCOL, CONTROL = "the protocol", "control: a noisy GLV"
THINNING = 10
LONGEST_LAG = 300
CAPTIONS = {
    "treatments": "In how many runs each candidate is stable, by how it is fitted or judged. M1 is "
    "the true web. The control is the ODE baseline: the bounded M1, run with demographic noise.",
    "predator": "Medians over the windows, but for the count. The self term is M1's, times the "
    "mean abundance. Its parts come from regressing counted births and deaths per predator on the "
    "same species. The lag is that at which the whole run's deaths best follow its births.",
    "settings": "M1 under the protocol at high immigration, on a grid of half the side, with one "
    "setting changed. herb_fraction 1 is the default.",
}


def stability(runs: StudyRuns) -> Findings:
    """Count stable fits under other treatments of the data, and under other settings."""
    verdicts, predators = [], []
    for web in WINDOWED_WEBS:
        scenario = runs.protocol.scenario(web)
        for (level, number), stream in runs.numbered(web).items():
            key = {"web": web, "immigration": level}
            window = best_window(stream, runs.protocol.window)
            verdicts += [key | row for row in _verdicts(scenario, stream, window, seed=number - 1)]
            predators.append(key | _predator(scenario, window) | {"lag": death_lag(stream)})
    keys = ["web", "immigration"]
    treatments = pd.DataFrame(verdicts).groupby([*keys, "treatment"], sort=False).sum(min_count=1)
    groups = pd.DataFrame(predators).groupby(keys, sort=False)
    predator = groups.median().assign(positive=groups["positive"].sum())
    settings = pd.DataFrame(_settings(runs))
    stable = treatments["M1"].groupby(["web", "treatment"], sort=False).sum()
    total = len(IMMIGRATION) * runs.protocol.replicates
    tables = {
        "treatments": treatments.astype("Int64").reset_index(),
        "predator": predator.reset_index(),
        "settings": settings,
    }
    few = counted(runs.protocol.side_replicates, "run")
    return study_findings(
        "Why the true web's fit is seldom stable",
        results=[
            *_results(stable, total, predator, settings),
            "five-species at high IR, with every self term ≤ 0: the median run has "
            f"{_stable_with_four_links(runs):g} stable topologies of four links.",
        ],
        remarks=[Caveat("few-runs", f"Each other setting has only {few}.")],
        tables={name: (table, CAPTIONS[name]) for name, table in tables.items()},
        figures={"true_web": (_plot(stable, total), "How often the true web is stable.")},
    )


def death_lag(stream: Stream) -> float:
    """The steps by which the last species' deaths best follow its births; NaN if constant."""
    births, deaths = (stream.events(event)[1:, -1] for event in ("births", "deaths"))
    if not (births.std() and deaths.std()):
        return np.nan
    births, deaths = births - births.mean(), deaths - deaths.mean()
    lags = range(min(LONGEST_LAG, len(births) // 2))
    return float(np.argmax([births[: len(births) - lag] @ deaths[lag:] for lag in lags]))


def _verdicts(
    scenario: Scenario, stream: Stream, window: Stream, seed: int
) -> Iterator[dict[str, object]]:
    """For each treatment, whether each candidate is stable."""
    topologies = {
        name: each.topology for name, each in scenario.candidates.items() if each.topology
    }
    limited = Priors(signs={("predator", "predator"): -1})
    all_limited = _self_limited(stream)
    fits = {
        PROTOCOL: lambda links: fit_as_given(window, links),
        "the whole run": lambda links: fit_as_given(stream, links),
        f"every {THINNING}th step": lambda links: fit_as_given(window.every(THINNING), links),
        "the log fit": lambda links: fit_as_given(window, links, method="log"),
        "predator's self term ≤ 0": lambda links: fit_as_given(window, links, priors=limited),
        "every self term ≤ 0": lambda links: fit_as_given(window, links, priors=all_limited),
    }
    if (ideal := _control(scenario, window, seed)) is not None:
        fits[CONTROL] = lambda links: fit_as_given(ideal, links)
    mean = stream.abundances.mean(axis=0)
    for treatment, fitted in fits.items():
        results = {name: fitted(links) for name, links in topologies.items()}
        models = {name: result.glv for name, result in results.items() if result.valid}
        judged = {treatment: {name: glv.is_stable() for name, glv in models.items()}}
        if treatment == PROTOCOL:
            judged["the Jacobian at the mean"] = {
                name: _decays(glv.jacobian(mean)) for name, glv in models.items()
            }
            judged["the eigenvalues of J"] = {
                name: _decays(glv.interactions) for name, glv in models.items()
            }
        for label, stable in judged.items():
            yield {"treatment": label, **{name: int(stable.get(name, 0)) for name in topologies}}


def _self_limited(stream: Stream) -> Priors:
    return Priors(signs={(name, name): -1 for name in stream.species})


def _stable_with_four_links(runs: StudyRuns) -> float:
    """If McWilliams had bounded the self terms, this would match figure 5.39."""
    counts = []
    for stream in runs.streams("five-species", immigration_rate=IMMIGRATION["high"]):
        window = best_window(stream, runs.protocol.window)
        found = search_topologies(window, link_counts=[4], priors=_self_limited(stream))
        counts.append(found["stable"].sum())
    return float(np.median(counts))


def _decays(matrix: Array) -> bool:
    return bool(np.linalg.eigvals(matrix).real.max() < 0)


def _true_web(scenario: Scenario) -> Topology:
    return Topology.from_links(scenario.web.links if scenario.web else ())


def _control(scenario: Scenario, window: Stream, seed: int) -> Stream | None:
    try:
        scoring = Scoring(scenario.plants or ())
        return baseline_stream(window, window, _true_web(scenario), scoring, seed)
    except ValueError:
        return None


def _predator(scenario: Scenario, window: Stream) -> dict[str, float]:
    """The predator's self term under M1, and the parts of it that births and deaths explain."""
    web = _true_web(scenario)
    result, counts = fit_as_given(window, web), window.abundances[:-1]
    if not result.valid or not counts[:, -1].all():
        return {"positive": 0, **dict.fromkeys(("self_term", "from_births", "from_deaths"), np.nan)}
    design = np.column_stack([np.ones(len(counts)), counts[:, web.mask(window.species)[-1]]])
    mean, predators = counts[:, -1].mean(), counts[:, -1]
    births, deaths = (
        coefficients(design * predators[:, None], window.events(event)[1:, -1])[-1] * mean
        for event in ("births", "deaths")
    )
    term = result.interactions[-1, -1] * mean
    return {
        "positive": int(term > 0),
        "self_term": term,
        "from_births": births,
        "from_deaths": -deaths,
    }


def _settings(runs: StudyRuns) -> Iterator[dict[str, object]]:
    for ensemble, (web, name) in OTHER_ENSEMBLES.items():
        true_web = _true_web(runs.protocol.scenario(web))
        for value in OTHER_SETTINGS[name]:
            streams = runs.streams(ensemble, **{name: value})
            windows = [best_window(each, runs.protocol.window) for each in streams]
            # A run that has lost a species no longer has the web that is in question.
            fits = [fit_as_given(each, true_web) for each in windows if not extinct_species(each)]
            models = [result.glv for result in fits if result.valid]
            predators = np.mean([each.abundances[:, -1].mean() for each in streams])
            yield {
                "web": web,
                "setting": f"{name} {value:g}",
                "runs": len(streams),
                "valid": len(models),
                "stable": sum(glv.is_stable() for glv in models),
                "positive_self_term": sum(glv.interactions[-1, -1] > 0 for glv in models),
                "predators_per_cell": predators / (runs.protocol.size // 2) ** 2,
            }


def _results(
    stable: pd.Series, total: int, predator: pd.DataFrame, settings: pd.DataFrame
) -> list[str]:
    sentences = []
    for web in WINDOWED_WEBS:
        tried = settings[settings["web"] == web]
        always = ", ".join(tried.loc[tried["stable"] == tried["runs"], "setting"]) or "none"
        sentences += [
            f"{web}: the true web's stable fits in {total} runs ({named_numbers(stable[web])}).",
            f"{web}: the predator's self term is positive in "
            f"{predator.loc[web, 'positive'].sum()} of them. Settings under which the true web "
            f"is stable in every run: {always}.",
        ]
    return sentences


def _plot(stable: pd.Series, total: int) -> Figure:
    figure, axes = panels(len(WINDOWED_WEBS), size=(5.2, 3.4))
    for panel, web in zip(axes, WINDOWED_WEBS, strict=True):
        panel.bar_label(panel.barh(stable[web].index, stable[web], color=PALETTE[2]), padding=2)
        panel.set(xlabel=f"stable fits of {total}", xlim=(0, 1.1 * total), title=web)
        panel.invert_yaxis()
    return figure
