import numpy as np
import pandas as pd
import pytest

from inference import Stream, discover, read


def seasonal(period, step, rows=96):
    rng, time = np.random.default_rng(0), 1990 + step * np.arange(rows)
    logs = np.sin(2 * np.pi * (time[:, None] / period + rng.random(3)))
    return pd.DataFrame(np.exp(logs + rng.normal(0, 0.5, logs.shape))).assign(time=time)


# Those of a calendar have too few turns for a season to be chosen.
@pytest.mark.parametrize(
    ("period", "step", "rows"), [(12, 1, 45), (365.25, 14, 96), (1, 1 / 12, 45), (9, 1, 96)]
)
def test_a_plain_season_is_named_unless_it_is_given(period, step, rows):
    table = seasonal(period, step, rows)
    (warning,) = discover(table).warnings
    assert float(warning.rpartition("season=")[2].rstrip(".")) == pytest.approx(period, rel=0.01)
    assert discover(table, season=period).warnings == ()


def test_covariates_that_hold_the_season_leave_none_to_name():
    table = seasonal(12, 1)
    waves = {wave.__name__: wave(2 * np.pi * table["time"] / 12) for wave in (np.sin, np.cos)}
    assert discover(Stream(table.assign(**waves), covariates=list(waves))).warnings == ()


def test_a_webs_own_noisy_cycle_is_no_season(worlds):
    assert not any(discover(worlds.chain(rows=300, seed=seed)).warnings for seed in range(8))


def test_lake_washington_is_plainly_seasonal(shared):
    stream = read(shared / "data/communities/lake_washington.csv", ignore="Temp,TP")
    assert [each.value for each in discover(stream).chosen] == [12]
