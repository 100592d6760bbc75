import io

import pandas as pd
import pytest

from inference import Priors, read_priors

SPECIES = ("algae", "Daphnia magna", "rotíferos")
TRAITS = "species,role,mass\nalgae,plant,0.125\nDaphnia magna,herbivore,1250\nrotíferos,,2.5\n"
LINKS = "resource,consumer\nalgae,Daphnia magna\nalgae,rotíferos\n"
KNOWN = Priors(
    required=[("algae", "Daphnia magna"), ("algae", "rotíferos")],
    roles={"algae": "plant", "Daphnia magna": "herbivore"},
    masses={"algae": 0.125, "Daphnia magna": 1250, "rotíferos": 2.5},
)


def workbook(text):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="about")
        pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name="list", index=False, startrow=2)
    return file.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: f"Pond, 2020\n\n{text.upper()}\n# the end\n".encode("utf-8-sig"),
        lambda text: text.replace(" ", "_").replace("mass", "Body mass (mg)").encode(),
        lambda text: pd.read_csv(io.StringIO(text), index_col=0),
        workbook,
    ],
)
def test_however_the_tables_are_saved_they_mean_the_same(saved):
    assert read_priors(traits=saved(TRAITS), links=saved(LINKS), species=SPECIES) == KNOWN


def test_a_name_may_start_as_a_comment_does():
    text = b'resource,consumer\n# 6" mesh\n#7,"Daphnia, large"\n'
    assert read_priors(links=text).required == [("#7", "Daphnia, large")]


def test_probabilities_require_shift_or_rule_out():
    priors = read_priors(links=b"resource;consumer;probability\na;b;1\nb;c;0,625\na;c;0\nc;d;5%\n")
    assert priors.required == [("a", "b")]
    assert priors.likely == {("b", "c"): 0.625, ("a", "c"): 0, ("c", "d"): 0.05}
    assert not priors.may_eat("a", "c") and priors.may_eat("c", "a")


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("traits", TRAITS + "pike,predator,9000\n", "left out 1 row .* 'pike'.$"),
        ("traits", TRAITS.replace("magna", "mgna"), "'Daphnia mgna' meant to be 'Daphnia magna'"),
        ("traits", "species,role,weight\nalgae,plant,1\n", "did not use 1 column: 'weight'"),
        ("traits", "species,mass\n", "changes nothing"),
        ("traits", TRAITS + ",,1252.625\n", r"left out 1 row \(from line 5\)"),
        ("links", "resource,consumer\n", "changes nothing"),
        ("links", LINKS + "Source: our guts\n", r"left out 1 row \(from line 4\)"),
        ("links", LINKS + "rotíferos,rotíferos\n", "cannibalism of 'rotíferos'"),
        ("links", "resource,consumer,probability\nalgae,rotíferos,NA\n", "as required"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(kind, text, message):
    with pytest.warns(UserWarning, match=message):
        read_priors(**{kind: text.encode()}, species=SPECIES)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("traits", "name,mass\nalgae,1\n", "headings with 'species'; it begins with 'name'"),
        ("traits", "species,size\nalgae,1\n", "needs a column 'role' or 'mass'"),
        ("traits", "species,mass\nalgea,1\n", "none of the species.*meant to be 'algae'"),
        ("traits", "species,mass\nalgae,-2\n", "line 2, column 'mass': a mass must be above"),
        ("traits", "species,mass\nalgae,1\nALGAE,2\n", "line 3.*both 1.0 and 2.0"),
        ("traits", "species;mass\nalgae;1,250\n", "decimal mark or a thousands"),
        ("traits", "species,mass\nalgae,1,25\n", "line 2 has more cells"),
        ("traits", "species,role\nalgae,tree\n", "'tree' is not a role"),
        ("links", "resource,consumer,probability\nalgae,rotíferos,80\n", "from 0 to 1, not 80"),
        ("links", LINKS + "algae,\n", "line 4, column 'consumer': the name is missing"),
    ],
)
def test_a_fault_is_named_with_its_place(kind, text, message):
    with pytest.raises(ValueError, match=message):
        read_priors(**{kind: text.encode()}, species=SPECIES)


def test_an_oversized_table_is_refused_before_it_is_all_read():
    file = io.BytesIO(LINKS.encode() + b"a,b\n" * 5_000_000)
    with pytest.raises(ValueError, match="limit of 10,000,000 bytes"):
        read_priors(links=file)
    assert file.read(1)
