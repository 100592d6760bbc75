from importlib import import_module

import pytest


@pytest.mark.parametrize(
    ("name", "shown"),
    [("two_species", "3000"), ("food_chain", "two grazers"), ("five_species", "M8")],
)
def test_the_scripts_run(capsys, name, shown):
    import_module(f"scenarios.scripts.{name}").main(size=60, steps=1000)
    assert shown in capsys.readouterr().out
