"""`discover`, its release and three peers. None sees the truth.

The peers' settings are those that ``python -m benchmarks.discovery.tuning`` chose.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.discovery.cases import Case, Links
from benchmarks.discovery.peers import Mar, Pcmci, Rule, Setting, Sindy, gains_by
from benchmarks.discovery.series import Series
from inference import discover
from inference.topology import Link

RELEASE = "58877c1"
PEERS = {
    "MAR(1)": Setting(
        Mar(), thinning=0.25, rule=Rule(0.2, fdr=True, both=True, signs=True, direction="lead")
    ),
    "PCMCI": Setting(
        Pcmci(tau_max=2), thinning=0.25, rule=Rule(0.05, signs=True, direction="regression")
    ),
    "PySINDy": Setting(
        Sindy(threshold=0.4, ridge=1e-9, per_capita=True),
        thinning=0.125,
        rule=Rule(both=True, signs=True, direction="lead"),
    ),
}


@dataclass(frozen=True)
class Answer:
    """What a method says of a case.

    Attributes:
        links: The ``(resource, consumer)`` links that it calls.
        scores: For every pair, in the direction that it leans to, how likely it finds a link.
        absent: The pairs that it rules out, if it has such a verdict.
    """

    links: Links
    scores: dict[Link, float]
    absent: Links = frozenset()


def ours(case: Case) -> Answer:
    """Today's `discover`."""
    return _from_table(discover(case.stream, season=case.season, events=False).table)


def release(call: Callable[..., Any], case: Case) -> Answer:
    """The released `discover`."""
    stream = case.stream
    columns = stream.species, stream.covariates
    return _from_table(call(_released_table, stream.to_frame(), *columns, case.season))


def peer(setting: Setting, case: Case) -> Answer:
    """Another method, on the thinned series."""
    series, names = Series.of(case), case.stream.species
    series = series.every(series.stride(setting.thinning))
    effects = setting.estimator(series)
    pairs = list(setting.rule.judge(effects, gains_by(setting.rule.direction, series, effects)))
    return Answer(
        frozenset((names[food], names[eater]) for food, eater, _, linked in pairs if linked),
        {(names[food], names[eater]): score for food, eater, score, _ in pairs},
    )


def pcmci(case: Case) -> Answer:
    """PCMCI at its chosen setting."""
    return peer(PEERS["PCMCI"], case)


def _released_table(
    table: pd.DataFrame, species: list[str], covariates: list[str], season: float | None
) -> pd.DataFrame:
    import inference

    stream = inference.Stream(table, species=species, covariates=covariates)
    return inference.discover(stream, season=season).table


def _from_table(table: pd.DataFrame) -> Answer:
    table = table.set_index(["resource", "consumer"])
    present, absent = (table.index[table["verdict"] == each] for each in ("present", "absent"))
    return Answer(frozenset(present), table["probability"].to_dict(), frozenset(absent))
