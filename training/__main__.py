"""Rebuild the weights of `discover`: ``python -m training``, or ``make train``."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor

from inference.discovery.networks import WEIGHTS
from training.ensemble import MEMBERS, assemble, examples, make_examples, member
from training.record import recipe_checksum, write_record

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def main() -> None:
    """Simulate and survey the worlds, train the networks, and write the weights and a record."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="processes, of about 2 GB each")
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    parser.add_argument(
        "--cache",
        type=Path,
        help="a folder that keeps worlds/ and examples/; delete what a change of code outdates",
    )
    options = parser.parse_args()
    seed, recipe = options.seed, recipe_checksum()
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(options.jobs, env=ONE_THREAD) as pool,
    ):
        cache = options.cache or Path(scratch)
        print("Simulating and surveying worlds", flush=True)
        make_examples(seed, cache, pool)
        print(f"Training {MEMBERS} networks", flush=True)
        members = list(pool.map(partial(member, seed, cache), range(MEMBERS)))
        arrays = pool.submit(assemble, members, seed, cache).result()
        held_out = examples(seed, cache, held_out=True)
    np.savez_compressed(options.out, **arrays)
    write_record(options.out, seed, recipe, held_out)
    print(f"Wrote {options.out} ({options.out.stat().st_size / 1e6:.2f} MB), and its record")


if __name__ == "__main__":
    main()
