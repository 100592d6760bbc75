"""What the app offers to do with a table. An analysis is a command with menus for its flags."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from inference.fitting.fitter import METHODS

AUTOMATIC = "automatic"  # The choice that leaves an option out.


@dataclass(frozen=True)
class Menu:
    """The choices for one option, of which the first is the default.

    Attributes:
        option: The flag, without its dashes.
        label: What the menu is called.
        choices: The option's values; or, where they need words, the values by their words.
        free: Whether another value may be typed.
        needs: A role that some column must have for the menu to be offered.
        synonyms: What stands for a choice that was made while the menu had other entries.
    """

    option: str
    label: str
    choices: Sequence[str] | Mapping[str, object]
    free: bool = False
    needs: str = ""
    synonyms: Mapping[str, str] = field(default_factory=dict)

    def entry(self, chosen: str | None) -> str:
        """What the menu shows for a choice."""
        return self.synonyms.get(chosen, chosen) if chosen else next(iter(self.choices))

    def value(self, chosen: str | None) -> object:
        """The option's value for a choice."""
        chosen = self.entry(chosen)
        values = self.choices if isinstance(self.choices, Mapping) else {AUTOMATIC: None}
        return values.get(chosen, chosen)


@dataclass(frozen=True)
class Analysis:
    """A command, and what it takes besides a table and the options for reading that.

    Attributes:
        command: Its name.
        purpose: What it tells a user, in a sentence.
        menus: Its own options.
        informed: Whether it takes prior knowledge.
        takes_web: Whether it can be held to the web that another analysis found.
    """

    command: str
    purpose: str
    menus: Sequence[Menu] = ()
    informed: bool = True
    takes_web: bool = False

    def menus_for(self, roles: Collection[str]) -> list[Menu]:
        """The menus to offer for a table whose columns have these roles."""
        return [each for each in self.menus if not each.needs or each.needs in roles]


YEARS = {
    "a year; time in days": 365.25,
    "a year; time in weeks": 52.18,
    "a year; time in months": 12,
    "a year; time in years": 1,
}
SEASON = Menu(
    "season",
    "Season's period",
    {AUTOMATIC: None, "none": "none", "a year": "1y"},
    free=True,
    synonyms=dict.fromkeys(YEARS, "a year"),
)
# Only where the times are no dates, and their heading names no unit, is the user asked for it.
SEASON_WITHOUT_UNIT = replace(
    SEASON, choices={"none": None, **YEARS}, synonyms={"a year": "1y", AUTOMATIC: "none"}
)

EVIDENCE = {"with births and deaths": False, "abundances alone": True}
FORMS = {
    "Lotka–Volterra": "glv",
    "Holling: feeding saturates": "holling",
    "Gompertz, or MAR(1)": "gompertz",
    "Ricker: separate generations": "ricker",
}
OBSERVATION = Menu(
    "observation",
    "The numbers are",
    {
        AUTOMATIC: None,
        "densities, or large counts": "lognormal",
        "small counts of individuals": "counts",
    },
)

# Its values are the analyses whose web becomes a flag for each link.
WEB = Menu(
    "link",
    "Links to fit",
    {
        "all pairs": None,
        "those of Who eats whom": "Who eats whom",
        "the best of Rival webs": "Rival webs",
    },
)

ANALYSES = {
    "Who eats whom": Analysis(
        "discover",
        "How probable each feeding link is.",
        [Menu("no-events", "Evidence", EVIDENCE, needs="events")],
    ),
    "Rival webs": Analysis("compare", "The best web, weighed against its nearest rivals."),
    "Fit": Analysis(
        "fit",
        "How strongly each species affects each other.",
        [
            Menu("method", "Method", [AUTOMATIC, *METHODS]),
            Menu("form", "Form", FORMS),
            OBSERVATION,
        ],
        takes_web=True,
    ),
    "Forecast": Analysis(
        "forecast",
        "What comes next, and how well that was foreseen in the past.",
        [Menu("horizon", "Samples ahead", ["10", "5", "20", "50"], free=True), OBSERVATION],
        informed=False,
    ),
    "Plan": Analysis(
        "plan",
        "How much counting a next survey needs to find the web.",
        [
            Menu("samples", "Samples", [AUTOMATIC, "25,50,100", "100,200,400"], free=True),
            Menu("interval", "Time between samples", [AUTOMATIC], free=True),
            Menu("noise", "Counting error", [AUTOMATIC, "0.1", "0.2", "0.1,0.3"], free=True),
            Menu("replicates", "Replicates", [AUTOMATIC, "1", "1,3,6"], free=True),
            Menu("surveys", "Trials of each", ["32", "96"], free=True),
        ],
    ),
}
