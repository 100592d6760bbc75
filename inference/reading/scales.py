"""What the numbers are: abundances, or logarithms, shares, or counts at a changing effort."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inference import shell
from inference.columns import count_columns
from inference.reading import vocabulary
from inference.reading.cells import Column, Numbers, filled, holds, is_whole, label, listing
from inference.reading.samples import Samples
from inference.reading.species import Selection
from inference.reading.table import Question, Table
from inference.reading.vocabulary import is_called, is_load, is_relative, log_base, words
from inference.reading_options import LOG1P_BASES, LOG_BASES, Options
from inference.stream import Array, are_shares
from inference.words import counted

_BASES = LOG_BASES | LOG1P_BASES
_STATED_LOG = re.compile(r"(?i)log_?(10|2|1p)|\b(log|ln|lg) ?(\(|cfu|pfu)|log.transformed")
_LARGEST_LOG = 50  # Even to base 2, that is 10^15.
_LARGEST = 1e30  # About the number of microbes on Earth.
# Negatives are no noise around a true zero if they have this share of the values, and of the range.
_STANDARDISED, _NOISE = 0.25, 0.1

_ROWS = 500  # Enough to tell shares.
_OTHER_UNIT = 100  # A total so many times the species' sum is no sum of them and a few more.


def abundances(
    table: Table, names: Sequence[str], selection: Selection, options: Options
) -> Numbers:
    """The named columns on a linear scale, with nothing negative."""
    numbers = {name: table.numbers(name, logs=options.scale in LOG_BASES) for name in names}
    bases = _logged_columns(table, numbers, selection)
    if options.scale in _BASES:
        numbers = _undo_logs(table, numbers, list(bases or names), options)
    elif bases and options.scale is None:
        raise _ask_about_logs(table, numbers, bases, options)
    elif len(names) > 1 and options.scale is None and all(map(_is_unit_range, numbers.values())):
        table.warn(
            "rescaled",
            "Every species runs from exactly 0 to exactly 1, so the table looks rescaled. Growth "
            "rates need the abundances as measured; give --scale linear if these are.",
        )
    return without_negatives(table, numbers, options)


def without_negatives(table: Table, numbers: Numbers, options: Options) -> Numbers:
    """The numbers with negative ones settled as the user says; otherwise a question."""
    negative = {name: cells < 0 for name, cells in numbers.items()}
    if not (negative := {name: rows for name, rows in negative.items() if rows.any()}):
        return numbers
    found = np.concatenate([numbers[name][rows] for name, rows in negative.items()])
    known = sum(np.count_nonzero(filled(numbers[name])) for name in negative)
    is_code = found.min() == found.max() and found[0] % 1 == 0
    is_noise = -found.min() < _NOISE * max(np.nanmax(numbers[name]) for name in negative)
    count = f"{len(found):,} of the {known:,} values in {listing(negative, 4)}"
    scales = [] if options.scale in _BASES else _possible(LOG_BASES, numbers.values())
    transformed = ""
    if len(found) >= _STANDARDISED * known and not is_code and not is_noise:
        transformed = (
            "With so many, the table looks standardised or logged. Standardised values cannot be "
            "turned back into abundances"
            + (f"; logarithms can, with --scale {' or '.join(scales)}." if scales else ".")
        )
    if options.negative:
        table.note("negatives", f"read {count} as {options.negative}, since they are negative")
        if transformed:
            table.warn("standardised", f"{count} are negative. {transformed}")
        value = 0.0 if options.negative == "zero" else np.nan
        return numbers | {name: np.where(negative[name], value, numbers[name]) for name in negative}
    name = min(negative, key=lambda name: negative[name].argmax())
    row = negative[name].argmax()
    first = label(numbers[name][row])
    answers: list[tuple[str, dict[str, Any]]] = [
        *([(f"{first} marks a missing value", {"missing": [first]})] if is_code else []),
        *(_log_answers(scales) if transformed else []),
        *[(f"Read negative values as {how}", {"negative": how}) for how in ("zero", "missing")],
    ]
    raise Question(
        f"{table.place(row, name)}: {first} is negative, which no abundance can be"
        + (f"; in all, {count} are. " if len(found) > 1 else ". ")
        + (f"{transformed} " if transformed else "")
        + (f"If it marks a missing value, give --missing={first}. " if is_code else "")
        + "For noise around zero, as after subtracting a blank, give --negative zero or "
        "--negative missing. If this is no species, choose them with --species",
        answers,
    )


def per_effort(table: Table, numbers: Numbers, name: str) -> tuple[Numbers, Array]:
    """The counts as they would have been at the usual effort, and each row's effort over that."""
    effort = _positive(table, name, numbers)
    usual = np.nanmedian(effort)
    table.note("effort", f"divided by the effort {name!r}, and multiplied by its median, {usual:g}")
    scaled = {species: cells * (usual / effort) for species, cells in numbers.items()}
    return scaled, np.nan_to_num(effort / usual, nan=1)


