import numpy as np
import pandas as pd
import pytest

from inference import Stream
from inference.comparing.windows import transient_of, window_of


def cycling(rows, *, period=300, settling=0, drift=0, unit=1):
    time = np.arange(rows)
    noise = np.random.default_rng(rows).normal(0, 1, (rows, 2))
    waves = 5 * np.sin(2 * np.pi * time[:, None] / period + [0, 1.5])
    trend = 200 * (time < settling) + drift * time
    return Stream(pd.DataFrame(50 + waves + noise + trend[:, None]).assign(time=unit * time))


@pytest.mark.parametrize("unit", [1, 0.01])
def test_the_transient_ends_where_the_stream_settles(unit):
    assert transient_of(cycling(4000, settling=700, unit=unit)) / unit == pytest.approx(700, abs=80)


def test_a_stream_that_is_settled_short_or_never_settles_keeps_its_start():
    assert transient_of(cycling(4000)) < 150
    assert transient_of(cycling(400, settling=50)) == 0
    assert transient_of(cycling(4000, drift=0.1)) == 0


def test_the_time_before_an_extinction_is_no_transient():
    table = cycling(2000, settling=600).to_frame()
    table.loc[600:, "0"] = 0
    assert transient_of(Stream(table)) == 0


def test_the_window_is_three_cycles_if_the_stream_can_spare_the_rest():
    assert window_of(cycling(6000, period=400)) == 1200
    assert window_of(cycling(6000, period=20)) == 500
    assert window_of(cycling(2000, period=400)) is None
    assert window_of(cycling(30)) is None
