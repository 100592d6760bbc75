"""The web discovered in the run so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import solara

from inference import Stream, discover
from inference.discovery import Discovery
from inference.topology import Link
from scenarios.app import widgets
from scenarios.app.exhibits import Exhibit, exhibit, with_discovery
from scenarios.app.run_so_far import Source, use_analysis
from scenarios.app.widgets import Download, box, picture, text
from scenarios.reporting.discovery import discovery_findings


@solara.component
def DiscoveryPanel(
    source: Source,
    truth: Sequence[Link] | None,
    provenance: Callable[[int], Mapping[str, object]],
    active: bool = True,
    run_to: Callable[[int], None] | None = None,
) -> None:
    """The discovered web, or why there is none yet."""

    def analyse(stream: Stream, steps: int) -> tuple[Discovery, Exhibit]:
        discovery = discover(stream)
        findings = discovery_findings(stream, discovery)
        findings = replace(findings, figures={}, provenance=provenance(steps))
        return discovery, exhibit(with_discovery(findings, discovery, truth))

    with box("fw-panel"):
        if (result := use_analysis(source, analyse, active=active, run_to=run_to)) is not None:
            discovery, shown = result
            DiscoveredWeb(discovery, shown)
            Download("Download the report", "report.html", shown.report, shown)


@solara.component
def DiscoveredWeb(discovery: Discovery, shown: Exhibit) -> None:
    """The web, and the verdict on each pair. ``shown`` comes from `with_discovery`."""
    widgets.notice(shown.findings.captions["discovered"], "news")
    picture(shown.images["discovered"], "The discovered web", "fw-figure")
    widgets.table(discovery.table)
    text(" ".join(discovery.explanation), kind="fw-caption")
    widgets.caveats(discovery.caveats)
