"""The column names of the stream format."""

from collections.abc import Iterable, Sequence

TIME = "time"
REPLICATE = "replicate"
# The column that gives each of these in the user's terms.
LABELS = {REPLICATE: "replicate_name", TIME: "date", "origin": "origin_date"}
EVENTS = ("births", "immigrants", "deaths")
INTERVENTIONS = ("removed", "added")
COUNTS = (*EVENTS, *INTERVENTIONS)
EATEN_BY, BITTEN_BY = ".eaten_by.", ".bitten_by."
MEALS = (EATEN_BY, BITTEN_BY)
DRIVER = ".driver"
MEAN, SD = ".mean", ".sd"


def event_column(species: str, event: str) -> str:
    """The column that counts one of `COUNTS` for a species."""
    return f"{species}.{event}"


def label_column(covariate: str, label: str) -> str:
    """The column of 0 and 1 that stands for one label of a covariate, such as ``gear=trawl``."""
    return f"{covariate}={label}"


def column_of(covariate: str) -> str:
    """The covariate that a `label_column` was made of; any other column is its own."""
    return covariate.partition("=")[0]


def columns_of(covariate: str, columns: Sequence[str]) -> list[str]:
    """The columns that a covariate's name means: its own, or one for each of its labels."""
    labels = [name for name in columns if name.startswith(label_column(covariate, ""))]
    return labels if labels and covariate not in columns else [covariate]


def count_owners(column: str, names: Iterable[str]) -> tuple[str, ...]:
    """The species among ``names`` whose events the column counts; empty if it is no count."""
    known = names if isinstance(names, set) else set(names)
    owner, _, event = column.rpartition(".")
    if event in COUNTS and owner in known:
        return (owner,)
    for meal in MEALS:
        resource, found, consumer = column.partition(meal)
        if found and resource in known:
            return resource, consumer
    return ()


def is_driver(column: str) -> bool:
    """Whether it is named as a driver's signal, which holds from its row's time to the next."""
    return column.endswith(DRIVER)


def heritable_columns(columns: Iterable[str]) -> dict[str, str]:
    """The columns ``SPECIES.TRAIT.mean`` and ``.sd``, each with its species.

    A survey may head abundances so, and therefore the species must have all of a run's `EVENTS`.
    """
    names, found = dict.fromkeys(columns), {}
    for name in names:
        if name.endswith((MEAN, SD)) and event_column(name, "births") not in names:
            owner, _, trait = name.rpartition(".")[0].rpartition(".")
            if trait.isidentifier() and all(event_column(owner, each) in names for each in EVENTS):
                found[name] = owner
    return found


def abundance_columns(columns: Sequence[str]) -> list[str]:
    """The columns of a table in the stream format that are no keys, counts, drivers or traits."""
    names = set(columns) - {TIME, REPLICATE, *heritable_columns(columns)}
    names -= {name for name in names if is_driver(name) and f"{name}.births" not in names}
    return [column for column in columns if column in names and not count_owners(column, names)]


def count_columns(columns: Sequence[str], species: Sequence[str]) -> list[str]:
    """The columns that count events among the given species."""
    names = set(species)
    return [
        column
        for column in columns
        if column not in names and set(count_owners(column, names) or [column]) <= names
    ]
