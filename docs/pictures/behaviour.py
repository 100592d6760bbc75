"""Draw docs/images/behaviour.png: wariness with the stoats and without."""

from pathlib import Path

from inference.showing.result import findings_of
from scenarios import experiment

if __name__ == "__main__":
    figure = findings_of(experiment("wariness")).figures["heritable"]()
    figure.savefig(Path(__file__).parents[1] / "images" / "behaviour.png", dpi=110)
