import pytest

from tests.docs.quoting import misquoted

PRINTED = """3 links in 10,001 rows, at 0.1.
term    value
─────────────
algae  -0.627
flea    1e-05
"""


@pytest.mark.parametrize(
    "quoted",
    [
        PRINTED,
        "3 links in\n10,001 rows, …\nflea 1e-05",
        "term value\n───\nalgae -0.628\n…",
        "… at 0.0999.",
    ],
)
def test_a_quotation_may_be_wrapped_cut_and_rounded_otherwise(quoted):
    assert misquoted(quoted, PRINTED) is None


@pytest.mark.parametrize(
    "wrong",
    [
        "4 links",
        "in 10,000 rows",
        "at 0.11",
        "algae -0.64",
        "algae 0.627",
        "flea 1e-06",
        "3 link in",
        "3 links rows",
    ],
)
def test_another_number_sign_or_word_is_caught(wrong):
    assert misquoted(f"…\n{wrong}\n…", PRINTED) == wrong


def test_passages_must_come_in_order():
    assert misquoted("flea … algae", PRINTED) == "algae"
