"""A short cut through simple turns, in which an individual only moves, stays or grows.

Nine turns in ten are simple, but a processor cannot guess which way each will go, and a wrong
guess costs more than the turn. So their outcomes are read from tables, without a branch. Any
other turn is left untouched for `ibm.compiled.rules`. The draws for a stretch of one row are made
at once, before its turns are taken.

Among many species two more turns are common, and are taken here too: that of a fertile animal
with no partner near, and a move in on a lone animal.
"""

from typing import Any, NamedTuple

import numpy as np

from ibm import draws
from ibm.behaviour import MOVE
from ibm.compiled.intrinsics import (
    EVEN_BITS,
    LANES,
    first_bits,
    lowest_bit,
    masked_at_least,
    pointer,
    rule,
    store_pair,
)
from ibm.compiled.window import is_alone
from ibm.compiled.world import BUSY, CODE, EMPTY, LOWER, UPPER, WorldState
from ibm.draws import OWN_PICK, PICKS
from ibm.habitat import MAX_REGIONS

TAGS = 2 * BUSY
FEW_SPECIES = 12  # With no more, an animal has a partner near too often for `is_alone` to pay.

# Each outcome is a bit. It happens if both slots of the target cell allow it.
IS_BUSY = 1
GRAZES = 2
JOINS = 4  # Moves in on a lone animal, which then has to change slots.
HUNTS_UPPER, HUNTS_LOWER = 8, 16
SEEDS_FREE, SEEDS_BENEATH = 32, 64
MOVES = 128
HUNTS = HUNTS_UPPER | HUNTS_LOWER
SEEDS = SEEDS_FREE | SEEDS_BENEATH
CERTAIN = IS_BUSY | GRAZES | JOINS  # These are not simple, and need no luck.

OUTCOMES = np.dtype(
    [
        ("kept_after_living", np.float64),
        ("growth", np.float64),
        # A turn is not simple if it takes the energy outside these.
        ("floor", np.float64),
        ("ceiling", np.float64),
        # If it is busy only with that, and nobody is near, its turn may be simple after all.
        ("seeks_partner", np.bool_),
        # The outcomes that each tag in the target cell's slots allows.
        ("upper_allows", np.uint8, (TAGS,)),
        ("lower_allows", np.uint8, (TAGS,)),
        # And those that each zone of the target cell allows.
        ("zone_allows", np.uint8, (MAX_REGIONS + 1,)),
    ],
    align=True,
)

STRETCH = 256  # The most cells that are drawn for at once.
EAST, PICK_BITS = OWN_PICK + 1, 0b1111
# Added to a pick, these select the offsets that hold for a lower slot and at the world's edges.
FROM_LOWER, AT_WEST_EDGE, AT_EAST_EDGE = 16, 32, 64

ROW_DRAWS = np.dtype(
    [
        # For each slot: its cell of the 3 × 3 block, as an index into the offsets;
        ("picks", np.uint8, (2 * STRETCH + LANES,)),
        # and the outcomes that are not simple and that its coin permits.
        ("luck", np.uint8, (2 * STRETCH + LANES,)),
    ]
)


def tabulate_offsets(rows: int, columns: int, walled: bool) -> np.ndarray:
    """From a slot to the upper slot of the picked cell. In place of a wall it is the own cell.

    The axes are whether the row is the first, whether it is the last, and the pick with its case.
    """
    top, bottom, east, west, slot, pick = np.indices((2, 2, 2, 2, 2, PICK_BITS + 1))
    down, right = pick // 3 - 1, pick % 3 - 1
    # 1 or -1 for a move across an edge, which comes back in at the other.
    laps_down = top * (down < 0) - bottom * (down > 0)
    laps_right = west * (right < 0) - east * (right > 0)
    cells = (down + laps_down * rows) * columns + right + laps_right * columns
    if walled:
        cells[(laps_down != 0) | (laps_right != 0)] = 0
    return (2 * cells - slot).astype(np.int64).reshape(2, 2, -1)


