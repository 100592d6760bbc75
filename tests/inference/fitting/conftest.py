import numpy as np
import pandas as pd
import pytest

from inference import Stream
from odes import GLV


@pytest.fixture(scope="session")
def chain():
    """A damped three-species chain with its equilibrium at (10, 4, 2)."""
    interactions = np.array([[-0.02, -0.2, 0], [0.08, -0.01, -0.25], [0, 0.1, -0.03]])
    return GLV(("grass", "vole", "owl"), -interactions @ [10, 4, 2], interactions)


@pytest.fixture(scope="session")
def exact(chain):
    """A noise-free table of the chain."""
    return chain.integrate([16, 2, 3], np.arange(0, 20, 0.25))


@pytest.fixture(scope="session")
def counted(exact, chain):
    """Every second row of it, with 5% counting errors."""
    table, names = exact[::2].reset_index(drop=True), list(chain.species)
    table[names] *= np.random.default_rng(1).lognormal(0, 0.05, table[names].shape)
    return table


@pytest.fixture(scope="session")
def pair():
    """A damped prey and predator with their equilibrium at (1, 1)."""
    return GLV(("prey", "predator"), [0.3, -0.05], [[-0.1, -0.2], [0.1, -0.05]])


@pytest.fixture(scope="session")
def buffeted(pair):
    """Streams of the pair in which the log abundances also take a random walk."""

    def streams(count, rows, *, memory=0.0, counting_error=0.0):
        rng = np.random.default_rng(7)
        logs, kick = np.zeros((rows, count, 2)), np.zeros((count, 2))
        for row in range(1, rows):
            kick = memory * kick + rng.normal(0, 0.05, kick.shape)
            logs[row] = logs[row - 1]
            for _ in range(6):
                middle = (np.exp(logs[row - 1]) + np.exp(logs[row])) / 2
                logs[row] = logs[row - 1] + pair.growth + middle @ pair.interactions.T + kick
        runs = np.exp(logs + rng.normal(0, counting_error, logs.shape)).transpose(1, 0, 2)
        tables = (pd.DataFrame(run, columns=list(pair.species)) for run in runs)
        return [Stream(table.assign(time=range(rows))) for table in tables]

    return streams
