"""Chronos-2, a pretrained forecaster, as a peer in `benchmarks.forecasting.peers`.

It is given the log abundances of all species together, up to the origin, and no season.
"""

from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from inference import Stream
from inference.series.calendar import forecast_step

MODEL = "amazon/chronos-2"
LENGTH = 16  # steps ahead; it makes this many at once, however few are wanted


class Chronos:
    """Its forecasts of one community. Each is kept in ``folder``, under a hash of its input."""

    def __init__(self, stream: Stream, logs: np.ndarray, folder: Path) -> None:
        # It knows no times, so a missed sample is an empty row.
        apart = np.maximum(np.diff(stream.time) / forecast_step(stream), 1).round().astype(int)
        self.places = np.append(0, apart.cumsum())
        self.starts = self.places[[span.start for span in stream.spans]][stream.replicate]
        self.series = np.full((logs.shape[1], self.places[-1] + 1), np.nan, dtype=np.float32)
        self.series[:, self.places] = logs.T
        self.folder = folder

    def forecast(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The median logs in each of the target rows, from the row that is its origin."""
        leads = self.places[targets] - self.places[origins]
        return np.array(
            [self._from(origin)[:, lead - 1] for origin, lead in zip(origins, leads, strict=True)]
        )

    def _from(self, origin: int) -> np.ndarray:
        past = self.series[:, self.starts[origin] : self.places[origin] + 1].copy()
        path = self.folder / f"{sha256(past.tobytes()).hexdigest()}.npy"
        if not path.exists():
            quantiles, _ = _pipeline().predict_quantiles([past], LENGTH, quantile_levels=[0.5])
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(path, quantiles[0][..., 0].numpy())
        return np.asarray(np.load(path))


@cache
def _pipeline() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained(MODEL)
