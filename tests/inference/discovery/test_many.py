import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from inference import Priors, Stream, discover
from inference.discovery.series import prepare
from inference.discovery.statistics import summarise
from inference.discovery.verdicts import link_probabilities
from training.examples import stacked

SPECIES = ["grass", "hare", "lynx"]


@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    rows=st.sampled_from([8, 30, 200]),
    season=st.sampled_from([None, 12]),
    priors=st.sampled_from([None, Priors(roles={"grass": "plant"}, required=[("hare", "lynx")])]),
)
def test_surveys_judged_together_get_what_each_gets_alone(worlds, seed, rows, season, priors):
    rng = np.random.default_rng(seed)
    # Their memories, and so their windows, differ. One has gaps, and one a constant species.
    runs = [worlds.chain(rows=rows, interval=step, seed=seed) for step in (0.6, 0.03, 0.3, 0.6)]
    counts = np.array([run[SPECIES] for run in runs]) * rng.lognormal(0, 0.01, (4, rows, 3))
    counts[2, ::5, 1], counts[3, :, 0] = np.nan, 7
    tables = [pd.DataFrame(each, columns=SPECIES).assign(time=range(rows)) for each in counts]
    alone = [discover(table, priors=priors, season=season).probabilities for table in tables]
    assert_allclose(link_probabilities(Stream(tables[0]), counts, priors, season), alone, atol=1e-6)


def test_stacking_surveys_with_other_covariates_and_seasons_changes_no_statistic(worlds):
    table = worlds.chain(rows=60).assign(heat=np.cos(np.arange(60) ** 2))
    streams = Stream(table, covariates=["heat"]), Stream(table.drop(columns="heat"))
    parts = [prepare(s, s.abundances[None], p) for s, p in zip(streams, (None, 5), strict=True)]
    together = summarise(stacked(parts))
    for place, part in enumerate(map(summarise, parts)):
        assert_allclose(together.pairs[place], part.pairs[0], atol=1e-6)
        assert_allclose(together.species[place], part.species[0], atol=1e-6)
