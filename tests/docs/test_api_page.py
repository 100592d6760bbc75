"""The API reference names what the packages export, and chooses every member that it renders."""

import re
from importlib import import_module
from inspect import isclass, ismodule
from pathlib import Path
from pkgutil import resolve_name

import pytest

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
OPTIONS = dict(re.findall(r"^::: (\S+)((?:\n .*)*)", PAGE, re.M))
MEMBERS = {
    path: re.findall(r"\w+", found[1])
    for path, options in OPTIONS.items()
    if (found := re.search(r"^      members: \[(.*)\]$", options, re.M))
}
PACKAGES = [
    "ibm",
    "inference",
    "odes",
    "odes.models",
    "scenarios",
    "scenarios.app",
    "scenarios.ensembles",
]


@pytest.mark.parametrize("package", PACKAGES)
def test_the_page_lists_exactly_what_a_package_exports(package):
    module = import_module(package)
    rendered = {
        name
        for parent, _, name in (path.rpartition(".") for path in OPTIONS)
        if parent == package and (name in module.__all__ or isclass(getattr(module, name, None)))
    }
    assert {*MEMBERS[package], *rendered} == set(module.__all__)


def test_every_listed_member_exists():
    for path, members in MEMBERS.items():
        owner = resolve_name(path)
        assert set(members) <= {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}, path


def test_nothing_is_rendered_without_a_list_of_members():
    assert set(MEMBERS) == set(OPTIONS)
    # A class in its package's list would be rendered with all that it has.
    for path, members in MEMBERS.items():
        if ismodule(owner := resolve_name(path)):
            assert not [name for name in members if isclass(getattr(owner, name))], path
