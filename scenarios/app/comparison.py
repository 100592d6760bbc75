"""The comparison of candidates on the run so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import solara

from inference import Comparison, Stream
from inference.comparing.findings import comparison_findings
from inference.showing.report import Report, to_png
from inference.topology import Link
from scenarios.app import widgets
from scenarios.app.background import use_work
from scenarios.app.discovery import DiscoveredWeb, with_discovery
from scenarios.app.own_candidate import OwnCandidate
from scenarios.app.results import Downloads, ReportView
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import box, picture
from scenarios.scenario import Scenario

VIEWS = ("Candidates", "Predicted rates", "Discovered web", "Your own candidate")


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
        return comparison, Report.of(with_discovery(findings, comparison.discovery, self.truth))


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
            DiscoveredWeb(comparison.discovery, report)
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
        widgets.notice("No births and deaths were counted, so none can be compared.", "caution")
        return
    with box("fw-row"):
        solara.Select("Candidate", values=list(comparison.scores), value=selected)
        if not (score := comparison.scores[name]).valid:
            widgets.notice(f"{name} predicts nothing: {score.status}.", "caution")
        widgets.progress(outcome, "Drawing")
    if outcome.value is not None:
        whose = "a candidate" if outcome.busy else name
        picture(outcome.value, f"Counted rates against the predictions of {whose}", "fw-figure")
