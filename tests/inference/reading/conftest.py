from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import fit
from inference.reading import Question, read

HARES = [30, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22, 25.4]
LYNXES = [4, 6.1, 9.8, 35.2, 59.4, 41.7, 19, 13, 8.3, 9.1]


@pytest.fixture
def counts():
    return [[hare, lynx] for hare, lynx in zip(HARES, LYNXES, strict=True)]


@pytest.fixture
def table(counts):
    """Bytes of a header and ten rows, from a template with {i}, {year}, {h}, {l} and {x}."""

    def write(header="year,hare,lynx", row="{year},{h},{l}", x=lambda i: ""):
        rows = [
            row.format(i=i, year=1900 + i, h=hare, l=lynx, x=x(i))
            for i, (hare, lynx) in enumerate(counts)
        ]
        return "".join(f"{line}\n" for line in [header, *rows] if line).encode()

    return write


@pytest.fixture
def cases():
    return Path(__file__).parents[2] / "cases"


@pytest.fixture
def walks():
    """Forty days of three independent species."""
    steps = np.random.default_rng(3).normal(0, 0.15, (40, 3))
    frame = pd.DataFrame(400 * np.exp(steps.cumsum(axis=0)), columns=["Alge", "Floh", "Milbe"])
    return frame.round().set_axis(pd.Index(range(40), name="Tag"))


@pytest.fixture
def terms():
    """Each species' growth, and then the effects on it, in one flat list."""

    def of(stream, method="log"):
        result = fit(stream, method=method)
        return np.column_stack([result.growth, result.interactions]).ravel()

    return of


@pytest.fixture
def answered():
    """Expect a question, and read with its first answer."""

    def ask(source, match, **options):
        with pytest.raises(Question, match=match) as asked:
            read(source, **options)
        return read(source, **options | asked.value.answers[0].options)

    return ask
