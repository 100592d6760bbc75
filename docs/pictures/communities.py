"""Draws docs/images/community.png: a web of the niche model."""

from pathlib import Path

from ibm import niche_web
from inference import plot_web

if __name__ == "__main__":
    figure = plot_web(niche_web(mutualism=0.5, seed=1))
    figure.savefig(Path(__file__).parents[1] / "images" / "community.png", dpi=80)
