"""Draws docs/images/evidence.png: the evidence that the lynx eats the hare."""

from pathlib import Path

from inference import discover, read

if __name__ == "__main__":
    found = discover(read("hare-lynx"))
    figure = found.plot_pair("hare", "lynx")
    figure.savefig(Path(__file__).parents[1] / "images" / "evidence.png", dpi=110)
