"""The web discovered in the run so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import solara

from inference import Stream, discover
from inference.discovery import Discovery
from inference.discovery.findings import discovery_findings, plain_pairs
from inference.plots.discovery import plot_beside_truth
from inference.showing.findings import Findings
from inference.showing.report import Report
from inference.topology import Link
from inference.words import counted
from scenarios.app import widgets
from scenarios.app.results import Downloads
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import box, picture, text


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
        findings = discovery_findings(stream, discovery)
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
    widgets.remarks("warnings", discovery.warnings)
    widgets.notice(
        report.findings.captions["discovered"], "notes" if discovery.warnings else "news"
    )
    picture(report.images["discovered"], "The discovered web", "fw-figure")
    widgets.table(plain_pairs(discovery.table), "pairs")
    text(" ".join(discovery.explanation), kind="fw-caption")
    widgets.remarks("caveats", discovery.caveats)
