"""Ticking links to make a candidate, and seeing its place by weight."""

from collections.abc import Sequence
from functools import partial, reduce

import pandas as pd
import solara
from matplotlib.figure import Figure

from inference import Candidate, Comparison, Topology
from inference.comparing.findings import comparison_findings
from inference.comparing.weights import pairs_of, weight_text
from inference.plots.style import panels
from inference.plots.webs import draw_web, trophic_layout
from inference.showing.report import to_png
from inference.showing.tables import brief_tables
from inference.topology import Link
from scenarios.app import widgets
from scenarios.app.background import use_work
from scenarios.app.widgets import box, picture, text
from scenarios.scenario import Scenario

MAX_SPECIES = 12
YOURS = "Your candidate"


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
                    widgets.notice(outcome.value[0], "notes")
            if outcome.value is not None:
                with box("fw-pair"):
                    picture(outcome.value[1], "Your candidate as a web")
                    widgets.table(outcome.value[2])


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
