"""The comparison of candidates on the run so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import solara

from inference import Comparison, Stream
from inference.plots.comparison import plot_rates
from inference.topology import Link
from scenarios.app import widgets
from scenarios.app.background import use_work
from scenarios.app.discovery import DiscoveredWeb
from scenarios.app.exhibits import Exhibit, drawn, exhibit, with_discovery
from scenarios.app.own_candidate import OwnCandidate, ranking
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import Download, box, picture, text
from scenarios.reporting.comparison import comparison_findings
from scenarios.scenario import Scenario

VIEWS = ("Candidates", "Predicted rates", "Discovered web", "Your own candidate")


@dataclass(frozen=True, eq=False)
class Contest:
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

    def judge(self, stream: Stream, steps: int) -> tuple[Comparison, Exhibit]:
        """Compare the candidates and draw the result."""
        comparison = self.scenario.compare(stream, discard=0)
        findings = comparison_findings([comparison], self.provenance(steps))
        if true := self._true_candidates(comparison):
            reveal = f"The links of {' and '.join(true)} are those of the true web."
            findings = replace(findings, conclusion=[*findings.conclusion, reveal])
        return comparison, exhibit(with_discovery(findings, comparison.discovery, self.truth))

    def _true_candidates(self, comparison: Comparison) -> list[str]:
        if self.truth is None:
            return []
        pairs = set(map(frozenset, self.truth))
        return [
            name
            for name, score in comparison.scores.items()
            if score.fit and set(map(frozenset, score.links)) == pairs
        ]


@solara.component
def ComparisonPanel(
    contest: Contest, active: bool = True, run_to: Callable[[int], None] | None = None
) -> None:
    """The comparison, or why there is none yet."""
    with box("fw-panel"):
        result = use_analysis(contest.source, contest.judge, active=active, run_to=run_to)
        if result is not None:
            Result(*result, contest).key("result")


@solara.component
def Result(comparison: Comparison, shown: Exhibit, contest: Contest) -> None:
    """The views of one comparison."""
    view = solara.use_reactive(VIEWS[0])
    ticked: solara.Reactive[tuple[Link, ...]] = solara.use_reactive(())
    with box("fw-toolbar"):
        solara.ToggleButtonsSingle(view, values=list(VIEWS), dense=True)
        Download("Download the report", "report.html", shown.report, shown)
    with box("").key(view.value):
        if view.value == "Candidates":
            Candidates(comparison, shown)
        elif view.value == "Predicted rates":
            Predictions(comparison)
        elif view.value == "Discovered web":
            DiscoveredWeb(comparison.discovery, shown)
        else:
            OwnCandidate(comparison, contest.scenario, ticked)


@solara.component
def Candidates(comparison: Comparison, shown: Exhibit) -> None:
    """The conclusion, each candidate's error beside its baseline, and their webs."""
    with box("fw-notice fw-news"):
        for sentence in shown.findings.conclusion:
            text(sentence)
    has_errors = comparison.table["max_re"].notna().any()
    with box("fw-pair"):
        if has_errors:
            picture(shown.images["errors"], "Each candidate's error beside its ODE baseline")
        widgets.table(ranking(comparison))
    if has_errors:
        text(
            "RE is the relative error of a predicted birth or death rate. "
            + shown.findings.captions["errors"],
            kind="fw-caption",
        )
    picture(shown.images["webs"], "The candidates as webs", "fw-figure")
    widgets.caveats(shown.findings.caveats)


@solara.component
def Predictions(comparison: Comparison) -> None:
    """Counted births and deaths against the predictions of the candidate selected."""
    names = list(comparison.table["candidate"])
    selected = solara.use_reactive(solara.use_memo(lambda: names[0], []))
    name, counted = selected.value, comparison.stream.has_events
    outcome = use_work(
        lambda: drawn(lambda: plot_rates(comparison, [name])) if counted else None,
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
