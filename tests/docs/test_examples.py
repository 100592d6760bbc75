"""Each page's examples run, in order, in an empty folder, and print what the page quotes.

What an example ``tested with`` a smaller size prints is compared only under ``FOODWEB_FULL_SIZE``.
"""

import os

import pytest

from tests.docs import manual
from tests.docs.quoting import misquoted

PAGES = manual.pages()
EXAMPLES = manual.examples(PAGES)


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run_and_print_what_is_quoted(page, foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    full_size = bool(os.environ.get("FOODWEB_FULL_SIZE"))
    outputs = manual.run_page(page, EXAMPLES[page], foodweb, monkeypatch, full_size=full_size)
    faults = [
        f"{page}:{line} quotes\n{passage}\nbut this was printed:\n{printed}"
        for line, quoted, printed in outputs
        if (passage := misquoted(quoted, printed))
    ]
    if faults:
        pytest.fail("\n\n".join(faults), pytrace=False)


def test_the_readme_quotes_the_demo_as_the_tutorial_does():
    (demo,) = (code for _, _, kind, code in EXAMPLES["README.md"] if kind == "text")
    assert misquoted(demo, PAGES["tutorial.md"]) is None
