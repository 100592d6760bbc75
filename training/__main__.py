"""Rebuild the weights of `discover`: ``python -m training``, or ``make train``."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor

from inference.discovery.networks import COMMUNITY_WEIGHTS, WEIGHTS
from training.ensemble import of_communities, of_surveys
from training.record import recipe_checksum, write_record

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def main() -> None:
    """For each ensemble: survey its worlds, train it, and write its weights and a record."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="processes, of up to 8 GB each")
    parser.add_argument("--out", type=Path, default=WEIGHTS.parent, help="a folder")
    parser.add_argument(
        "--cache",
        type=Path,
        help="a folder that keeps worlds/ and examples/; delete what a change of code outdates",
    )
    parser.add_argument(
        "--keep-surveys", action="store_true", help="train only the community networks"
    )
    options = parser.parse_args()
    seed, recipe = options.seed, recipe_checksum()
    surveys, communities = (options.out / each.name for each in (WEIGHTS, COMMUNITY_WEIGHTS))
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(options.jobs, env=ONE_THREAD) as pool,
    ):
        cache = options.cache or Path(scratch)
        ensembles = {
            surveys: of_surveys(seed, cache),
            communities: of_communities(seed, cache, surveys),
        }
        for file, ensemble in list(ensembles.items())[options.keep_surveys :]:
            start = time.monotonic()
            arrays: dict[str, Any] = ensemble.train(pool)
            np.savez_compressed(file, **arrays)
            write_record(
                file, seed, recipe, ensemble.examples(held_out=True), ensemble.fingerprint()
            )
            print(f"Wrote {file} and its record, in {(time.monotonic() - start) / 60:.0f} minutes")


if __name__ == "__main__":
    main()
