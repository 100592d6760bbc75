"""A short cut through routine turns, in which an individual only moves, stays or grows.

Nine turns in ten are routine, but a processor cannot guess which way each will go, and a wrong
guess costs more than the turn. So their outcomes are read from tables, without a branch. Any
other turn is left untouched for `ibm.compiled.rules`.
"""

from typing import Any

from ibm.compiled.habits import MOVES
from ibm.compiled.machine import LANES, at_least, first_bits, lowest_bit, pointer, rule
from ibm.compiled.world import EMPTY, LOWER, World


@rule
def take_routine_turns(
    world: World, habits: Any, plan: Any, first_slot: int, start: int, stop: int
) -> int:
    """Take the plan's turns from `start` on. Return the first that is not routine, or `stop`."""
    while start < stop:
        tags = pointer(world.tags, first_slot + start)
        energy = pointer(world.energy, first_slot + start)
        picks, luck = pointer(plan.picks, start), pointer(plan.luck, start)
        due = first_bits(at_least(tags, pointer(plan.least_due, start)), stop - start)
        while due:
            slot = lowest_bit(due)
            if not routine_turn(tags, energy, habits, slot, plan.offsets[picks[slot]], luck[slot]):
                return start + slot
            due &= due - 1
        start += LANES
    return stop


@rule
def routine_turn(tags: Any, energy: Any, habits: Any, slot: int, offset: int, luck: int) -> bool:
    """Take one turn if it is routine, and return whether it was."""
    target = slot + offset
    tag, met = tags[slot], tags[target]
    habit = habits[tag]
    outcome = habit.upper_allows[met] & habit.lower_allows[tags[target + LOWER]]
    if outcome & luck:
        return False
    left = energy[slot] * habit.kept_after_living
    grown = left * habit.growth
    if left < habit.floor or grown > habit.ceiling:
        return False

    # The addresses written must not depend on the outcome, or the next turn would wait for it.
    # So the energy goes to an empty target even if nobody moves there, where it does no harm.
    mover = tag & -(outcome // MOVES)  # The tag if it moves, else EMPTY.
    tags[target] = met | mover
    tags[slot] = tag ^ mover
    energy[slot] = energy[slot + offset * (met == EMPTY)] = grown
    return True