def tabulate(rules: np.void, places: np.ndarray) -> np.ndarray:
    """One record of `OUTCOMES` for each tag, for `tabulate_energies` to complete."""
    code, busy = np.arange(TAGS) & CODE, np.arange(TAGS) >= BUSY
    empty, animal = code == EMPTY, code >= rules["first_animal"]
    plant = ~empty & ~animal
    linked = (rules["link"] | rules["link"].T)[np.ix_(code, code)] > 0
    stranger = ~linked & (code[:, None] != code) & ~empty

    elaborate = (rules["has_cargo"] | rules["own_rules"][code] >> MOVE & 1) > 0
    upper_allows = (
        IS_BUSY * (busy | elaborate)[:, None]
        + (MOVES | GRAZES | HUNTS_LOWER) * empty
        + JOINS * stranger
        + HUNTS_UPPER * linked
    )
    lower_allows = (
        (IS_BUSY | HUNTS_UPPER)
        + MOVES * (empty | stranger)
        + GRAZES * (linked & plant)
        + JOINS * empty
        + HUNTS_LOWER * (linked & animal)
    )
    outcomes = np.zeros(TAGS, dtype=OUTCOMES)
    outcomes["upper_allows"][animal] = upper_allows[animal]
    outcomes["lower_allows"][animal] = lower_allows[animal]
    outcomes["upper_allows"][plant] = SEEDS_FREE + SEEDS_BENEATH * empty
    outcomes["lower_allows"][plant] = SEEDS_FREE * empty + SEEDS_BENEATH * animal

    outcomes["seeks_partner"] = animal & busy & ~elaborate
    known = code < len(places)
    allowed = np.where(places["may_enter"][code[known]], 0xFF, IS_BUSY)
    outcomes["zone_allows"][known, : allowed.shape[1]] = allowed

    outcomes["kept_after_living"] = outcomes["growth"] = 1
    outcomes["floor"], outcomes["ceiling"] = -np.inf, np.inf
    return outcomes


@rule
def tabulate_energies(world: WorldState, outcomes: Any) -> None:
    """Enter this step's values for animals, and for plants that are growing."""
    for code in range(EMPTY + 1, world.rules.species_count + 1):
        own, calm, busy = world.species[code], outcomes[code], outcomes[code + BUSY]
        busy.kept_after_living, busy.floor = own.kept_after_living, own.min_energy
        if code < world.rules.first_animal:
            busy.growth, busy.ceiling = own.growth, own.max_energy
        else:
            calm.kept_after_living, calm.floor = own.kept_after_living, own.min_energy
            busy.floor = max(own.min_energy, own.least_mating_energy)


@rule
def draw_stretch(world: WorldState, drawn: Any, row: int, column: int, cells: int) -> None:
    """Make the draws for some cells of one row."""
    columns, last = world.rules.columns, 2 * (cells - 1)
    draw_turns(world, drawn, row * columns + column, cells)
    if column == 0:
        drawn.picks[UPPER] += AT_WEST_EDGE
        drawn.picks[LOWER] += AT_WEST_EDGE
        if columns <= LANES // 2:  # `turns_due` would miss one who comes round to the last column.
            drawn.luck[UPPER] |= MOVES
            drawn.luck[LOWER] |= MOVES
    if column + cells == columns:
        drawn.picks[last + UPPER] += AT_EAST_EDGE
        drawn.picks[last + LOWER] += AT_EAST_EDGE


@rule
def draw_turns(world: WorldState, drawn: Any, first_cell: int, cells: int) -> None:
    """Draw a pick and a coin for every slot. LLVM vectorises the loop."""
    rules = world.rules
    key = draws.sequence(rules.run_key, rules.step, draws.TURNS)
    capture_odds, seeding_odds = world.chances.best_capture_odds, world.chances.best_seeding_odds
    for cell in range(cells):
        upper_draw, lower_draw = draws.turn_draws(key, first_cell + cell)
        upper_pick, upper_coin = draws.choose(upper_draw, PICKS)
        lower_pick, lower_coin = draws.choose(lower_draw, PICKS)
        store_pair(pointer(drawn.picks, 2 * cell), upper_pick, lower_pick + np.uint64(FROM_LOWER))

        seeds = lower_coin < seeding_odds
        upper_luck = CERTAIN + HUNTS * (upper_coin < capture_odds)
        lower_luck = CERTAIN + HUNTS * (lower_coin < capture_odds) + SEEDS * seeds
        store_pair(pointer(drawn.luck, 2 * cell), upper_luck, lower_luck)


class Stretch(NamedTuple):
    """Some cells of one row, and the tables for their turns.

    Attributes:
        row: Its number.
        first_slot: The upper slot of the first cell.
        drawn: A record of `ROW_DRAWS`.
        offsets: Those of `tabulate_offsets` for this row.
        outcomes: From `tabulate`.
    """

    row: int
    first_slot: int
    drawn: Any
    offsets: Any
    outcomes: Any


