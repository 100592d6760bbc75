"""The example tables, which every command reads by name."""

from pathlib import Path

EXAMPLES = {name: Path(__file__).with_name(f"{name}.csv") for name in ("hare-lynx", "pond")}
