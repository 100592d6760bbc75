import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.app.your_data.options import flags, statement, typed_words, with_role, with_species
from scenarios.cli.priors import PriorOptions

ROLES = {"day": "time", "a": "species", "b": "species", "pH": "covariate", "tank": "left out"}
NAMES = st.text(st.sampled_from("ab,\"' =-é"), min_size=1, max_size=6).filter(
    lambda name: name == name.strip()
)


def test_options_become_flags():
    options = {"date_order": "dmy", "species": ["a", "b"], "missing": ("-9", "?"), "discard": 0}
    assert " ".join(flags(options | {"events": True, "season": None, "no_self": False})) == (
        "--date-order dmy --species a,b --missing -9 --missing ? --discard 0 --events"
    )


@pytest.mark.parametrize(
    ("before", "column", "role", "after"),
    [
        ({}, "b", "covariate", {"covariates": ["pH", "b"]}),
        ({"covariates": "pH"}, "pH", "species", {"species": ["a", "b", "pH"]}),
        ({"species": "a,b"}, "a", "left out", {"species": ["b"], "ignore": ["tank", "a"]}),
        ({"species": "*", "decimal": ","}, "a", "time", {"time": ["a"], "decimal": ","}),
        ({"time": ["b"]}, "a", "time", {"time": ["b", "a"]}),
        ({"ignore": ["tank"]}, "tank", "replicate", {"replicate": ["tank"]}),
    ],
)
def test_a_column_has_one_role(before, column, role, after):
    assert with_role(before, ROLES, column, role) == after


@pytest.mark.parametrize("before", [{"ignore": ["b"]}, {"covariates": "b"}, {"species": "a"}])
def test_a_species_that_is_ticked_loses_any_other_role(before):
    assert with_species(before, ROLES, ["a", "b"]) == {"species": ["a", "b"]}


@given(st.lists(NAMES, min_size=2, max_size=2, unique=True))
def test_a_statement_means_to_the_command_what_it_says(names):
    def meaning(verb):
        option, value = statement(names[0], verb, names[1])
        return PriorOptions(**{option: [value]}).priors()

    first, second = names
    assert meaning("eats").required == [(second, first)]
    assert meaning("never meets").forbidden == [(first, second)]
    assert meaning("harms").signs == {(second, first): -1}
    assert meaning("is a plant").roles == {first: "plant"}


def test_an_open_quotation_is_named():
    with pytest.raises(ValueError, match="quotation mark"):
        typed_words("--time 'day")
