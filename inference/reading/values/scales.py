"""What the numbers are: abundances, or logarithms, shares, or counts at a changing effort."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from inference.reading.cells import Column, filled, holds, is_whole, label, listing
from inference.reading.options import LOG_BASES, Options, Question
from inference.reading.roles.species import Choice
from inference.reading.table import Table
from inference.reading.vocabulary import log_base
from inference.stream import Array
from inference.words import counted

Numbers = dict[str, Column]

_BASES = LOG_BASES | {"log10p1": 10.0, "log2p1": 2.0, "log1p": np.e}
_STATED_LOG = re.compile(r"(?i)log_?(10|2|1p)|\b(log|ln|lg) ?(\(|cfu|pfu)|log.transformed")
_LARGEST_LOG = 50  # Even to base 2, that is 10^15.
_LARGEST = 1e30  # About the number of microbes on Earth.
# Negatives are no noise around a true zero if they have this share of the values, and of the range.
_STANDARDISED, _NOISE = 0.25, 0.1


def abundances(table: Table, names: Sequence[str], choice: Choice, options: Options) -> Numbers:
    """The named columns on a linear scale, with nothing negative."""
    numbers = {name: table.numbers(name, logs=options.scale in LOG_BASES) for name in names}
    bases = _logged_columns(table, numbers, choice)
    if options.scale in _BASES:
        numbers = _undo_logs(table, numbers, list(bases or names), options)
    elif bases and options.scale is None:
        raise _ask_about_logs(table, numbers, bases, options)
    elif len(names) > 1 and options.scale is None and all(map(_is_unit_range, numbers.values())):
        table.warnings.append(
            "Every species runs from exactly 0 to exactly 1, so the table looks rescaled. Growth "
            "rates need the abundances as measured; give --scale linear if these are."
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
    transformed = (
        "With so many, the table looks standardised or logged. Standardised values cannot be "
        "turned back into abundances"
        + (f"; logarithms can, with --scale {' or '.join(scales)}." if scales else ".")
    ) * bool(len(found) >= _STANDARDISED * known and not is_code and not is_noise)
    if options.negative:
        table.remarks.append(f"read {count} as {options.negative}, since they are negative")
        table.warnings.extend([f"{count} are negative. {transformed}"] * bool(transformed))
        value = 0.0 if options.negative == "zero" else np.nan
        return numbers | {name: np.where(negative[name], value, numbers[name]) for name in negative}
    name = min(negative, key=lambda name: negative[name].argmax())
    row = negative[name].argmax()
    first = label(numbers[name][row])
    answers: list[tuple[str, dict[str, Any]]] = [
        *[(f"{first} marks a missing value", {"missing": [first]})] * bool(is_code),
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
    table.remarks.append(f"divided by the effort {name!r}, and multiplied by its median, {usual:g}")
    scaled = {species: cells * (usual / effort) for species, cells in numbers.items()}
    return scaled, np.nan_to_num(effort / usual, nan=1)


def times_total(table: Table, numbers: Numbers, name: str, whole: Array) -> Numbers:
    """Each species' share of the rows of ``whole``, times the measured total."""
    sums = np.nansum(whole, axis=1)
    factor = _positive(table, name, numbers) / np.where(sums > 0, sums, np.nan)
    table.remarks.append(f"scaled each share of the {whole.shape[1]:,} taxa by the total {name!r}")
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
        table.remarks.append(f"{counted(lost, 'row')} with no {name!r} count as not measured")
    return np.where(cells > 0, cells, np.nan)


def _logged_columns(table: Table, numbers: Numbers, choice: Choice) -> dict[str, str]:
    """The columns that are called logarithms and could be, each with its base if that is stated."""
    # A title may speak of a field log, so there it must be plain that this is a logarithm.
    common = (
        log_base(choice.form.values) if choice.form else None,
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
    table.remarks.append(f"undid {scale} in {listing(logged, 4)}")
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
