import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from inference.showing.tables import to_csv


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(-(2**63), 2**63 - 1), st.floats()), min_size=1, max_size=9))
def test_numbers_are_written_as_pandas_writes_them(rows):
    table = pd.DataFrame(rows, columns=["a,b", "driver"])
    assert to_csv(table) == table.to_csv(index=False, lineterminator="\n")
