"""Ticking links to make a candidate, and seeing where it ranks."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import solara
from matplotlib.figure import Figure

from inference import Comparison, Topology
from inference.plots.style import panels
from inference.plots.webs import draw_web, trophic_layout
from inference.topology import Link
from scenarios.app import widgets
from scenarios.app.background import use_work
from scenarios.app.exhibits import drawn, own_verdict, with_own_candidate
from scenarios.app.widgets import box, picture, text
from scenarios.scenario import Scenario

MAX_SPECIES = 12

HEADINGS = {
    "rank": "rank",
    "candidate": "candidate",
    "link_count": "links",
    "max_re": "max RE",
    "baseline_max_re": "ODE baseline",
    "stable": "stable",
    "abundance_rank": "rank by abundance",
}


def ranking(comparison: Comparison) -> pd.DataFrame:
    """The columns of `Comparison.table` that fit beside a figure."""
    table, headings = comparison.table, dict(HEADINGS)
    if not comparison.stream.has_events:
        del headings["max_re"], headings["baseline_max_re"], headings["abundance_rank"]
        headings |= {"disagreement": "disagreement", "bic": "BIC"}
    if (table["status"] != "ok").any():
        headings["status"] = "status"
    return table[list(headings)].rename(columns=headings)


@solara.component
def OwnCandidate(
    comparison: Comparison, scenario: Scenario, ticked: solara.Reactive[tuple[Link, ...]]
) -> None:
    """A box for each pair of species, beside the score of the web that is ticked."""
    species, links = comparison.stream.species, ticked.value
    pairs = Topology.full(species).links

    def score() -> tuple[Comparison, bytes]:
        extended = with_own_candidate(comparison, scenario, Topology(links))
        return extended, drawn(lambda: _plot_links(species, links, comparison.reference.links))

    def tick(pair: Link, on: bool) -> None:
        ticked.set(tuple(each for each in pairs if (on if each == pair else each in ticked.value)))

    outcome = use_work(score, [comparison, links])
    if len(species) > MAX_SPECIES:
        widgets.notice(f"Links can be ticked for up to {MAX_SPECIES} species.", "caution")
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
                widgets.progress(outcome, "Scoring")
                if outcome.value is not None and not outcome.busy:
                    widgets.notice(own_verdict(outcome.value[0]), "news")
            if outcome.value is not None:
                with box("fw-pair"):
                    picture(outcome.value[1], "Your candidate as a web")
                    widgets.table(ranking(outcome.value[0]))


def _plot_links(species: Sequence[str], links: Sequence[Link], reference: Sequence[Link]) -> Figure:
    """The links have no direction, but lie where they do in the other candidates' drawings."""
    figure, (axes,) = panels(size=(3.4, 3.2))
    draw_web(axes, species, (), other_links=links, positions=trophic_layout(species, reference))
    return figure
