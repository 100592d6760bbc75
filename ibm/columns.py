"""The names and order of a stream's columns."""

from collections.abc import Iterable, Mapping, Sequence

EVENTS = ("births", "immigrants", "deaths")
BIRTHS, IMMIGRANTS, DEATHS = range(len(EVENTS))
INTERVENTIONS = ("removed", "added")
REMOVED, ADDED = range(len(INTERVENTIONS))


def event_columns(species: Sequence[str], links: Iterable[tuple[str, str]]) -> list[str]:
    """The counts that every stream has: three per species, then one per link."""
    return [f"{name}.{event}" for name in species for event in EVENTS] + [
        f"{resource}.eaten_by.{consumer}" for resource, consumer in links
    ]


def intervention_columns(species: Sequence[str]) -> list[str]:
    """Two counts per species, which only a run with interventions keeps."""
    return [f"{name}.{event}" for name in species for event in INTERVENTIONS]


def bite_columns(links: Iterable[tuple[str, str]]) -> list[str]:
    """The counts of the bites that were taken along these links, whether or not they killed."""
    return [f"{plant}.bitten_by.{grazer}" for plant, grazer in links]


def driver_columns(drivers: Iterable[str]) -> list[str]:
    """Each driver's signal in the step that begins at the row's time."""
    return [f"{name}.driver" for name in drivers]


def heritable_columns(heritable: Mapping[str, Iterable[str]]) -> list[str]:
    """The mean and the standard deviation of each heritable trait of each species."""
    traits = [f"{species}.{name}" for species, own in heritable.items() for name in own]
    return [f"{trait}.{statistic}" for trait in traits for statistic in ("mean", "sd")]


def stream_columns(
    species: Sequence[str],
    links: Iterable[tuple[str, str]],
    *,
    intervened: bool,
    bitten: Iterable[tuple[str, str]] = (),
    drivers: Iterable[str] = (),
    heritable: Mapping[str, Iterable[str]] | None = None,
) -> list[str]:
    """All the columns of a run's stream. ``bitten`` are the links whose bites are counted."""
    counts = event_columns(species, links) + bite_columns(bitten)
    last = intervention_columns(species) if intervened else []
    values = driver_columns(drivers) + heritable_columns(heritable or {})
    return ["time", *species, *counts, *values, *last]


def check_driver_name(name: object) -> None:
    """Refuse a name whose column would not come back from a stream file as that driver's."""
    if not (isinstance(name, str) and name.isprintable() and name and name == name.strip()):
        raise ValueError(f"a driver's name must be text without stray spaces, not {name!r}")
    if "." in name:
        raise ValueError(f"a driver's name may have no full stop, as {name!r} does")


def check_species_name(name: object) -> None:
    """Refuse a name that would not come back from a stream file as the same species."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"a species name must be text that is not blank, not {name!r}")
    if name != name.strip() or not name.isprintable():
        raise ValueError(f"the species name {name!r} has stray spaces or control characters")
    lower = name.lower()
    suffixes = tuple(f".{event}" for event in (*EVENTS, "driver"))
    is_link = any(word in f".{lower}." for word in (".eaten_by.", ".bitten_by."))
    if lower in ("time", "replicate") or lower.endswith(suffixes) or is_link:
        raise ValueError(
            f"the species name {name!r} would collide with a column of the stream (time, "
            "replicate, NAME.births, NAME.immigrants, NAME.deaths, NAME.eaten_by.NAME, "
            "NAME.bitten_by.NAME, NAME.driver)"
        )
