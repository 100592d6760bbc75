"""Real files, as their owners saved them."""

import numpy as np
import pytest

from inference.reading import read

MIXTURE = {"where": "Treatment=Mixture"}
FILES = {
    "hudson-bay-lynx-hare.csv": ({}, 21, 2, 1),
    "Lynx_Hare.csv": ({}, 21, 2, 1),
    "VeilleuxMS_fig11a.csv": ({}, 71, 2, 1),
    "vr.raw_fixed.txt": ({}, 71, 2, 1),
    "blasius_C1.csv": ({"species": "algae,rotifers"}, 366, 2, 1),
    "blasius_C2.csv": ({"species": "algae,rotifers"}, 190, 2, 1),
    "blasius_C3.csv": ({"species": "algae,rotifers"}, 182, 2, 1),
    "blasius_C4.csv": ({"species": "algae,rotifers"}, 139, 2, 1),
    "jost_1973.csv": ({}, 64, 2, 1),
    "luckinbill_1973.csv": ({}, 82, 2, 1),
    "gause_1934_science_f02_03.csv": (MIXTURE, 23, 2, 1),
    "gause_1934_book_app_t03.csv": (MIXTURE, 26, 2, 1),
    "huffaker_1963.csv": ({"replicate": "Treatment"}, 84, 2, 2),
    "becks_etal_2005.csv": ({"replicate": "dilution,replicate"}, 341, 3, 9),
    "beninca_2008.csv": ({"repeats": "spread"}, 803, 10, 1),
    "stein_2013.csv": ({}, 77, 11, 9),
    "stein_2013.xlsx": ({}, 77, 11, 9),
}


@pytest.fixture
def field(shared):
    return shared / "data" / "field"


@pytest.mark.parametrize("name", FILES)
def test_rows_species_and_runs(field, name):
    options, *shape = FILES[name]
    stream = read(field / name, **options)
    assert [len(stream), len(stream.species), len(stream.spans)] == shape
    for option in options:
        with pytest.raises(ValueError, match=f"--{option}"):
            read(field / name)


@pytest.mark.parametrize(
    "names",
    [
        ("hudson-bay-lynx-hare.csv", "Lynx_Hare.csv"),
        ("VeilleuxMS_fig11a.csv", "vr.raw_fixed.txt"),
        ("stein_2013.csv", "stein_2013.xlsx"),
    ],
)
def test_two_savings_of_one_study_agree(field, names):
    first, second = (read(field / name) for name in names)
    np.testing.assert_allclose(first.time, second.time, atol=0.006)
    np.testing.assert_allclose(first.abundances, second.abundances, rtol=5e-3)
