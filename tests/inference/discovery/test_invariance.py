import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from inference import Stream, discover

SPECIES = ["grass", "hare", "lynx"]
scales = st.floats(-9, 9).map(lambda power: 10.0**power)


def findings(discovery, names):
    return {
        frozenset((names[pair.resource], names[pair.consumer])): (
            names[pair.consumer] if pair.verdict == "present" else pair.verdict,
            pytest.approx(pair.support, abs=1e-5),
        )
        for pair in discovery.pairs
    }


@pytest.fixture(scope="module", params=[(200, 0.4), (2000, 0.03)], ids=["sparse", "dense"])
def original(worlds, request):
    rows, interval = request.param
    table = worlds.chain(rows=rows, interval=interval).round(2)
    return table, findings(discover(table), dict(zip(SPECIES, SPECIES, strict=True)))


@settings(max_examples=12)
@given(
    units=st.tuples(scales, scales, scales),
    clock=scales,
    origin=st.integers(-2000, 2000),
    order=st.permutations(SPECIES),
    aliases=st.permutations(["plant", "predator", "z"]),
)
def test_units_names_and_order_change_nothing(original, units, clock, origin, order, aliases):
    table, expected = original
    changed = (table[order] * np.array(units)).set_axis(aliases, axis=1)
    discovery = discover(changed.assign(time=(table["time"] + origin) * clock))
    assert findings(discovery, dict(zip(aliases, order, strict=True))) == expected


def test_who_ate_whom_is_never_read(worlds):
    table = worlds.chain(rows=200)
    misleading = table.assign(**{"lynx.eaten_by.grass": 50, "lynx.births": 1, "lynx.deaths": 2})
    assert discover(misleading).pairs == discover(table).pairs


@settings(max_examples=60)
@given(
    abundances=arrays(
        float,
        st.tuples(st.integers(1, 45), st.integers(1, 4)),
        elements=st.sampled_from([0, 1, 2, np.nan]) | st.floats(1e-9, 1e9),
    ),
    run_length=st.integers(1, 45),
)
def test_any_table_gets_one_verdict_for_each_pair(abundances, run_length):
    rows, count = abundances.shape
    table = pd.DataFrame(abundances).assign(
        time=range(rows), replicate=np.arange(rows) // run_length
    )
    pairs = discover(Stream(table)).pairs
    assert len({frozenset((pair.resource, pair.consumer)) for pair in pairs}) == len(pairs)
    assert len(pairs) == count * (count - 1) // 2
    for pair in pairs:
        assert pair.reason
        assert 0 <= pair.support <= 1
        assert (pair.support >= 0.5) == (pair.verdict == "present")
