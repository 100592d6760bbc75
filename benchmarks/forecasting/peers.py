"""``foodweb forecast`` on real communities, beside MAR(1), pyEDM's S-map and Chronos-2.

Each method learns from the first three quarters of each replicate, and is run from every later
row. The score is the root mean square error of logs, in which a zero counts as half the least
positive value. MAR(1) is written here, apart from the product's own baselines. Chronos-2 is not
trained on the series, and takes some minutes the first time.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecasting.chronos import Chronos
from inference import Stream, forecast_stream
from inference.series.gaps import held_out_rows

COMMUNITIES = Path(__file__).parents[3] / "shared" / "data" / "communities"
CACHE = Path.home() / ".cache" / "foodweb-chronos"
PEERS = ("MAR(1)", "S-map", "Chronos-2")
STEPS = (1, 5)
THETAS = (0.0, 1.0, 3.0)


def communities() -> dict[str, tuple[Stream, float | None]]:
    """The stream and the season of each community that is long enough to forecast."""
    found = {}
    for case in json.loads((COMMUNITIES / "cases.json").read_text(encoding="utf-8")):
        if case["forecast"]:
            table = pd.read_csv(COMMUNITIES / f"{case['name']}.csv")
            stream = Stream(table, species=case["species"], covariates=case["covariates"])
            found[case["name"]] = stream, case["season"]
    return found


class Peers:
    """The logs of one community, and the peers' forecasts of them."""

    def __init__(self, stream: Stream, season: float | None) -> None:
        self.stream, self.season, self.training = stream, season, ~held_out_rows(stream, 0.25)
        counts = stream.abundances
        self.floor = np.where(counts > 0, counts, np.inf).min(axis=0) / 2
        self.logs = np.log(np.maximum(counts, self.floor))
        latest = pd.DataFrame(self.logs).groupby(stream.replicate).ffill()
        self.latest = latest.fillna(pd.DataFrame(self.logs[self.training]).mean()).to_numpy()

    def mar(self, origins: np.ndarray, targets: np.ndarray, steps: int) -> np.ndarray:
        """Least squares on the logs and one seasonal harmonic, iterated."""
        before, time = self._before(1), self.stream.time
        design = np.column_stack([self.latest[before], self._waves(time[before + 1])])
        terms = [
            np.linalg.lstsq(design[~np.isnan(own)], own[~np.isnan(own)])[0]
            for own in self.logs[before + 1].T
        ]
        state = self.latest[origins]
        for then in np.linspace(time[origins], time[targets], steps + 1)[1:]:
            state = np.column_stack([state, self._waves(then)]) @ np.transpose(terms)
        return state

    def s_map(self, origins: np.ndarray, steps: int) -> np.ndarray:
        """On all species and the season, with θ chosen on the last quarter of the library."""
        states = np.column_stack([self.latest, self._waves(self.stream.time)[:, 1:]])
        states = (states - states[self.training].mean(axis=0)) / states[self.training].std(axis=0)
        before, made = self._before(steps), []
        for own in self.logs[before + steps].T:
            library, outcomes = states[before[~np.isnan(own)]], own[~np.isnan(own)]
            cut = 3 * len(library) // 4
            tried = [_s_map(library[:cut], outcomes[:cut], library[cut:], each) for each in THETAS]
            theta = THETAS[np.square(tried - outcomes[cut:]).mean(axis=1).argmin()]
            made.append(_s_map(library, outcomes, states[origins], theta))
        return np.transpose(made)

    def _before(self, steps: int) -> np.ndarray:
        replicate = self.stream.replicate
        return np.flatnonzero((replicate[steps:] == replicate[:-steps]) & self.training[steps:])

    def _waves(self, time: np.ndarray) -> np.ndarray:
        angles = [2 * np.pi * time / self.season] if self.season else []
        return np.column_stack([np.ones(len(time)), *np.sin(angles), *np.cos(angles)])


def _s_map(
    library: np.ndarray, outcomes: np.ndarray, queries: np.ndarray, theta: float
) -> np.ndarray:
    import pyEDM

    frame = pd.DataFrame(np.vstack([library, queries])).add_prefix("x")
    columns = list(frame)
    frame.insert(0, "time", np.arange(len(frame)))
    frame["outcome"] = np.pad(outcomes, (0, len(queries)))
    rows = {"lib": [1, len(library)], "pred": [len(library) + 1, len(frame)]}
    made = pyEDM.SMap(
        frame, columns=columns, target="outcome", embedded=True, Tp=0, theta=theta, **rows
    )
    return np.asarray(made["predictions"]["Predictions"])


def score(stream: Stream, season: float | None, cache: Path, bare: bool) -> list[dict[str, float]]:
    """For each of `STEPS`: every method's error over that of "no change", and the band's cover."""
    peers, rows = Peers(stream, season), []
    chronos = Chronos(stream, peers.logs, cache)
    held_out = forecast_stream(stream, max(STEPS), season=None if bare else season).held_out
    places = pd.MultiIndex.from_arrays([stream.replicate, stream.time])
    for steps in STEPS:
        table = held_out[held_out["steps"] == steps]
        runs = table[:: len(stream.species)]
        origins, targets = (
            places.get_indexer(pd.MultiIndex.from_frame(runs[["replicate", when]]))
            for when in ("origin", "time")
        )
        made = {
            "no change": peers.latest[origins],
            "forecast": np.log(table["forecast"].clip(1e-300).to_numpy().reshape(len(runs), -1)),
            "MAR(1)": peers.mar(origins, targets, steps),
            "S-map": peers.s_map(origins, steps),
            "Chronos-2": chronos.forecast(origins, targets),
        }
        errors = {
            name: np.nanmean((np.maximum(logs, np.log(peers.floor)) - peers.logs[targets]) ** 2)
            for name, logs in made.items()
        }
        unchanged, counted = errors.pop("no change"), table.dropna(subset="observed")
        inside = counted["observed"].between(counted["lower"], counted["upper"])
        ratios = {name: (error / unchanged) ** 0.5 for name, error in errors.items()}
        rows.append({"steps": steps, **ratios, "band holds": inside.mean()})
    return rows


def main() -> None:
    """Print each community's scores, and their geometric means."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--development", action="store_true", help="drop the last quarter first, to tune without it"
    )
    parser.add_argument("--no-options", action="store_true", help="give ours no season")
    parser.add_argument("--cache", type=Path, default=CACHE, help="of Chronos-2's forecasts")
    options, rows = parser.parse_args(), []
    for name, (whole, season) in communities().items():
        kept = ~held_out_rows(whole, 0.25) | (not options.development)
        scores = score(whole.take(np.flatnonzero(kept)), season, options.cache, options.no_options)
        rows += [{"community": name, **each} for each in scores]
    table = pd.DataFrame(rows).set_index(["steps", "community"]).sort_index()
    logs = np.log(table)
    over = pd.DataFrame({f"over {peer}": logs["forecast"] - logs[peer] for peer in PEERS})
    print(table.round(3).to_string(), "\nGeometric means", sep="\n")
    for means in logs.join(over).groupby("steps").mean(), over.groupby("community").mean():
        print(np.exp(means).round(3).to_string(), end="\n\n")
    print(np.exp(over.mean()).round(3).to_string())


if __name__ == "__main__":
    main()
