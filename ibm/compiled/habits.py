"""A run's rules and heritable traits as arrays, and the cause of a rule's fault."""

import numpy as np

from ibm.behaviour import ARGUMENTS, NAMED, Behaviour, Seen, names_of, region_names
from ibm.compiled.tables import codes_of
from ibm.compiled.user_code import address_of, name_number, seen_types
from ibm.compiled.world import DESK, HABITS
from ibm.draws import CHILD, ME, OTHER
from ibm.heritable import trait_names
from ibm.parameters import Settings


class Habits:
    """What the compiled engine needs to call the user's rules. Making one compiles them.

    Attributes:
        table: A record of `HABITS` for each code.
        desk: An array of one record of `DESK`.
    """

    def __init__(self, behaviour: Behaviour, settings: Settings) -> None:
        self.behaviour, self.codes, self.names = (
            behaviour,
            codes_of(settings.web),
            names_of(settings),
        )
        self.table, self.desk = np.zeros(len(self.codes) + 1, HABITS), np.zeros(1, DESK)
        regions = [name_number(name) for name in region_names(settings)]
        self.desk["regions"][0, : len(regions)] = regions
        self.table["name"][1:] = [name_number(name) for name in self.codes]
        traits = trait_names(behaviour.heritable)
        for species, own in behaviour.heritable.items():
            for name, trait in own.items():
                for field, value in (vars(trait) | {"has": True}).items():
                    self.table[field][self.codes[species], traits.index(name)] = value
        self._compile()

    def __setstate__(self, state: dict) -> None:
        vars(self).update(state)
        self._compile()  # An address holds only in the process that gave it.

    def _compile(self) -> None:
        for (species, kind), rule in self.behaviour.rules.items():
            own, number = self.table[self.codes[species]], list(ARGUMENTS).index(kind)
            own["address"][number] = address_of(rule, self.behaviour, self.names)
            own["constants"][number, : len(rule.constants)] = rule.constants
            own["most"][number] = rule.most

    def check(self, step: int) -> None:
        """If a rule has failed, call it again in Python, which can say what went wrong."""
        desk = self.desk[0]
        if not desk["failed_species"]:
            return
        species = list(self.codes)[desk["failed_species"] - 1]
        rule = self.behaviour.rules[species, list(ARGUMENTS)[desk["failed_kind"]]]
        people = desk["individuals"]
        records = {"cell": desk["cell"], "child": people[CHILD], "me": people[ME]}
        seen = []
        for name, kind in zip(ARGUMENTS[rule.kind], seen_types(rule, self.behaviour), strict=True):
            (record,) = np.frombuffer(records.get(name, people[OTHER]).tobytes(), kind).tolist()
            values = dict(zip(kind.names or (), record, strict=True))
            for key in values.keys() & NAMED:
                values[key] = next(name for name in self.names if name_number(name) == values[key])
            seen.append(Seen(values.pop("random").__float__, **values))
        rule.ask(step, *seen)
        raise rule.failure(step, "compiled, it raised an error or gave a number out of range")
