"""The comparison and the discovered web of the run so far, here or on any SolaraViz page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import islice
from operator import attrgetter
from typing import Any

import mesa
import pandas as pd
import solara
from matplotlib.figure import Figure

from ibm import FoodWeb
from ibm.checks import whole_number
from ibm.parameters import MAX_STEPS
from inference import Candidate, Comparison, Stream, Topology, discover
from inference.comparing.findings import comparison_findings
from inference.comparing.weights import pairs_of, weight_text
from inference.discovery import Discovery
from inference.plots.discovery import plot_beside_truth
from inference.plots.style import panels
from inference.plots.webs import draw_web, web_size
from inference.showing.findings import Findings, joined
from inference.showing.report import Report, to_png
from inference.showing.result import findings_of
from inference.showing.tables import brief_tables
from inference.topology import Link
from inference.words import counted
from scenarios.app.kinds import is_grouped
from scenarios.app.results import Downloads, ReportView
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import box, notice, picture, progress, sheet, table, text, use_work
from scenarios.scenario import Scenario

Collector = Callable[[Any], mesa.DataCollector]
OWN_COLLECTOR = attrgetter("datacollector")

VIEWS = ("Candidates", "Predicted rates", "Discovered web", "Your own candidate")
CANDIDATES, PREDICTED, DISCOVERED, OWN = VIEWS
MAX_SPECIES = 12  # for a candidate of one's own, which takes a box for each pair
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
    return _component(named, collector, species, discard, truth), page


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
    return _component({}, collector, species, discard, truth), page


def _component(
    candidates: Mapping[str, Candidate],
    collector: Collector,
    species: Sequence[str],
    discard: int,
    truth: Sequence[Link] | None,
) -> Any:
    discard = whole_number("discard", discard, 0, MAX_STEPS)
    links = None if truth is None else Topology.from_links(truth).links

    @solara.component
    def Panel(model: mesa.Model) -> None:
        with sheet("fw-guest"):
            try:
                source = Source(collector(model), tuple(species), discard)
            except AttributeError as error:
                notice(f"No DataCollector was found ({error}); pass collector=.", "problem")
                return
            scenario = Scenario(name=type(model).__name__, candidates=candidates)
            seed = getattr(model, "run_seed", None)
            known = {"scenario": scenario.name, "seed": seed, "discard": discard}
            subject = Subject(source, scenario, links, lambda steps: known | {"steps": steps})
            RunPanel(subject).key(f"model-{id(model)}")

    return Panel


@dataclass(frozen=True, eq=False)
class Subject:
    """A run, and what is known of it.

    Attributes:
        source: Its rows.
        scenario: The candidates, if there are any, and the protocol.
        truth: The true links, if known. They are only drawn and counted.
        provenance: What reproduces a result, given the steps run.
    """

    source: Source
    scenario: Scenario
    truth: Sequence[Link] | None
    provenance: Callable[[int], Mapping[str, object]]

    def compare(self, stream: Stream, steps: int) -> tuple[Comparison, Report, int]:
        """The comparison of the candidates, its report, and the steps that it is from."""
        comparison = self.scenario.compare(stream, discard=0)
        findings = comparison_findings([comparison], self.provenance(steps), self.truth or ())
        return comparison, Report.of(findings), steps

    def discover(self, stream: Stream, steps: int) -> Report:
        """The web in the stream, beside the true one if that is known."""
        discovery = discover(stream)
        findings = findings_of(discovery)
        if self.truth is not None:
            findings = joined(against_truth(discovery, self.truth, self.scenario.web), findings)
        # It is renewed at each pause, so one figure is enough. Any command is the comparison's.
        figures = dict(islice(findings.figures.items(), 1))
        provenance = {**self.provenance(steps), "command": None}
        return Report.of(replace(findings, figures=figures, provenance=provenance))


def against_truth(
    discovery: Discovery, truth: Sequence[Link], web: FoodWeb | None = None
) -> Findings:
    """How far the discovered web is right. A link in the wrong direction is a false one.

    It is a success only if the true links found outnumber the false by half of the true web.
    ``web`` is the run's own, if it is a `FoodWebModel`'s.
    """
    found = {(link.resource, link.consumer) for link in discovery.links}
    between = {link for link in truth if link[0] != link[1]}
    right, wrong = found & between, found - between
    data = "abundances, births and deaths" if discovery.events else "abundances alone"
    score = (
        f"From the {data}, {len(right)} of {len(between)} true links were found, "
        f"and {counted(len(wrong), 'false one')}."
    )
    if cannibals := len(truth) - len(between):
        score += f" That leaves out {counted(cannibals, 'cannibal')}, which counts cannot show."
    plot = partial(plot_beside_truth, discovery.species, discovery.table, truth)
    if web and is_grouped(web):
        plot = partial(_plot_on_truth, web, right, wrong)
    return Findings(
        "Who eats whom, beside the true web",
        [score],
        figures={"discovered": plot},
        doubtful=2 * (len(right) - len(wrong)) < len(between),
    )


def _plot_on_truth(web: FoodWeb, right: set[Link], wrong: set[Link]) -> Figure:
    """One drawing, since two of a large web would be too small to read."""
    width, height = web_size(len(web.species))
    figure, (axes,) = panels(size=(width + 3, height + 0.6))
    draw_web(
        axes,
        web.species,
        web.links,
        other_links=sorted(wrong),
        groups=web.groups,
        widths=dict.fromkeys(right, 1),
        title="The true web, with loops in red. Links found are thick, and false ones dashed",
    )
    return figure


@solara.component
def RunPanel(
    subject: Subject, active: bool = True, run_to: Callable[[int], None] | None = None
) -> None:
    """The comparison, or with no candidates the discovered web; or why there is none yet."""
    analyse: Any = subject.compare if subject.scenario.candidates else subject.discover
    with box("fw-panel"):
        result = use_analysis(subject.source, analyse, active=active, run_to=run_to)
        if isinstance(result, Report):
            ReportView(result)
            Downloads(result)
        elif result is not None:
            ComparisonViews(subject, *result).key("result")


@solara.component
def ComparisonViews(subject: Subject, comparison: Comparison, report: Report, steps: int) -> None:
    """One view at a time."""
    view = solara.use_reactive(CANDIDATES)
    ticked: solara.Reactive[tuple[Link, ...]] = solara.use_reactive(())
    wanted = view.value == DISCOVERED
    found = use_work(
        lambda: subject.discover(subject.source.stream(steps), steps) if wanted else None,
        [comparison, wanted],
    )
    views = [each for each in VIEWS if each != OWN or len(comparison.stream.species) <= MAX_SPECIES]
    with box("fw-toolbar"):
        solara.ToggleButtonsSingle(view, values=views, dense=True)
        if shown := found.value if wanted else report:
            Downloads(shown)
    with box("").key(view.value):
        if view.value == PREDICTED:
            Predictions(comparison)
        elif view.value == OWN:
            OwnCandidate(comparison, subject.scenario, ticked)
        elif shown:
            ReportView(shown)
        else:
            progress(found, "Discovering")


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
    """The weight and place of the candidate that has the ticked links, in words."""
    same = "" if name == YOURS else f"Your candidate is the same web as {name}. "
    if not comparison.best:
        return f"{same}These data favour no web."
    weights, whose = comparison.weights, "Its" if same else "Your candidate's"
    place = 1 + sum(weight > weights[name] for weight in weights.values())
    return (
        f"{same}{whose} weight is {weight_text(weights[name])}, which puts it in place {place} of "
        f"{len(weights)}."
    )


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
    table = reduce(pd.merge, brief_tables(findings_of(comparison)).values())
    return table.sort_values(
        "candidate", key=lambda names: -names.map(comparison.weights), kind="stable"
    )


def _plot_links(species: Sequence[str], links: Sequence[Link], reference: Sequence[Link]) -> Figure:
    """The links have no direction, but lie where they do in the other candidates' drawings."""
    figure, (axes,) = panels(size=(3.4, 3.2))
    draw_web(axes, species, (), other_links=links, arrangement=reference)
    return figure
