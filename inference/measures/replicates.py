"""Measuring each replicate of a stream, and averaging them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real

import numpy as np
import pandas as pd

from inference.columns import LABELS, REPLICATE
from inference.measures.averages import mean
from inference.measures.community import (
    Measures,
    abundance_measures,
    group_measures,
    meal_measures,
    whole_rows,
)
from inference.measures.record import RunRecord
from inference.measures.result import Metrics
from inference.measures.space import AVERAGED
from inference.measures.window import (
    LARGE_WEB,
    RUN_WINDOW,
    counted_changes,
    is_run,
    run_caveats,
    run_start,
    window_caveats,
)
from inference.reading import as_stream
from inference.series.calendar import duration_text, time_text
from inference.showing.remarks import Caveat, Choice, Note, Remark
from inference.stream import SHARES, Stream
from inference.topology import position, trophic_groups
from inference.words import counted, listed

FATAL_BITES = Caveat(
    "fatal-bites",
    "Only kills were counted, so a plant's meals are just its fatal bites. A run counts every bite "
    "if its scenario has count_bites = true.",
)
OF_SHARES = Caveat(
    "of-shares",
    "These numbers are shares of a total. Diversity and evenness hold, but variability is that of "
    "the shares, and the total and the synchrony mean nothing.",
)
UNCOUNTED_MEALS = Caveat(
    "uncounted-meals",
    "Some counts of meals are missing and were taken as none, so strengths may be too low.",
)
GAPS = Note(
    "gaps",
    "Each species' mean and CV use all its counts. Diversity and the total use the samples in "
    "which every species was counted, or the species' means if there is none.",
)
ONE_UNIT = Note("one-unit", "Diversity and the total take all species to be counted in one unit.")
NO_MEALS = Note(
    "no-meals", "The web is not measured, since no column such as PREY.eaten_by.NAME counts meals."
)
NO_SPACE = Note(
    "no-space",
    "Space is not measured: that needs the .json file which “foodweb simulate” writes beside a "
    "run. With --living-area, strengths are also given for the area.",
)


def metrics(
    stream: Stream | pd.DataFrame,
    *,
    discard: float | None = None,
    mutualists: Sequence[str] = (),
    living_area: float | None = None,
) -> Metrics:
    """Measure diversity and variability and, where meals are counted, the realised web.

    A run that was read from its file also has the spatial measures that were saved beside it.

    Args:
        stream: Any abundances. Each replicate is measured by itself.
        discard: The time at the start of each replicate to leave out. By default a run is measured
            over its last 200 steps, or its last quarter if that is more and it has under 20
            species. Any other table is measured after its transient, if it shows one.
        mutualists: The herbivores that carry seed, if no file beside the stream says so.
        living_area: Likewise the area, for ``is_area``.
    """
    stream = as_stream(stream)
    replicates = stream.replicates()
    records: list[RunRecord | None] = [None] * len(replicates)
    if len(stream.files) == len(replicates):
        records = list(map(RunRecord.beside, stream.files, replicates))
    return measured(stream, records, discard, mutualists, living_area)


def measured(
    stream: Stream,
    records: Sequence[RunRecord | None],
    discard: float | None = None,
    mutualists: Sequence[str] = (),
    living_area: float | None = None,
) -> Metrics:
    """`metrics`, given what was recorded of each replicate."""
    if living_area is not None and not (
        isinstance(living_area, Real) and 0 < living_area < math.inf
    ):
        raise ValueError(f"the living area must be a number above 0, not {living_area!r}")
    groups = _groups(stream, [mutualists] if isinstance(mutualists, str) else mutualists)
    remarks: list[Remark] = [OF_SHARES if each == SHARES else each for each in stream.doubts]
    if discard is not None:
        stream.discard(discard)  # It refuses a time that leaves nothing.
    elif not is_run(stream):
        from inference.comparing.windows import transient_of

        discard = transient_of(stream)
        remarks.append(_table_choice(stream, discard))
    parts = [
        _Part.of(replicate, record, discard)
        for replicate, record in zip(stream.replicates(), records, strict=True)
        if replicate.duration >= (discard or 0)
    ]
    if discard is None:
        remarks.append(_run_choice(parts[0]))
    each = [part.measures(groups, living_area) for part in parts]
    remarks += (remark for part in parts for remark in part.remarks(discard is None))
    remarks += _unmeasured(stream, groups, any(records))

    replicates = pd.DataFrame([own.community for own in each], dtype=float)
    community = replicates.mean().to_dict()
    if stream.replicate_names:
        replicates.insert(0, LABELS[REPLICATE], [p.stream.replicate_names[0] for p in parts])
    species = _averaged([pd.DataFrame(own.species, index=stream.species) for own in each])
    if stream.meals and stream.has_events and not _webs_differ(records):
        species.insert(0, "group", parts[0].groups(groups))
    regions = [own.regions.stack().rename("mean").to_frame() for own in records if own]
    times = np.concatenate([part.window.time for part in parts])
    return Metrics(
        community,
        species.reset_index(names="species"),
        _links(stream.species, each),
        _averaged(regions).reset_index(names=["species", "region"]) if regions else pd.DataFrame(),
        replicates,
        (float(times.min()), float(times.max())),
        stream,
        tuple(dict.fromkeys(remarks)),
    )


@dataclass(frozen=True, eq=False)
class _Part:
    """One replicate, and the time after which its meals are counted."""

    stream: Stream
    record: RunRecord | None
    changes: list[float]
    start: float
    window: Stream

    @classmethod
    def of(cls, stream: Stream, record: RunRecord | None, discard: float | None) -> "_Part":
        changes = record.changes if record else counted_changes(stream)
        first, last = stream.time[[0, -1]]
        if discard is not None:
            start = stream.discard(discard).time[0]
        else:
            start = (
                record.start
                if record
                else run_start(last, first, *changes, species=len(stream.species))
            )
        # The row at which an intervention begins still shows the state before it.
        skips = is_run(stream) and first < start < last
        return cls(stream, record, changes, start, stream.between(start + skips, last))

    def groups(self, given: list[str]) -> list[str]:
        return self.record.groups if self.record and "mutualist" not in given else given

    def measures(self, groups: list[str], area: float | None) -> Measures:
        stream, abundances = self.stream, self.window.abundances
        found = abundance_measures(abundances)
        if area is None and self.record and max(self.changes, default=0) <= self.start:
            area = self.record.living_area
        if counts := stream.meals:
            meals, own = np.zeros((len(groups), len(groups))), np.array(self.groups(groups))
            for link, each in counts.items():
                meals[*map(stream.species.index, link)] = np.nansum(each[stream.time > self.start])
            if stream.has_events:
                found |= group_measures(abundances, own, meals)
            found |= meal_measures(abundances, own, meals, stream.time[-1] - self.start, area)
        if self.record:
            space = {name: column.to_numpy() for name, column in self.record.space.items()}
            community = {name: mean(space[name]) for name in AVERAGED}
            found |= Measures({"living_area": self.record.living_area, **community}, space, {})
        return found

    def remarks(self, is_chosen_end: bool) -> Iterator[Remark]:
        stream = self.stream
        caveats = run_caveats if is_chosen_end else window_caveats
        yield from caveats(stream, self.start, self.changes)
        if np.isnan(self.window.abundances).any():
            yield GAPS
        if uncounted := list(compress(stream.species, np.isnan(mean(self.window.abundances)))):
            yield Caveat(
                "uncounted-species",
                "Diversity leaves out a species where it is never counted, as if it were absent: "
                f"{listed(uncounted)}.",
            )
        if 2 * whole_rows(self.window.abundances).sum() < len(self.window):
            yield Caveat(
                "few-whole-samples",
                "Most samples lack a count of some species, so diversity rests on few of them. If "
                "a blank means none, give --zero blank.",
            )
        if any(np.isnan(each[stream.time > self.start]).any() for each in stream.meals.values()):
            yield UNCOUNTED_MEALS
        if self.record and self.record.start != self.start:
            yield Note(
                "spatial-window",
                "The spatial measures and the regions are as the run recorded them, after "
                f"{time_text(stream, self.record.start)}.",
            )


def _groups(stream: Stream, mutualists: Sequence[str]) -> list[str]:
    found = trophic_groups(list(stream.meals))
    groups = [found.get(name, "plant") for name in stream.species]
    for name in mutualists:
        if found.get(name) != "herbivore":
            position(name, stream.species, "mutualists")
            raise ValueError(
                f"{name!r} cannot be a mutualist, which is an animal whose counted meals are of "
                "plants alone"
            )
        groups[stream.species.index(name)] = "mutualist"
    return groups


def _webs_differ(records: Sequence[RunRecord | None]) -> bool:
    return len({tuple(each.groups) for each in records if each}) > 1


def _run_choice(part: _Part) -> Choice:
    first, last = part.stream.time[[0, -1]]
    reason = (
        f"The last {counted(last - part.start, 'step')} are measured. A run of {LARGE_WEB} species "
        f"or more gets the published {RUN_WINDOW}, and a smaller web, which cycles slowly, up to a "
        "quarter of its run if that is more. None begins before the last intervention"
    )
    return Choice("discard", float(part.start - first), reason, "--discard")


def _table_choice(stream: Stream, transient: float) -> Choice:
    reason = "All the samples are measured"
    if transient:
        reason = f"The first {duration_text(stream, transient)} are left out as a transient"
    return Choice("discard", transient, reason, "--discard")


def _unmeasured(stream: Stream, groups: list[str], has_space: bool) -> Iterator[Remark]:
    if not stream.meals:
        yield NO_MEALS
    elif "plant" in groups and not stream.has_bites:
        yield FATAL_BITES
    if not stream.has_events:
        yield ONE_UNIT
    elif not has_space and is_run(stream):
        yield NO_SPACE


def _averaged(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    together = pd.concat(tables)
    return together.groupby(level=list(range(together.index.nlevels)), sort=False).mean()


def _links(species: Sequence[str], each: Sequence[Measures]) -> pd.DataFrame:
    """A link that a replicate did not realise counts there as 0."""
    names = [name for name in each[0].links if all(name in own.links for own in each)]
    if not names:
        return pd.DataFrame(columns=["resource", "consumer", "meals"])
    means = {name: mean(np.array([own.links[name] for own in each])) for name in names}
    places = np.nonzero(means["meals"])
    ends = zip(("resource", "consumer"), np.array(species, dtype=object)[list(places)], strict=True)
    table = pd.DataFrame(dict(ends) | {name: values[places] for name, values in means.items()})
    return table.sort_values("meals", ascending=False, kind="stable", ignore_index=True)
