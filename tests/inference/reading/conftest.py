import pytest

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
