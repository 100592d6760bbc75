"""A short cut through simple turns, in which an individual only moves, stays or grows.

Nine turns in ten are simple, but a processor cannot guess which way each will go, and a wrong
guess costs more than the turn. So their outcomes are read from tables, without a branch. Any
other turn is left untouched for `ibm.compiled.rules`.
"""

from typing import Any

from ibm.compiled.shortcut.intrinsics import LANES, at_least, first_bits, lowest_bit, pointer
from ibm.compiled.shortcut.outcomes import MOVES
from ibm.compiled.world import EMPTY, LOWER, World, rule


@rule
def take_simple_turns(
    world: World, outcomes: Any, drawn: Any, first_slot: int, start: int, stop: int
) -> int:
    """Take the stretch's turns from `start` on. Return the first that is not simple, or `stop`."""
    while start < stop:
        tags = pointer(world.tags, first_slot + start)
        energy = pointer(world.energy, first_slot + start)
        picks, luck = pointer(drawn.picks, start), pointer(drawn.luck, start)
        due = first_bits(at_least(tags, pointer(drawn.least_due, start)), stop - start)
        while due:
            slot = lowest_bit(due)
            if not simple_turn(
                tags, energy, outcomes, slot, drawn.offsets[picks[slot]], luck[slot]
            ):
                return start + slot
            due &= due - 1
        start += LANES
    return stop


@rule
def simple_turn(tags: Any, energy: Any, outcomes: Any, slot: int, offset: int, luck: int) -> bool:
    """Take one turn if it is simple, and return whether it was."""
    target = slot + offset
    tag, met = tags[slot], tags[target]
    table = outcomes[tag]
    outcome = table.upper_allows[met] & table.lower_allows[tags[target + LOWER]]
    if outcome & luck:
        return False
    left = energy[slot] * table.kept_after_living
    grown = left * table.growth
    if left < table.floor or grown > table.ceiling:
        return False

    # The addresses written must not depend on the outcome, or the next turn would wait for it.
    # So the energy goes to an empty target even if nobody moves there, where it does no harm.
    mover = tag & -(outcome // MOVES)  # The tag if it moves, else EMPTY.
    tags[target] = met | mover
    tags[slot] = tag ^ mover
    energy[slot] = energy[slot + offset * (met == EMPTY)] = grown
    return True
