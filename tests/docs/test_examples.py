"""Each page's Python blocks and ``foodweb`` commands run, in order, in an empty folder."""

import pytest

from tests.docs import manual

EXAMPLES = manual.examples(manual.pages())


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual.run_page(page, EXAMPLES[page], foodweb, monkeypatch)
