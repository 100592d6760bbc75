from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest


def noisy_glv(effects, species, *, rows=600, interval=0.4, noise=0.08, seed=0, start=1.0):
    """A GLV about an equilibrium of 1,000 of each species, with environmental noise."""
    rng, effects = np.random.default_rng(seed), np.array(effects)
    substeps = 8
    step = interval / substeps
    shocks = rng.normal(0, noise * np.sqrt(step), (rows * substeps, len(species)))
    state, states = np.ones(len(species)) * start, []
    for shock in shocks:
        states.append(state)
        state = state * np.exp(step * effects @ (state - 1) + shock)
    table = pd.DataFrame(1000 * np.array(states[::substeps]), columns=species)
    return table.assign(time=np.arange(rows) * interval)


@pytest.fixture(scope="session")
def worlds():
    """Makers of abundance tables with known webs."""
    chain = [[-0.3, -0.6, 0], [0.6, -0.05, -0.5], [0, 0.5, -0.05]]
    return SimpleNamespace(
        glv=noisy_glv,
        chain=lambda **options: noisy_glv(chain, ["grass", "hare", "lynx"], **options),
        chain_links={("grass", "hare"), ("hare", "lynx")},
    )


@pytest.fixture(scope="session")
def links():
    return lambda discovery: {(link.resource, link.consumer) for link in discovery.links}


@pytest.fixture(scope="session")
def pair():
    def find(discovery, *names):
        return next(one for one in discovery.pairs if {one.resource, one.consumer} == set(names))

    return find
