"""The examples of a manual, and how to run them."""

import re
import shlex
import sys
from contextlib import redirect_stdout
from io import StringIO
from itertools import chain
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^(?:<!-- (?P<mark>.*) -->\n)?```(?P<kind>\w*)\n(?P<code>(?s:.*?))^```$", re.M)
EXAMPLE = re.compile(r"^(```python|(\$ )?foodweb )", re.M)
PROMPTED = re.compile(r"^\$ foodweb (.*)\n((?:(?!\$ ).*\n)*)", re.M)  # a command and its output
VALUED = re.compile(r"^(\w[^#\n]*\))  # ([-\d.,\[\] ]+)$", re.M)  # a call, and the numbers it gives
NEEDS_CLUSTER = "needs a cluster"
SAVED_AS = "saved as "  # a block that the page tells the reader to save
SMALLER = "tested with "  # what makes a long example short: flags to add, or "OLD -> NEW; …"
ONE_PROCESS = SMALLER + "--jobs 1"  # which changes no result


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
    """The words of each ``foodweb`` command of a shell or console block, and the output quoted."""
    pattern = PROMPTED if kind == "console" else r"(?m)^foodweb (.*)()"
    found = re.findall(pattern, code.replace("\\\n", " "))
    return [(shlex.split(command, comments=True), quoted) for command, quoted in found]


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


def run_page(page, blocks, foodweb, monkeypatch, full_size=False):
    """Run the blocks in order, in the current folder.

    Returns the line, the quoted output and the real output of each example that ran whole.
    With ``full_size``, so does each console block that has a smaller version.
    """
    # The browser tests serve the app. Here it is enough that the command gets that far.
    monkeypatch.setattr("scenarios.app.server.serve", lambda listener, ready: listener.close())
    # Workers change no result, and starting them takes longer than these small examples do.
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    texts = {line: code for line, mark, kind, code in blocks if kind == "text" and not mark}
    outputs, ran = [], 0
    for line, mark, kind, written in blocks:
        assert not mark or mark.startswith((NEEDS_CLUSTER, SAVED_AS, SMALLER)), f"line {line}"
        if mark.startswith(SAVED_AS):
            Path(mark.removeprefix(SAVED_AS)).write_text(written, encoding="utf-8")
            continue
        if mark == NEEDS_CLUSTER or kind not in ("python", "sh", "console"):
            continue
        if full_size and kind == "console":
            mark = ""
        code, flags = reduced(mark, written)
        if kind == "python":
            # Its output is the text block that follows after one empty line.
            quoted = texts.get(line + code.count("\n") + 3, "")
            with redirect_stdout(StringIO()) as printed:
                exec(compile("\n" * line + code, page, "exec"), vars(script))
            outputs += [
                (line, value, str(eval(call, vars(script)))) for call, value in VALUED.findall(code)
            ]
            pairs = [(quoted, printed.getvalue())]
        else:
            pairs = list(_run_commands(foodweb, kind, code, flags))
        ran += len(pairs)
        if mark in ("", ONE_PROCESS):
            outputs += [(line, *pair) for pair in pairs]
    assert ran
    return outputs


def _run_commands(foodweb, kind, code, flags):
    """Yields the quoted and the real output of each command."""
    for words, quoted in commands(kind, code):
        port = ["--port", "0"] if words[0] == "app" else []
        result = run_command(foodweb, [*words, *flags, *port])
        # A console block may show a refusal, and then that is what must happen.
        assert result.status == (2 if quoted.startswith("Error: ") else 0), f"{words}\n{result.err}"
        yield quoted, result.err + result.out