def _times_total(table: Table, numbers: Numbers, name: str, whole: Array) -> Numbers:
    """Each species' share of the rows of ``whole``, times the measured total."""
    sums = np.nansum(whole, axis=1)
    factor = _positive(table, name, numbers) / np.where(sums > 0, sums, np.nan)
    table.note("total", f"scaled each share of the {whole.shape[1]:,} taxa by the total {name!r}")
    return {species: cells * factor for species, cells in numbers.items()}


def _positive(table: Table, name: str, numbers: Numbers) -> Array:
    """An effort or a total. Without one, a row's abundances are unknown."""
    cells = table.numbers(name).astype(float)
    if (cells < 0).any() or not (cells > 0).any():
        row = (cells < 0).argmax()
        raise ValueError(
            f"{table.place(row, name)}: {label(cells[row]) or 'nothing'} cannot be an effort or a "
            "total, which is positive. Correct it, or name a code for missing with --missing"
        )
    measured = np.logical_or.reduce([filled(own) for own in numbers.values()])
    if lost := np.count_nonzero(measured & ~(cells > 0)):
        table.note("no-effort", f"{counted(lost, 'row')} with no {name!r} count as not measured")
    return np.where(cells > 0, cells, np.nan)


def _logged_columns(table: Table, numbers: Numbers, selection: Selection) -> dict[str, str]:
    """The columns that are called logarithms and could be, each with its base if that is stated."""
    # A title may speak of a field log, so there it must be plain that this is a logarithm.
    common = (
        log_base(selection.form.values) if selection.form else None,
        log_base(table.captions) if _STATED_LOG.search(table.captions) else None,
    )
    bases = {}
    for name, cells in numbers.items():
        base = next((base for base in (log_base(name), *common) if base is not None), None)
        counted_in_logs = log_base(name) in ("log10", "log2")  # As titres are.
        if (
            base is not None
            and not (cells > _LARGEST_LOG).any()
            and (counted_in_logs or not is_whole(cells))
        ):
            bases[name] = base
    return bases


def _undo_logs(table: Table, numbers: Numbers, logged: list[str], options: Options) -> Numbers:
    scale = str(options.scale)
    if options.repeats == "sum":
        raise Question(
            f"{table.name}: logarithms do not add up; give another --repeats",
            [("Average the logarithms of one time", {"repeats": "mean"})],
        )
    linear = {name: np.where(cells == -np.inf, 0.0, cells) for name, cells in numbers.items()}
    for name in logged:
        linear[name] = _BASES[scale] ** numbers[name].astype(float) - (scale not in LOG_BASES)
        if (huge := linear[name] > _LARGEST).any():
            raise ValueError(
                f"{table.place(huge.argmax(), name)}: {label(numbers[name][huge.argmax()])} is too "
                f"large for a logarithm, so --scale {scale} cannot apply"
            )
    table.note("logarithms", f"undid {scale} in {listing(logged, 4)}")
    return linear


def _ask_about_logs(
    table: Table, numbers: Numbers, bases: Mapping[str, str], options: Options
) -> Question:
    stated = [base for base in dict.fromkeys(bases.values()) if base]
    logs = [numbers[name] for name in bases]
    scales = _possible(stated, logs) or _possible(LOG_BASES, logs)
    rest = ",".join(name for name in numbers if name not in bases)
    without = {"species": rest} if options.species else {"ignore": ",".join(bases)}
    others = [(f"Leave out {listing(bases, 3)}", without)] if rest else []
    conditions = bool(rest) and not options.species
    if conditions:
        others.append((f"Use {listing(bases, 3)} as covariates", {"covariates": ",".join(bases)}))
    return Question(
        f"{table.name}: the numbers in {listing(bases, 4)} look like logarithms, not abundances. "
        f"Undo that with {' or '.join(f'--scale {scale}' for scale in scales)}"
        + ("" if stated else " (log10p1, log2p1 or log1p if 1 was added first)")
        + (", name them with --covariates if they are conditions" if conditions else "")
        + ", or give --scale linear if they are abundances",
        [*_log_answers(scales), *others, ("They are abundances", {"scale": "linear"})],
    )


