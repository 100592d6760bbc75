"""The saved runs of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ibm.columns import stream_columns
from inference import Stream
from inference.columns import REPLICATE
from scenarios.ensembles.folder import read_manifest
from scenarios.ensembles.grid import identity, points, runs
from scenarios.saving.ownership import MANIFEST


@dataclass(frozen=True, eq=False)
class Sweep:
    """A sweep's folder; `sweep` and `open_sweep` return one.

    Attributes:
        folder: Where it is.
        varied: The names of the settings that vary.
        table: A row for each saved run: the varied settings, ``replicate``, ``seed`` and ``file``.
    """

    folder: Path
    varied: tuple[str, ...]
    table: pd.DataFrame
    _columns: tuple[str, ...]

    def stream(self, **where: float) -> Stream:
        """The replicates at one point of the grid, from time 0.

        Args:
            **where: A value for each setting that has several, and ``replicate`` for just one run.
        """
        chosen = self.table
        if chosen.empty:
            raise ValueError(f"{self.folder} holds no finished run")
        for name, value in where.items():
            if name not in (*self.varied, REPLICATE):
                raise ValueError(f"{name!r} does not vary; choose by {[*self.varied, REPLICATE]}")
            values = chosen[name].unique().tolist()
            if value not in values:
                raise ValueError(f"no saved run has {name}={value!r}; they have {values}")
            chosen = chosen[chosen[name] == value]
        for name in self.varied:
            if chosen[name].nunique() > 1:
                raise ValueError(f"choose one {name} of {chosen[name].unique().tolist()}")
        frames = [
            self._read(file).assign(replicate=replicate)
            for file, replicate in zip(chosen["file"], chosen[REPLICATE], strict=True)
        ]
        return Stream(pd.concat(frames, ignore_index=True))

    def __repr__(self) -> str:
        return f"Sweep({str(self.folder)!r}, {len(self.table)} runs, varied {list(self.varied)})"

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False, max_rows=20))

    def _read(self, file: str) -> pd.DataFrame:
        return read_run(self.folder / file, self._columns)


def read_run(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """The saved stream of one run."""
    try:
        frame = pd.read_csv(path, dtype="int64")
        frame.columns = list(columns)  # The file guards names that look like formulas.
    except ValueError:
        raise ValueError(f"{path} is damaged; delete it and run the command again") from None
    return frame


def open_sweep(folder: str | Path) -> Sweep:
    """The runs that a sweep has saved so far."""
    folder = Path(folder)
    manifest = read_manifest(folder, "sweep")
    try:
        settings = manifest["settings"]
        design, intervened = settings.get("design"), "interventions" in settings
        varied = tuple(design or settings["vary"])
        columns = tuple(stream_columns(settings["species"], settings["web"], intervened=intervened))
        listed = pd.DataFrame(design).to_dict("records") if design else points(settings["vary"])
        distinct = {identity(point): point for point in listed}.values()
        rows = [
            (*run.point.values(), run.replicate, run.seed, run.file)
            for run in runs(distinct, manifest["replicates"], settings["seed"])
            if (folder / run.file).is_file()
        ]
    except (KeyError, TypeError, AttributeError, ValueError):
        raise ValueError(f"{folder / MANIFEST} is damaged") from None
    table = pd.DataFrame(rows, columns=[*varied, REPLICATE, "seed", "file"])
    return Sweep(
        folder, varied, table.sort_values([*varied, REPLICATE], ignore_index=True), columns
    )
