import numpy as np
import pandas as pd
import pytest

from inference.reading import read


def test_frames(counts):
    frame = pd.DataFrame(counts, columns=["hare", "lynx"])
    weeks = pd.date_range("2020-01-01", periods=10, freq="7D")
    for source, step in [
        (frame, 1),
        (frame.T, 1),
        (frame.set_index(weeks), 7),
        (frame.assign(Date=weeks).sample(frac=1, random_state=1), 7),
        (frame.assign(when=weeks - weeks[0]).set_index("when"), 7),
        (frame.assign(year=range(10), site="A").set_index(["site", "year"]).convert_dtypes(), 1),
    ]:
        before = source.copy()
        stream = read(source)
        assert stream.abundances.tolist() == counts
        assert stream.time.tolist() == [step * row for row in range(10)]
        pd.testing.assert_frame_equal(source, before)


def test_arrays(counts):
    array = np.array(counts)
    stream = read(array, species=["a", "b"], time=[0, 2, 4, 6, 8] * 2, replicate=[*"xxxxxyyyyy"])
    assert (stream.species, stream.time[-1], len(stream.spans)) == (("a", "b"), 8, 2)
    assert read(stream).abundances.tolist() == read(counts).abundances.tolist() == counts
    assert read({"time": range(10), "hare": array[:, 0]}).species == ("hare",)
    with pytest.raises(ValueError, match=r"2 names, but the array has shape \(2, 10\)"):
        read(array.T, species=["a", "b"])
    with pytest.raises(ValueError, match=r"time has shape \(3,\), but there are 10 rows"):
        read(array, time=[1, 2, 3])
