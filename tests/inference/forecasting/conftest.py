import numpy as np
import pandas as pd
import pytest

from odes import GLV


@pytest.fixture(scope="session")
def cycle():
    return GLV(("hare", "lynx"), [0.3, -0.1], [[-0.02, -0.28], [0.1, 0]])


@pytest.fixture(scope="session")
def noisy_cycle(cycle):
    def table(rows, seed=0):
        rng, logs = np.random.default_rng(seed), np.zeros((rows, 2))
        for row in range(1, rows):
            middle = np.exp(logs[row - 1]) + cycle.derivative(np.exp(logs[row - 1])) / 2
            growth = cycle.growth + cycle.interactions @ middle
            logs[row] = logs[row - 1] + growth + rng.normal(0, 0.03, 2)
        return pd.DataFrame(np.exp(logs), columns=["hare", "lynx"]).assign(time=range(rows))

    return table
