"""The control of this view that takes each flag."""

from inspect import getfullargspec

from inference.reading import read
from scenarios.app.advice import Directions
from scenarios.app.results import EVERYTHING
from scenarios.app.your_data.analyses import ANALYSES, SEASON, WEB
from scenarios.app.your_data.menus import CODES, KNOWLEDGE, SPECIES
from scenarios.app.your_data.options import JOIN, KNOWLEDGE_FILES, METADATA, ROLES, STATEMENTS

TYPE = "type it under “Options”"


def _controls() -> dict[str, str]:
    """Of two controls for one flag, the later is named."""
    typed = ["discard", *(name.replace("_", "-") for name in getfullargspec(read).kwonlyargs)]
    menus = {"species": SPECIES} | {option: label for option, (label, _) in CODES.items()}
    menus |= {each.option: each.label for each in (SEASON, WEB)}
    buttons = KNOWLEDGE_FILES | {METADATA: JOIN, "out": EVERYTHING, "json": EVERYTHING}
    controls = dict.fromkeys(typed, TYPE)
    controls |= dict.fromkeys(ROLES.values(), "use the menu above the column, under “Table”")
    controls |= {option: f"use “{KNOWLEDGE}”" for option, _ in STATEMENTS.values()}
    controls |= {option: f"use the menu “{label}”" for option, label in menus.items()}
    controls |= {option: f"press “{label}”" for option, label in buttons.items()}
    for menu in (each for analysis in ANALYSES.values() for each in analysis.menus):
        views = [f"“{name}”" for name, analysis in ANALYSES.items() if menu in analysis.menus]
        controls[menu.option] = f"use the menu “{menu.label}”, under {' or '.join(views)}"
    return controls


# Any other flag in a message about reading is one that the user has mistyped. The menu of species
# is empty until the table has been read.
FOR_READING = Directions(
    "", _controls() | {"species": f"use the menus above the columns, or {TYPE}"}
)
FOR_RESULTS = Directions("run the command below in a terminal, with that added", _controls())