@rule
def take_simple_turns(world: WorldState, stretch: Stretch, start: int, stop: int) -> int:
    """Take the stretch's turns from `start` on. Return the first that is not simple, or `stop`."""
    # Each branch is compiled apart, so a world pays nothing for what it lacks.
    rules = world.rules
    if rules.handles:
        return simple_turns(world, stretch, start, stop, True, rules.zoned, False)
    if rules.species_count > FEW_SPECIES:
        return simple_turns(world, stretch, start, stop, False, rules.zoned, True)
    if rules.zoned:
        return simple_turns(world, stretch, start, stop, False, True, False)
    return simple_turns(world, stretch, start, stop, False, False, False)


@rule
def simple_turns(
    world: WorldState,
    stretch: Stretch,
    start: int,
    stop: int,
    handles: bool,
    zoned: bool,
    diverse: bool,
) -> int:
    """The same, for a world that has or lacks handling times, zones and many species."""
    drawn, outcomes = stretch.drawn, stretch.outcomes
    while start < stop:
        first = stretch.first_slot + start
        memory, tags = pointer(world.memory, first), pointer(world.tags, first)
        energy = pointer(world.energy, first)
        picks, lucks = pointer(drawn.picks, start), pointer(drawn.luck, start)
        due = first_bits(turns_due(world, tags, drawn, start), stop - start)
        while due:
            slot = lowest_bit(due)
            offset, tag, luck = stretch.offsets[picks[slot]], tags[slot], lucks[slot]
            if handles:  # To an empty target, like the energy, whether or not anyone moves there.
                memory[slot + offset * (tags[slot + offset] == EMPTY)] = memory[slot]
            if diverse and outcomes[tag].seeks_partner:
                column = ((first + slot) >> 1) - stretch.row * world.rules.columns
                luck ^= IS_BUSY * is_alone(world, tag, stretch.row, column)
            table, target = outcomes[tag], slot + offset
            met = tags[target]
            outcome = table.upper_allows[met] & table.lower_allows[tags[target + LOWER]]
            if zoned:
                outcome &= table.zone_allows[world.zones[(first + target) >> 1]]
            if not diverse and outcome & luck:
                return start + slot
            left = energy[slot] * table.kept_after_living
            grown = left * table.growth
            if left < table.floor or grown > table.ceiling:
                return start + slot
            if not outcome & luck:
                stay_or_move(tags, energy, slot, offset, outcome, grown)
            # Whoever is joined just ahead would lose its bit in `due`, and any cargo.
            elif outcome & luck == JOINS and not (0 < offset < LANES) | world.rules.has_cargo[met]:
                join(tags, energy, slot, target, grown)
            else:
                return start + slot
            due &= due - 1
        start += LANES
    return stop


@rule
def turns_due(world: WorldState, tags: Any, drawn: Any, start: int) -> int:
    """A bit for each of the next slots that needs a turn, or into which a mover may come first."""
    # A resting plant needs one only if it seeds.
    seeds = masked_at_least(pointer(drawn.luck, start), SEEDS, 1) & masked_at_least(tags, CODE, 1)
    due = masked_at_least(tags, 0xFF, world.rules.first_animal) | seeds
    picks, upper = pointer(drawn.picks, start), EVEN_BITS << (start & 1)
    east = masked_at_least(picks, PICK_BITS, EAST) & ~masked_at_least(picks, PICK_BITS, EAST + 1)
    movers, relays = due & east, east & upper
    reached = (movers << 1 | movers << 2) & upper
    # Whoever is moved into a relay goes on east, as a carry runs through a row of ones.
    ones = relays | relays << 1
    return due | reached | ((reached & relays) + ones ^ ones) & upper


@rule
def stay_or_move(
    tags: Any, energy: Any, slot: int, offset: int, outcome: int, grown: float
) -> None:
    """End a simple turn, without a branch."""
    # The addresses written must not depend on the outcome, or the next turn would wait for it.
    # So the energy goes to an empty target even if nobody moves there, where it does no harm.
    tag, met = tags[slot], tags[slot + offset]
    mover = tag & -(outcome // MOVES)  # The tag if it moves, else EMPTY.
    tags[slot + offset] = met | mover
    tags[slot] = tag ^ mover
    energy[slot] = energy[slot + offset * (met == EMPTY)] = grown


@rule
def join(tags: Any, energy: Any, slot: int, target: int, left: float) -> None:
    """Move in on a lone animal. Among many species this is the commonest turn with a branch."""
    tags[target + LOWER], energy[target + LOWER] = tags[target], energy[target]
    tags[target], energy[target] = tags[slot], left
    tags[slot] = EMPTY
