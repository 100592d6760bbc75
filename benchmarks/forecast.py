"""``foodweb forecast`` on real communities, beside MAR(1) and pyEDM's S-map.

Each method learns from the first three quarters of each replicate, and is run from every later
row. The score is the root mean square error of logs, in which a zero counts as half the least
positive value. Both peers are written here, apart from the product's own baselines.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from inference import Stream, forecast_stream
from inference.sampling import held_out_rows

COMMUNITIES = Path(__file__).parents[2] / "shared" / "data" / "communities"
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


def score(stream: Stream, season: float | None) -> list[dict[str, float]]:
    """For each of `STEPS`: every method's error over that of "no change", and the band's cover."""
    peers, rows = Peers(stream, season), []
    held_out = forecast_stream(stream, max(STEPS), season=season).held_out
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
    development, rows = parser.parse_args().development, []
    for name, (whole, season) in communities().items():
        kept = ~held_out_rows(whole, 0.25) | (not development)
        scores = score(whole.take(np.flatnonzero(kept)), season)
        rows += [{"community": name, **each} for each in scores]
    table = pd.DataFrame(rows).set_index(["steps", "community"]).sort_index()
    means = np.exp(np.log(table).groupby("steps").mean())
    for peer in ("MAR(1)", "S-map"):
        means[f"over {peer}"] = means["forecast"] / means[peer]
    print(table.round(3), means.round(3), sep="\n\nGeometric means\n")


if __name__ == "__main__":
    main()
