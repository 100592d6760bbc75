"""Findings with their figures rendered, for the page and for its report alike."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from inference import Comparison, Topology, compare
from inference.discovery import Discovery
from inference.plots.truth import plot_beside_truth
from inference.topology import Link
from scenarios.reporting.files import stamped, to_png
from scenarios.reporting.findings import Findings
from scenarios.reporting.html import render_report
from scenarios.scenario import Scenario

YOURS = "Your candidate"

# Matplotlib's parser of tick labels is shared by all figures, and is not safe for threads.
_DRAWING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Exhibit:
    """Findings, with a PNG in ``images`` in place of each figure."""

    findings: Findings
    images: Mapping[str, bytes]

    def report(self) -> str:
        """The HTML file that ``--out`` would write."""
        return render_report(self.findings, stamped(self.findings.provenance), self.images)


def exhibit(findings: Findings) -> Exhibit:
    """Render the figures."""
    with _DRAWING:
        images = {name: to_png(figure, {}) for name, figure in findings.figures.items()}
    return Exhibit(replace(findings, figures={}), images)


def drawn(plot: Callable[[], Figure]) -> bytes:
    """The PNG of the figure that ``plot`` makes."""
    with _DRAWING:
        return to_png(plot(), {})


def with_discovery(
    findings: Findings, discovery: Discovery, truth: Sequence[Link] | None
) -> Findings:
    """The findings with a figure ``discovered``: the web found, beside the true one if known."""
    figure = discovery.plot() if truth is None else plot_beside_truth(discovery, truth)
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
        f"and {len(wrong)} false one{'' if len(wrong) == 1 else 's'}."
    )


def with_own_candidate(
    comparison: Comparison, scenario: Scenario, topology: Topology
) -> Comparison:
    """The comparison with one more candidate, `YOURS`, scored on the same steps and baseline."""
    own = compare(
        comparison.window,
        {YOURS: topology},
        reference=comparison.reference,
        plants=comparison.plants,
        samples=scenario.samples,
        seed=scenario.seed,
    )
    has_baseline = bool(comparison.baseline and own.baseline)
    return replace(
        comparison,
        scores={**comparison.scores, **own.scores},
        baseline={**comparison.baseline, **own.baseline} if has_baseline else {},
    )


def own_verdict(comparison: Comparison) -> str:
    """The score and rank of `YOURS`, in words."""
    score = comparison.scores[YOURS]
    if not score.valid:
        return f"Your candidate has no valid fit. {score.fit.problem if score.fit else ''}"
    row = comparison.table.set_index("candidate").loc[YOURS]
    rank = f"rank {row['rank']} of {len(comparison.scores)}"
    stability = "stable" if row["stable"] else "not stable"
    scored = (
        f"max RE {score.max_re:.2f}" if comparison.stream.has_events else f"BIC {row['bic']:.0f}"
    )
    return f"Your candidate has {scored} and {rank}. Its fitted equilibrium is {stability}."
