"""How the combined forecast did on held-out time, beside the baselines."""

import numpy as np
import pandas as pd

from inference.forecasting.ensemble.baselines import MAR, MEAN, NO_CHANGE, RECENT_MEAN
from inference.forecasting.ensemble.members import Members
from inference.forecasting.scoring import coverage, log_error
from inference.forecasting.tables import forecast_table
from inference.stream import Array

FORECAST = "forecast"
# The member behind each column.
RIVALS = {"no_change": NO_CHANGE, "mar": MAR, "mean": MEAN, "recent_mean": RECENT_MEAN}
SIMPLE = ["no_change", "mean", "recent_mean"]  # MAR(1) has dynamics, so to equal it can be skill
# Skill is an error below a rival's by this share, and by more than luck gives: `LUCK` / √samples.
LEAST_GAIN = 0.05
LUCK = 0.6


def held_out_table(members: Members, band: dict[str, Array]) -> pd.DataFrame:
    """Every forecast of a held-out row, with what was observed and what the rivals said."""
    task, stream = members.task, members.task.stream
    columns = band | {"observed": stream.abundances[task.targets]}
    columns |= {name: np.nan_to_num(np.exp(logs)) for name, logs in _rivals(members).items()}
    columns["steps"] = np.broadcast_to(task.leads[:, None], band[FORECAST].shape)
    starts = stream.replicate[task.origins], stream.time[task.origins]
    return forecast_table(stream, *starts, task.times, task.targets >= 0, columns)


def score_table(
    members: Members, band: dict[str, Array], species: slice = slice(None)
) -> pd.DataFrame:
    """For each step ahead that was tested: each root mean square error of logs, and coverage."""
    task, observed = members.task, members.observed[..., species]
    forecast = np.log(np.where(band[FORECAST] > 0, band[FORECAST], task.floor))
    seen = np.where(np.isnan(observed), np.nan, task.stream.abundances[task.targets][..., species])
    axis = (0, 2)  # origins and species
    samples = (~np.isnan(observed)).sum(axis)
    made = {FORECAST: forecast} | _rivals(members)
    errors = {name: log_error(logs[..., species], observed, axis) for name, logs in made.items()}
    inside = coverage(band["lower"][..., species], band["upper"][..., species], seen, axis)
    table = pd.DataFrame({"steps": task.leads, **errors, "coverage": inside, "samples": samples})
    return table[samples > 0].reset_index(drop=True)


def species_table(members: Members, band: dict[str, Array]) -> pd.DataFrame:
    """For each species: its `skilful_steps`, and its scores over all steps together."""
    rows = []
    for index, name in enumerate(members.task.stream.species):
        own = score_table(members, band, slice(index, index + 1))
        scores = overall(own) if len(own) else {}
        skill = {"species": name, "skilful_steps": skilful_steps(own)}
        rows.append({**skill, **scores, "samples": own["samples"].sum()})
    return pd.DataFrame(rows, columns=[*skill, FORECAST, *RIVALS, "coverage", "samples"])


def overall(scores: pd.DataFrame) -> pd.Series:
    """The errors and the coverage of all steps together."""
    shares = scores["samples"].to_numpy() / scores["samples"].sum()
    errors = {name: np.sqrt(shares @ scores[name].to_numpy() ** 2) for name in (FORECAST, *RIVALS)}
    return pd.Series({**errors, "coverage": shares @ scores["coverage"]})


def skilful_steps(scores: pd.DataFrame) -> int:
    """The furthest step where it clearly beats the best `SIMPLE` rival, also on average."""
    best = np.min([scores[name] for name in SIMPLE], axis=0)
    gains = 1 - scores[FORECAST].to_numpy() / np.where(best > 0, best, np.nan)
    needed = np.maximum(LEAST_GAIN, LUCK / np.sqrt(scores["samples"].to_numpy()))
    surplus = np.nan_to_num(gains) - needed
    skilful = (surplus > 0) & (surplus.cumsum() > 0)
    return int(np.max(scores["steps"].to_numpy()[skilful], initial=0))


def _rivals(members: Members) -> dict[str, Array]:
    return {name: members.logs[..., members.names.index(each)] for name, each in RIVALS.items()}
