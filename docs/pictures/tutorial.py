"""Follows the tutorial and keeps its pictures: ``python docs/pictures/tutorial.py``.

It uses the ``foodweb`` installed beside this Python, and prints all that the tutorial quotes.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
PICTURES = {
    "populations": "five/populations.png",
    "best": "five/best.png",
    "predictions": "five/predictions.png",
    "series": "pond-read/series.png",
    "plan": "pond-plan/recall.png",
    "web": "pond-web/web.png",
    "fit": "pond-fit.png",
    "forecast": "pond-forecast/forecast.png",
    "experiment": "keystone/futures.png",
}


def main() -> None:
    """Run the commands, then the Python blocks, in an empty folder."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        for command in re.findall(r"^\$ (foodweb .*)", text, re.M):
            print(f"\n$ {command}", flush=True)
            # One of them is refused on purpose; a missing picture shows any other failure.
            subprocess.run(command, shell=True, cwd=folder, env=os.environ | {"PATH": path})
        script = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S))
        subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
        for name, made in PICTURES.items():
            shutil.copyfile(Path(folder, made), DOCS / "images" / f"tutorial-{name}.png")


if __name__ == "__main__":
    main()
