"""The examples of a manual, and how to run them."""

import re
import shlex
import sys
from itertools import chain
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^(?:<!-- (?P<mark>.*) -->\n)?```(?P<kind>\w*)\n(?P<code>(?s:.*?))^```$", re.M)
EXAMPLE = re.compile(r"^(```python|(\$ )?foodweb )", re.M)
NEEDS_CLUSTER = "needs a cluster"
SAVED_AS = "saved as "  # a block that the page tells the reader to save
SMALLER = "tested with "  # what makes a long example short: flags to add, or "OLD -> NEW; …"


def pages():
    """The text of each of today's pages, by name."""
    paths = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def examples(texts):
    """For each page that has something to run, its blocks as ``[line, mark, kind, code]``."""
    return {name: list(_blocks(text)) for name, text in texts.items() if EXAMPLE.search(text)}


def _blocks(text):
    for block in BLOCK.finditer(text):
        line = text.count("\n", 0, block.start("code"))
        yield [line, block["mark"] or "", block["kind"], block["code"]]


def commands(kind, code):
    """The ``foodweb`` commands of a shell block, or of a console block with its output."""
    prompt = r"\$ " if kind == "console" else ""
    found = re.findall(rf"^{prompt}foodweb (.*)", code.replace("\\\n", " "), re.M)
    return [shlex.split(command, comments=True) for command in found]


def reduced(mark, code):
    """The code with the mark's replacements, and the flags that the mark adds."""
    if not mark.startswith(SMALLER):
        return code, []
    if " -> " not in mark:
        return code, shlex.split(mark.removeprefix(SMALLER))
    for change in mark.removeprefix(SMALLER).split("; "):
        old, new = change.split(" -> ")
        assert old in code, f"the example no longer holds {old!r}"
        code = code.replace(old, new)
    return code, []


def run_command(foodweb, words):
    """As a shell would, with ``*`` and ``> FILE``."""
    target = None
    if ">" in words:
        words, target = words[: words.index(">")], words[-1]
    matches = (sorted(Path().glob(word)) if "/*" in word else [word] for word in words)
    result = foodweb(*chain(*matches))
    if target:
        Path(target).write_text(result.out, encoding="utf-8")
    return result


def run_page(page, blocks, foodweb, monkeypatch):
    """Run the blocks in order, in the current folder."""
    # The browser tests serve the app. Here it is enough that the command gets that far.
    monkeypatch.setattr("scenarios.app.server.serve", lambda listener, ready: listener.close())
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    ran = 0
    for line, mark, kind, written in blocks:
        assert not mark or mark.startswith((NEEDS_CLUSTER, SAVED_AS, SMALLER)), f"line {line}"
        code, flags = reduced(mark, written)
        if mark == NEEDS_CLUSTER:
            continue
        if mark.startswith(SAVED_AS):
            Path(mark.removeprefix(SAVED_AS)).write_text(code, encoding="utf-8")
        elif kind == "python":
            exec(compile("\n" * line + code, page, "exec"), vars(script))
            ran += 1
        elif kind in ("sh", "console"):
            for words in commands(kind, code):
                port = ["--port", "0"] if words[0] == "app" else []
                result = run_command(foodweb, [*words, *flags, *port])
                # A console block may show a refusal, and then that is what must happen.
                refused = f"{shlex.join(words)}\nError: " in code
                assert result.status == (2 if refused else 0), f"line {line}: {words}\n{result.err}"
                ran += 1
    assert ran
