"""The comparison and the discovered web of the run so far, here or on any SolaraViz page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import attrgetter
from typing import Any

import mesa
import pandas as pd
import solara
from matplotlib.figure import Figure

from ibm.parameters import MAX_STEPS, whole_number
from inference import Candidate, Comparison, Stream, Topology, discover
from inference.comparing.findings import comparison_findings
from inference.comparing.weights import pairs_of, weight_text
from inference.discovery import Discovery
from inference.discovery.findings import discovery_findings, plain_pairs
from inference.plots.discovery import plot_beside_truth
from inference.plots.style import panels
from inference.plots.webs import draw_web, trophic_layout
from inference.showing.findings import Findings
from inference.showing.report import Report, to_png
from inference.showing.tables import brief_tables
from inference.topology import Link
from inference.words import counted
from scenarios.app.results import Downloads, ReportView
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import (
    box,
    notice,
    picture,
    progress,
    remarks,
    sheet,
    table,
    text,
    use_work,
)
from scenarios.scenario import Scenario

Collector = Callable[[Any], mesa.DataCollector]
OWN_COLLECTOR = attrgetter("datacollector")

VIEWS = ("Candidates", "Predicted rates", "Discovered web", "Your own candidate")

MAX_SPECIES = 12
YOURS = "Your candidate"


def make_comparison_component(
    candidates: Mapping[str, Topology | Candidate],
    *,
    collector: Collector = OWN_COLLECTOR,
    species: Sequence[str] = (),
    discard: int = 0,
    truth: Sequence[Link] | None = None,
    page: int = 0,
) -> tuple[Any, int]:
    """A panel that ranks candidate webs on the run so far, for SolaraViz's ``components``.

    Args:
        candidates: By name.
        collector: Given the model, its DataCollector; by default ``model.datacollector``.
        species: The model reporters that are abundances; by default all but time and counts.
        discard: The steps of transient to drop.
        truth: The true ``(resource, consumer)`` links, drawn beside the discovered web. No fit
            or score sees them.
        page: The SolaraViz page to put it on.
    """
    if not candidates:
        raise ValueError("there is no candidate to compare")
    named = {
        name: Candidate(each) if isinstance(each, Topology) else each
        for name, each in candidates.items()
    }

    def panel(source: Source, provenance: dict[str, object]) -> Any:
        scenario = Scenario(name=str(provenance["scenario"]), candidates=named)
        contest = ComparisonSetup(
            source, scenario, _links(truth), lambda n: provenance | {"steps": n}
        )
        return ComparisonPanel(contest)

    return _component(panel, collector, species, discard), page


def make_discovery_component(
    *,
    collector: Collector = OWN_COLLECTOR,
    species: Sequence[str] = (),
    discard: int = 0,
    truth: Sequence[Link] | None = None,
    page: int = 0,
) -> tuple[Any, int]:
    """A panel that finds who eats whom in the run so far, for SolaraViz's ``components``.

    The arguments are those of `make_comparison_component`.
    """

    def panel(source: Source, provenance: dict[str, object]) -> Any:
        return DiscoveryPanel(source, _links(truth), lambda n: provenance | {"steps": n})

    return _component(panel, collector, species, discard), page


def _component(
    panel: Callable[[Source, dict[str, object]], Any],
    collector: Collector,
    species: Sequence[str],
    discard: int,
) -> Any:
    discard = whole_number("discard", discard, 0, MAX_STEPS)

    @solara.component
    def Panel(model: mesa.Model) -> None:
        with sheet("fw-guest"):
            try:
                source = Source(collector(model), tuple(species), discard)
            except AttributeError as error:
                notice(f"No DataCollector was found ({error}); pass collector=.", "problem")
                return
            provenance = {
                "scenario": type(model).__name__,
                "seed": getattr(model, "run_seed", None),
                "discard": discard,
            }
            panel(source, provenance).key(f"model-{id(model)}")

    return Panel


def _links(truth: Sequence[Link] | None) -> tuple[Link, ...] | None:
    return None if truth is None else Topology.from_links(truth).links


@dataclass(frozen=True, eq=False)
class ComparisonSetup:
    """What to compare, and on what.

    Attributes:
        source: The run.
        scenario: The candidates and the protocol.
        truth: The true links, if known. They are only drawn and counted.
        provenance: What reproduces a comparison, given the steps run.
    """

    source: Source
    scenario: Scenario
    truth: Sequence[Link] | None
    provenance: Callable[[int], Mapping[str, object]]

    def judge(self, stream: Stream, steps: int) -> tuple[Comparison, Report]:
        """Compare the candidates and draw the result."""
        comparison = self.scenario.compare(stream, discard=0)
        findings = comparison_findings([comparison], self.provenance(steps), self.truth or ())
        found = replace(comparison.discovery, events=None)
        return comparison, Report.of(with_discovery(findings, found, self.truth))


@solara.component
def ComparisonPanel(
    contest: ComparisonSetup, active: bool = True, run_to: Callable[[int], None] | None = None
) -> None:
    """The comparison, or why there is none yet."""
    with box("fw-panel"):
        result = use_analysis(contest.source, contest.judge, active=active, run_to=run_to)
        if result is not None:
            Result(*result, contest).key("result")


@solara.component
def Result(comparison: Comparison, report: Report, contest: ComparisonSetup) -> None:
    """The views of one comparison."""
    view = solara.use_reactive(VIEWS[0])
    ticked: solara.Reactive[tuple[Link, ...]] = solara.use_reactive(())
    with box("fw-toolbar"):
        solara.ToggleButtonsSingle(view, values=list(VIEWS), dense=True)
        Downloads(report)
    with box("").key(view.value):
        if view.value == "Candidates":
            ReportView(report)
        elif view.value == "Predicted rates":
            Predictions(comparison)
        elif view.value == "Discovered web":
            DiscoveredWeb(replace(comparison.discovery, events=None), report)
        else:
            OwnCandidate(comparison, contest.scenario, ticked)


@solara.component
def Predictions(comparison: Comparison) -> None:
    """Counted births and deaths against the predictions of the candidate selected."""
    names = list(comparison.table["candidate"])
    selected = solara.use_reactive(solara.use_memo(lambda: comparison.best or names[0], []))
    name, counted = selected.value, comparison.has_rates
    outcome = use_work(
        lambda: to_png(lambda: comparison.plot_rates([name])) if counted else None,
        [comparison, name],
    )
    if not counted:
        notice("No births and deaths were counted, so none can be compared.", "caution")
        return
    with box("fw-row"):
        solara.Select("Candidate", values=list(comparison.scores), value=selected)
        if not (score := comparison.scores[name]).valid:
            notice(f"{name} predicts nothing: {score.status}.", "caution")
        progress(outcome, "Drawing")
    if outcome.value is not None:
        whose = "a candidate" if outcome.busy else name
        picture(outcome.value, f"Counted rates against the predictions of {whose}", "fw-figure")


def with_discovery(
    findings: Findings, discovery: Discovery, truth: Sequence[Link] | None
) -> Findings:
    """The findings with a figure ``discovered``: the web found, beside the true one if known."""
    beside = partial(plot_beside_truth, discovery.species, discovery.table, truth or ())
    figure = discovery.plot if truth is None else beside
    caption = discovery.summary if truth is None else against_truth(discovery, truth)
    return replace(
        findings,
        figures={**findings.figures, "discovered": figure},
        captions={**findings.captions, "discovered": caption},
    )


def against_truth(discovery: Discovery, truth: Sequence[Link]) -> str:
    """How far the discovered web is right. A link in the wrong direction is a false one."""
    found = {(link.resource, link.consumer) for link in discovery.links}
    right, wrong = found & set(truth), found - set(truth)
    return (
        f"From the abundances alone, {len(right)} of {len(truth)} true links were found, "
        f"and {counted(len(wrong), 'false one')}."
    )


@solara.component
def DiscoveryPanel(
    source: Source,
    truth: Sequence[Link] | None,
    provenance: Callable[[int], Mapping[str, object]],
    active: bool = True,
    run_to: Callable[[int], None] | None = None,
) -> None:
    """The discovered web, or why there is none yet."""

    def analyse(stream: Stream, steps: int) -> tuple[Discovery, Report]:
        discovery = discover(stream, events=False)
        findings = discovery_findings(discovery)
        findings = replace(findings, figures={}, provenance=provenance(steps))
        return discovery, Report.of(with_discovery(findings, discovery, truth))

    with box("fw-panel"):
        if (result := use_analysis(source, analyse, active=active, run_to=run_to)) is not None:
            discovery, report = result
            DiscoveredWeb(discovery, report)
            Downloads(report)


@solara.component
def DiscoveredWeb(discovery: Discovery, report: Report) -> None:
    """The web, and the verdict on each pair. ``report`` comes from `with_discovery`."""
    remarks("warnings", discovery.warnings)
    notice(report.findings.captions["discovered"], "notes" if discovery.warnings else "news")
    picture(report.images["discovered"], "The discovered web", "fw-figure")
    table(plain_pairs(discovery.table), "pairs")
    text(" ".join(discovery.explanation), kind="fw-caption")
    remarks("caveats", discovery.caveats)


def placed(
    comparison: Comparison, scenario: Scenario, topology: Topology
) -> tuple[Comparison, str]:
    """A comparison that holds the web, and the name of its candidate there.

    A web that is there already is not added, since the two would halve each other's weight.
    """
    for name, links in comparison.webs.items():
        if pairs_of(links) == pairs_of(topology.links):
            return comparison, name
    extended = scenario.changed(candidates={**scenario.candidates, YOURS: Candidate(topology)})
    return extended.compare(comparison.stream, discard=0), YOURS


def own_verdict(comparison: Comparison, name: str) -> str:
    """The weight, place and score of the candidate that has the ticked links, in words."""
    score, weights = comparison.scores[name], comparison.weights
    sentences = [] if name == YOURS else [f"Your candidate is the same web as {name}."]
    if comparison.best:
        place = 1 + sum(weight > weights[name] for weight in weights.values())
        whose = "Its" if sentences else "Your candidate's"
        sentences.append(
            f"{whose} weight is {weight_text(weights[name])}, which puts it in place {place} of "
            f"{len(weights)}."
        )
    if not score.valid:
        return " ".join(
            [*sentences, f"It has no valid fit. {score.fit.problem if score.fit else ''}"]
        )
    stable = comparison.table.set_index("candidate").loc[name, "stable"]
    error = f"a largest error of {score.max_re:.2f}, and " if comparison.has_rates else ""
    fitted = f"Its GLV has {error}an equilibrium that is {'stable' if stable else 'not stable'}."
    return " ".join([*sentences, fitted])


@solara.component
def OwnCandidate(
    comparison: Comparison, scenario: Scenario, ticked: solara.Reactive[tuple[Link, ...]]
) -> None:
    """A box for each pair of species, beside the score of the web that is ticked."""
    species, links = comparison.stream.species, ticked.value
    pairs = Topology.full(species).links

    def score() -> tuple[str, bytes, pd.DataFrame]:
        among, name = placed(comparison, scenario, Topology(links, directed=False))
        web = to_png(lambda: _plot_links(species, links, comparison.reference.links))
        return own_verdict(among, name), web, _scores(among)

    def tick(pair: Link, on: bool) -> None:
        ticked.set(tuple(each for each in pairs if (on if each == pair else each in ticked.value)))

    outcome = use_work(score, [comparison, links])
    if len(species) > MAX_SPECIES:
        notice(f"Links can be ticked for up to {MAX_SPECIES} species.", "caution")
        return
    with box("fw-own"):
        with box("fw-ticks"):
            text("Tick the pairs that interact", "h3")
            for pair in pairs:
                solara.Checkbox(
                    label=" – ".join(pair), value=pair in links, on_value=partial(tick, pair)
                )
        with box(""):
            with box("fw-verdict"):
                progress(outcome, "Scoring")
                if outcome.value is not None and not outcome.busy:
                    notice(outcome.value[0], "notes")
            if outcome.value is not None:
                with box("fw-pair"):
                    picture(outcome.value[1], "Your candidate as a web")
                    table(outcome.value[2])


def _scores(comparison: Comparison) -> pd.DataFrame:
    """A row for each candidate, in the order of their places, which rounded weights would hide."""
    table = reduce(pd.merge, brief_tables(comparison_findings([comparison], {})).values())
    return table.sort_values(
        "candidate", key=lambda names: -names.map(comparison.weights), kind="stable"
    )


def _plot_links(species: Sequence[str], links: Sequence[Link], reference: Sequence[Link]) -> Figure:
    """The links have no direction, but lie where they do in the other candidates' drawings."""
    figure, (axes,) = panels(size=(3.4, 3.2))
    draw_web(axes, species, (), other_links=links, positions=trophic_layout(species, reference))
    return figure
