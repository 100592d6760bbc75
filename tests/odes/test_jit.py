import subprocess
import sys

# Numba finds nowhere to keep its code, as when the installation and the home are both read-only.
READ_ONLY = """
import importlib, pathlib
from numba.core import caching

def refuse(self):
    raise PermissionError("read-only file system")

locator = getattr(caching, "_CacheLocator", None) or caching.CacheLocator
locator.ensure_cache_path = refuse

import odes
root = pathlib.Path(odes.__file__).parents[1]
for package in ("ibm", "odes", "inference", "scenarios"):
    for path in (root / package).rglob("*.py"):
        if b"jit" in path.read_bytes():
            importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts))

from ibm.compiled.kernel import kernel
from odes.compiled import compile_glv
from odes.demographic import _has_lost_a_species

kernel(), compile_glv()
print(_has_lost_a_species.stats.cache_path, _has_lost_a_species((1.0,), (0.0,)))
"""


def test_every_module_compiles_with_nowhere_to_write():
    printed = subprocess.check_output([sys.executable, "-c", READ_ONLY], text=True)
    assert printed.split() == ["None", "True"]


SAVED_CODE = """
from odes.jit import announce_compiling, jit

announce_compiling(__name__, "two sums")
add = jit(lambda x: x + 1)
double = jit(lambda x: x + x)
print(add(1), double(2))
"""


def test_compiling_is_announced_once_and_loading_saved_code_is_not(tmp_path):
    (script := tmp_path / "sums.py").write_text(SAVED_CODE)
    first, second = (
        subprocess.run([sys.executable, script], capture_output=True, text=True) for _ in range(2)
    )
    assert first.stdout == second.stdout == "2 4\n"
    assert first.stderr.startswith("Compiling two sums") and first.stderr.count("\n") == 1
    assert second.stderr == ""
