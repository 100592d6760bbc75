"""The measures of a stream, and how they are shown."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from inference.heritable import CAPTION, heritable_figure
from inference.measures import HEADLINE
from inference.measures.meanings import MEANINGS, meaning
from inference.series.calendar import time_text
from inference.showing.findings import Findings
from inference.showing.remarks import Remark
from inference.showing.result import Result, findings_of
from inference.showing.tables import as_named, cell_text
from inference.stream import Stream
from inference.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPECIES_HEADINGS = {
    "species": "species",
    "group": "group",
    "mean": "mean",
    "cv": "CV",
    "presence": "presence",
    "trophic_level": "trophic level",
    "resources": "resources",
    "consumers": "consumers",
    "occupancy": "occupancy",
    "range_area": "range area",
    "cv_range": "CV range",
    "moran_i": "Moran's I",
}
BRIEF_SPECIES = ("species", "group", "mean", "cv", "trophic_level", "moran_i")
BRIEF_LINKS = {"resource": "resource", "consumer": "consumer", "meals": "meals", "is": "strength"}


@dataclass(frozen=True, eq=False)
class Metrics(Result):
    """The measures of a community. With several replicates, each is their mean.

    Attributes:
        community: Each measure of the whole, by name; NaN where it is not defined.
        species: A row for each species.
        links: A row for each link with a meal, the most meals first.
        regions: A row for each species and region of a run on a map, with the ``mean`` abundance.
        replicates: The measures of the whole, with a row for each replicate.
        window: The first and the last time of the rows that were measured.
        stream: All that was given.
        remarks: The window that was chosen, and what could not be measured.
    """

    community: dict[str, float]
    species: pd.DataFrame
    links: pd.DataFrame
    regions: pd.DataFrame
    replicates: pd.DataFrame
    window: tuple[float, float]
    stream: Stream
    remarks: tuple[Remark, ...]

    def plot(self) -> "Figure":
        """Abundance and diversity over time, and each species' mean and variability."""
        from inference.measures.plots import plot_community

        return plot_community(self.stream, self.window, self.species)

    def plot_web(self) -> "Figure":
        """The realised web. A link's width grows with its meals."""
        from inference.plots.webs import plot_web

        if self.links.empty:
            raise ValueError("no meal was counted, so there is no realised web to draw")
        meals = self.links.set_index(["resource", "consumer"])["meals"].to_dict()
        groups = self.species.set_index("species").get("group", {})
        return plot_web(list(meals), species=self.stream.species, groups=dict(groups), widths=meals)


@findings_of.register
def _findings(found: Metrics) -> Findings:
    several = len(found.replicates) > 1
    names = sorted(found.community, key=lambda name: (name not in HEADLINE, name not in MEANINGS))
    community = pd.DataFrame({"measure": names, "value": [found.community[n] for n in names]})
    if several:
        community["sd"] = found.replicates[names].std().to_numpy()
    community["meaning"] = list(map(meaning, names))
    tables = {
        "community": community,
        "regions": found.regions,
        "species": found.species,
        "links": found.links,
    }
    if several:
        tables["replicates"] = found.replicates
    figures = {"community": found.plot} | ({} if found.links.empty else {"web": found.plot_web})
    return Findings(
        title="Measures of the community",
        conclusion=_conclusion(found),
        remarks=found.remarks,
        tables={name: table for name, table in tables.items() if not table.empty},
        figures=figures | heritable_figure(found.stream),
        captions={
            "community": "The means of the replicates." if several else "",
            "regions": "The mean abundance of each species in each region.",
            "links": "The links with a meal. Interaction strength (is) is the meals over the "
            "product of the two mean abundances.",
            "web": "The realised web. A link's width grows with its meals.",
            **CAPTION,
        },
        brief={
            "species": {n: SPECIES_HEADINGS[n] for n in BRIEF_SPECIES if n in found.species},
            "links": BRIEF_LINKS,
            "replicates": {},
        },
        shown={
            "species": lambda table: table.filter(SPECIES_HEADINGS).rename(
                columns=SPECIES_HEADINGS
            ),
            "regions": _side_by_side,
            "replicates": lambda table: table.filter(["replicate", "replicate_name", *HEADLINE]),
        },
        details={"community": found.community, "links": found.links, "window": found.window},
    )


def _conclusion(found: Metrics) -> list[str]:
    values = {name: cell_text(float(value)) for name, value in found.community.items()}
    first, last = (time_text(found.stream, time) for time in found.window)
    sentences = [
        f"From {first} to {last}, {values['richness']} of {len(found.species)} species were "
        "present on average."
    ]
    if not pd.isna(found.community["evenness"]):
        sentences[0] += (
            f" Shannon diversity was {values['shannon_bits']} bits, and evenness "
            f"{values['evenness']}."
        )
    if not pd.isna(found.community["cv_total"]):
        sentences.append(
            f"The coefficient of variation (CV) was {values['cv_population']} for the average "
            f"population, and {values['cv_total']} for all together."
        )
    if "connectance" in values:
        by_area = values.get("is_area_mean")
        sentences.append(
            f"{counted(round(found.community['meals']), 'meal')} were counted on "
            f"{counted(round(found.community['links']), 'link')}, a connectance of "
            f"{values['connectance']}. The mean interaction strength was {values['is_mean']}"
            + (f"; multiplied by the living area, {by_area}." if by_area else ".")
        )
    if not pd.isna(found.community.get("moran_i")):
        sentences.append(
            f"In {counted(found.community['living_area'], 'living cell')}, Moran's I was "
            f"{values['moran_i']} for the average species; 0 is a random scatter."
        )
    return sentences


def _side_by_side(regions: pd.DataFrame) -> pd.DataFrame:
    wide = regions.pivot_table("mean", "species", "region", sort=False, dropna=False)
    return as_named(wide.reset_index(allow_duplicates=True))
