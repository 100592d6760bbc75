"""Which species and replicates a figure shows, and its further pages. It loads no Matplotlib."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from inference.stream import Stream
from inference.topology import position
from inference.words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 36
PAGE = 12  # panels, beyond which further replicates go to another figure
MOST_PAGED = 150  # panels in all pages; twenty take about a second to draw
MOST_LISTED = 6  # species whose interactions are drawn as intervals; more get a matrix

Species: TypeAlias = str | Sequence[str] | None
Replicates: TypeAlias = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class View:
    """The arguments of a ``plot`` method that draws abundances over time.

    Attributes:
        species: Their names; by default the first `MAX_PANELS`.
        replicates: Their names, or their places from 0; by default the first of the `pages`.
        ax: The Axes to draw on, if that leaves one panel.
        first: The place of a replicate whose page comes first.
    """

    species: Species = None
    replicates: Replicates = None
    ax: "Axes | None" = None
    first: int = 0

    def __post_init__(self) -> None:
        for what, chosen in (("species", self.species), ("replicate", self.replicates)):
            if isinstance(chosen, Sequence) and not chosen:
                raise ValueError(f"no {what} was chosen, so there is nothing to draw")

    def species_in(self, stream: Stream) -> list[int]:
        """Their places."""
        if self.species is None:
            return list(range(min(len(stream.species), MAX_PANELS)))
        names = [self.species] if isinstance(self.species, str) else self.species
        return [position(name, stream.species, "species") for name in names]

    def replicates_in(self, stream: Stream) -> list[int]:
        """Their places."""
        if self.replicates is None:
            return list(self.pages(stream)[0])
        given = self.replicates
        wanted = [given] if isinstance(given, str) or not isinstance(given, Sequence) else given
        places = {name: place for place, name in enumerate(stream.replicate_names)}
        known = places | {place: place for place in range(len(stream.spans))}
        for each in wanted:
            if each not in known:
                names = f", or a name: {listed(places)}" if places else ""
                raise ValueError(
                    f"there is no replicate {each!r}; give a place from 0 to "
                    f"{len(stream.spans) - 1}{names}"
                )
        return [known[each] for each in wanted]

    def pages(self, stream: Stream) -> list[range]:
        """The replicates that share each figure."""
        places, size = range(len(stream.spans)), max(PAGE // len(self.species_in(stream)), 1)
        pages = (places[start : start + size] for start in places[::size])
        return sorted(pages, key=lambda page: self.first not in page)


def replicate_titles(stream: Stream) -> list[str]:
    """The table's own names. One that is only a number gains the word "replicate"."""
    names = stream.replicate_names or tuple(map(str, range(len(stream.spans))))
    return [f"replicate {name}" if name.isdecimal() else name for name in names]


def paged(
    name: str, plot: Callable[..., "Figure"], caption: str, stream: Stream, first: int = 0
) -> tuple[dict[str, Callable[[], "Figure"]], dict[str, str]]:
    """Figures, so that no replicate is out of sight, and their captions.

    ``plot`` takes the ``replicates`` to draw. By default it draws the page of the ``first``.
    """
    view = View(first=first)
    every = view.pages(stream)
    most = MOST_PAGED // (len(view.species_in(stream)) * max(map(len, every)))
    figures: dict[str, Callable[[], Figure]] = {name: plot}
    captions, titles = {name: caption}, replicate_titles(stream)
    for number, page in enumerate(every[1:most], start=2):
        figures[f"{name}-{number}"] = partial(plot, replicates=page)
        captions[f"{name}-{number}"] = f"The same for {listed(titles[place] for place in page)}."
    if len(every) > most:
        captions[name] += (
            f" The figures show {sum(map(len, every[:most]))} of {len(stream.spans)} "
            "replicates, and the tables hold them all. To draw another, call "
            "plot(replicates=NAME) in Python, or choose it with --where."
        )
    return figures, captions