def _possible(scales: Iterable[str], logs: Iterable[Column]) -> list[str]:
    """The scales under which these logarithms give abundances that could be."""
    top = max(np.nanmax(cells, initial=0) for cells in logs)
    return [scale for scale in scales if top * np.log(_BASES[scale]) <= np.log(_LARGEST)]


def _log_answers(scales: Iterable[str]) -> list[tuple[str, dict[str, Any]]]:
    return [(f"Undo {scale}", {"scale": scale}) for scale in scales]


def _is_unit_range(cells: Column) -> bool:
    return (
        holds(cells, lambda x: not (x > 1).any())
        and not is_whole(cells)
        and (np.nanmin(cells), np.nanmax(cells)) == (0, 1)
    )


def settle_shares(
    samples: Samples, selection: Selection, numbers: Numbers, options: Options
) -> tuple[Numbers, bool]:
    """The numbers, scaled if the user named a total; and whether they are still only shares."""
    table, whole = samples.table, _shares_of_whole(samples, selection, numbers)
    for name in selection.having("total"):
        whole = np.column_stack(list(numbers.values())) if whole is None else whole
        return _times_total(table, numbers, name, whole), False
    # Births and deaths are counted only of individuals.
    counted_events = count_columns(list(table.columns), list(selection.species))
    if options.scale == "linear" or (counted_events and options.scale != "shares"):
        return numbers, False
    totals = [
        name
        for name, cells in table.columns.items()
        if table.roles.get(name) == "left out"
        and (is_load(name) or is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE))
        and holds(cells, lambda x: len(pd.unique(x)) > 2)
    ]
    shares = options.scale == "shares" or whole is not None
    if not shares and (
        why := _are_called_shares(table, selection, numbers)
        or _are_reads(table, selection, numbers, totals)
    ):
        table.note("called-shares", why)
        shares = True
    if shares and totals:
        table.warn(
            "possible-total", f"{totals[0]!r} may be that total: --total {shell.quote(totals[0])}."
        )
    return numbers, shares


def _shares_of_whole(samples: Samples, selection: Selection, numbers: Numbers) -> Array | None:
    """The columns whose rows have one sum, if the species are among such. Some may be unchosen."""
    table, source = samples.table, samples.table.whole
    # Some of the rows give the answer, unless the sums are needed.
    rows = slice(None, None, 1 if selection.having("total") else 1 + len(table) // _ROWS)
    columns = [cells[rows] for cells in numbers.values()]
    unchosen = [table[name][rows] for name in selection.community if name not in numbers]
    ignored = []
    if source is not None and selection.form is None:
        own = np.searchsorted(source.lines, table.lines[rows])
        ignored = [cells[own] for cells in source.without(table.columns).columns.values()]
    extras = [[], unchosen] if unchosen else [[]]
    extras += ([*unchosen, each] for each in ignored[:20])
    if len(ignored) > 1:
        extras.append([*unchosen, *ignored])
    for more in extras:
        whole = np.column_stack(
            [*columns, *(cells for cells in more if cells.dtype != object)]
        ).astype(float)
        if are_shares(whole, samples.runs.codes[rows]):
            return whole
    return None


def _headings(selection: Selection) -> list[str]:
    return [selection.form.names, selection.form.values] if selection.form else []


def _sums(numbers: Numbers) -> Array:
    return np.asarray(np.nansum([cells[:_ROWS] for cells in numbers.values()], axis=0))


def _are_called_shares(table: Table, selection: Selection, numbers: Numbers) -> str:
    """A remark, if the table says that it holds shares and they make up much of a whole."""
    said = any(map(is_relative, [*_headings(selection), table.captions])) or all(
        map(is_relative, numbers)
    )
    if said and len(numbers) > 1:
        sums = _sums(numbers)
        if any(whole / 2 < np.median(sums) and sums.max() <= 1.01 * whole for whole in (1, 100)):
            return "the numbers are called shares, and never add up to more than the whole"
    return ""


def _are_reads(table: Table, selection: Selection, numbers: Numbers, totals: Sequence[str]) -> str:
    """A remark, if these are counts of sequences, whose sum depends on the machine."""
    unused = [name for name in table.columns if table.roles.get(name) == "left out"]
    called = (
        any(words(name) & vocabulary.SEQUENCE for name in _headings(selection))
        or all(words(name) & vocabulary.SEQUENCE for name in numbers)
        or any("reads" in words(name) or is_load(name) for name in unused)
        or any(
            np.median(np.nan_to_num(table[name][:_ROWS]) - _OTHER_UNIT * _sums(numbers)) > 0
            for name in totals
        )
    )
    if called and len(selection.community) > 1 and all(map(is_whole, numbers.values())):
        return "the counts look like sequence reads, which give only shares"
    return ""
