"""Windows and macOS, as far as they can be tried from here."""

import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from packaging.requirements import Requirement

from inference import read, shell
from inference.showing.report import stamped

PROJECT = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))


@pytest.mark.parametrize(("system", "quoted"), [("win32", '"my kind"'), ("linux", "'my kind'")])
def test_advice_is_quoted_for_the_system(system, quoted, monkeypatch):
    table = pd.DataFrame({"day": [*range(6)] * 2, "my kind": ["a"] * 6 + ["b"] * 6})
    table[["vole", "stoat"]] = [[3 + row % 5, 9 - row % 4] for row in range(12)]
    words = ["foodweb", "read", r"C:\field work\a&b.csv", "--where", "week<=26"]
    with monkeypatch.context() as patch:
        patch.setattr(shell, "sys", SimpleNamespace(platform=system))
        patch.setattr(sys, "argv", words)
        with pytest.raises(ValueError) as question:
            read(table)
        command = stamped({})["command"]
    mark = quoted[0]
    assert command.endswith(f"a&b.csv{mark} --where {mark}week<=26{mark}")
    assert f"--replicate {quoted}" in str(question.value)


@pytest.mark.parametrize("system", ["win32", "linux"])
@given(words=st.lists(st.text("ab é'\"\\&|<>^%!$(),*", max_size=8), max_size=3))
def test_any_text_stays_one_word(system, words):
    with mock.patch.object(shell, "sys", SimpleNamespace(platform=system)):
        assert shell.split(shell.join(words)) == words


@pytest.mark.parametrize(("name", "version"), [("numba", "0.63"), ("llvmlite", "0.46")])
@pytest.mark.parametrize(
    ("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")]
)
def test_only_an_intel_mac_keeps_to_its_last_wheels(name, version, system, machine):
    place = {"sys_platform": system, "platform_machine": machine}
    allowed = all(
        version in each.specifier
        for each in map(Requirement, PROJECT["project"]["dependencies"])
        if each.name == name and (each.marker is None or each.marker.evaluate(place))
    )
    assert allowed == ((system, machine) != ("darwin", "x86_64"))


def test_running_out_of_memory_is_an_error_and_no_traceback(foodweb, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("inference.reading.read", exhaust)
    result = foodweb("read", "hare-lynx")
    assert (result.status, "more memory" in result.err) == (2, True)
