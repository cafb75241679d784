"""The forward and backward recursions, over pairs of a state and its age.

The mass of each state is kept as a logarithm, and only its split over ages as plain numbers.
Scaling all states together, as in the paper, loses a left-to-right model's early states for
good once they fall below 1e-308. The split does not depend on the emissions: from one row to
the next the old ages are multiplied by `carried`, and age 1 gets `fresh`. So two numbers for
each row and state are enough to replay it, and no table of rows by ages is stored.

Equations are those of section 2.1 of the paper, whose t is `row`, j `state` and u `age` + 1.
Its sums over u become the split, and its d_j(u) / D_j(u) is `leave`.
"""

from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.hhsmm.core.hybrid import Chain
from faultlabel_models.jit import fast_kernel

_NOTHING = 1e-150  # smaller shares are dropped, which keeps their inverses' products finite
_LOG_NOTHING = 345.0
_UNLIKELY = 1e-30  # a posterior chance that changes no sum


class Forward(NamedTuple):
    """(rows, states) each, given the unit's rows so far. Logs are relative to `offset`."""

    offset: Floats  # (rows,)
    log_mass: Floats  # in the state
    log_entry: Floats  # entering it at this row, before the row is seen; relative to the last row
    exit: Floats  # leaving it after this row
    exit_share: Floats  # exit over mass; semi-Markov states only, as are the next three
    carried: Floats
    fresh: Floats
    used: Ints  # how many of the youngest ages hold all of the split

    @classmethod
    def empty(cls, rows: int, states: int) -> "Forward":
        mass, entry, leaving, share, carried, fresh = (np.empty((rows, states)) for _ in range(6))
        used = np.empty((rows, states), np.int32)
        return cls(np.empty(rows), mass, entry, leaving, share, carried, fresh, used)


@fast_kernel
def _grow_older(
    split: Floats, go_on: Floats, state: int, ages: int, before: int, carried: float, fresh: float
) -> int:
    """Move a state's split on by one row. Takes and gives the number of ages in use."""
    used = min(before + 1, ages) if carried > 0 else 1
    oldest = split[state, ages - 1] * go_on[state, ages - 1] * carried if before == ages else 0.0
    for step in range(1, used):
        age = np.uint64(used - step)  # unsigned indices let the loop be vectorised
        younger = age - np.uint64(1)
        share = split[state, younger] * go_on[state, younger] * carried
        split[state, age] = share if share > _NOTHING else 0.0
    split[state, 0] = fresh
    split[state, used - 1] += oldest if oldest > _NOTHING else 0.0
    while used > 1 and split[state, used - 1] == 0:
        used -= 1
    return used


@fast_kernel
def forward(chain: Chain, log_density: Floats, bounds: Ints, out: Forward) -> None:
    """Equations 1 to 3, from (rows, states) `log_density`, the log of f_j(x_t).

    But for a factor common to a row, `exits` is F_j(t), and `entry` the sum of p_ij F_i(t - 1).
    """
    initial, transition, _, ages, leave, go_on = chain
    offset, log_mass, log_entry, exits, exit_share, carried, fresh, in_use = out
    states = len(initial)
    log_transition = np.log(transition)
    split = np.zeros(leave.shape)
    staying, log_exit = np.zeros(states), np.zeros(states)
    for unit in range(len(bounds) - 1):
        total = 0.0
        for row in range(bounds[unit], bounds[unit + 1]):
            seen = row - bounds[unit]
            top = -np.inf
            for state in range(states):
                entry = initial[state]
                if seen:
                    entry = 0.0
                    for source in range(states):
                        entry += exits[row - 1, source] * transition[source, state]
                if entry > _NOTHING or not seen:
                    mass = np.log(entry)
                else:
                    mass = -np.inf
                    for source in range(states):
                        way = log_exit[source] + log_transition[source, state]
                        mass = np.logaddexp(mass, way) if abs(way - mass) < 40 else max(mass, way)
                log_entry[row, state] = mass
                if ages[state] > 1:
                    old, new = 0.0, 1.0
                    if seen and staying[state] > _NOTHING and log_mass[row - 1, state] > -np.inf:
                        before = log_mass[row - 1, state]
                        apart = abs(mass - before)
                        odds = np.exp(-apart) if apart < _LOG_NOTHING else 0.0
                        old, new = (odds, 1.0) if mass > before else (1.0, odds)
                        both = old * staying[state] + new
                        old, new = old / both, new / both
                        mass = max(mass, before) + np.log(both)
                    carried[row, state], fresh[row, state] = old, new
                    used = int(in_use[row - 1, state]) if seen else 0
                    used = _grow_older(split, go_on, state, ages[state], used, old, new)
                    in_use[row, state] = used
                    leaving, lasting = 0.0, 0.0
                    for age in range(used):
                        leaving += split[state, age] * leave[state, age]
                        lasting += split[state, age] * go_on[state, age]
                    exit_share[row, state], staying[state] = leaving, lasting
                mass += log_density[row, state]
                log_mass[row, state] = mass
                top = max(top, mass)
            total += top
            offset[row] = total
            for state in range(states):
                mass = log_mass[row, state] - top if top > -np.inf else top
                log_mass[row, state] = mass
                if ages[state] > 1:
                    mass += np.log(exit_share[row, state])
                log_exit[state] = mass
                exits[row, state] = np.exp(mass) if mass > -_LOG_NOTHING - 50 else 0.0


@fast_kernel
def backward(
    chain: Chain,
    past: Forward,
    bounds: Ints,
    cut_off: Floats,
    failing: Floats,
    occupied: Floats,
    exit_weight: Floats,
    moves: Floats,
) -> None:
    """Fill (rows, states) `occupied` and `exit_weight`, and add up (states, states) `moves`.

    Equations 4 to 6: `occupied` is L_j(t), `left` is L1_j(t), and `entered` is G_j(t) times the
    sum of p_ij F_i(t - 1), the posterior that a stay starts at t. `moves` are the numerators of
    equations 9 and 10. G_j's sum over u is replaced by a recursion in `ratio`.

    `cut_off` and `failing` are the (units, states) posteriors of how each unit ends.
    `exit_weight` times an age's share and its chance to leave is the posterior of that exit.
    """
    _, transition, _, ages, leave, go_on = chain
    _, log_mass, log_entry, exits, exit_share, carried, fresh, in_use = past
    states = len(ages)
    ratio = np.zeros(leave.shape)  # an age's posterior over its share in the forward split
    valid = np.zeros(states, np.int64)  # ages of `ratio` that are set; the rest are 0
    entered, left = np.zeros(states), np.zeros(states)
    for unit in range(len(bounds) - 1):
        first, last = bounds[unit], bounds[unit + 1] - 1
        for state in range(states):
            left[state] = failing[unit, state]
            valid[state] = 0
        for row in range(last, first - 1, -1):
            for state in range(states):
                going_on = cut_off[unit, state] if row == last else 0.0
                if ages[state] == 1:  # equation 6
                    occupied[row, state] = entered[state] = left[state] + going_on
                    continue
                lasting = going_on if row == last else occupied[row + 1, state] - entered[state]
                occupied[row, state] = max(lasting, 0.0) + left[state]  # equation 4
                weight = left[state] / exit_share[row, state] if left[state] > 0 else 0.0
                exit_weight[row, state] = weight
                if occupied[row, state] < _UNLIKELY and valid[state] == 0:
                    entered[state] = 0.0
                    continue
                onward = carried[row + 1, state] if row < last else 0.0
                oldest, used = ages[state] - 1, int(in_use[row, state])
                for age in range(valid[state], min(used + 1, ages[state])):
                    ratio[state, age] = 0.0
                valid[state] = used
                # A stay of this age is cut off, or ends here, or is one older at the next row.
                for age in range(min(used, oldest)):
                    later = go_on[state, age] * onward * ratio[state, age + 1]
                    value = min(going_on + leave[state, age] * weight + later, 1 / _NOTHING)
                    ratio[state, age] = value if value > _NOTHING else 0.0
                if used > oldest:
                    later = go_on[state, oldest] * onward * ratio[state, oldest]
                    value = going_on + leave[state, oldest] * weight + later
                    ratio[state, oldest] = min(value, 1 / _NOTHING)
                entered[state] = fresh[row, state] * ratio[state, 0]
            if row == first:
                break
            for state in range(states):
                left[state] = 0.0
            for state in range(states):
                if entered[state] < _UNLIKELY:
                    continue
                entry = 0.0
                for source in range(states):
                    entry += exits[row - 1, source] * transition[source, state]
                scale = 1 / entry  # equation 5: an entry is shared among the exits that feed it
                for source in range(states):
                    if entry > _NOTHING:
                        share = exits[row - 1, source] * scale
                    elif transition[source, state] > 0:
                        share = np.exp(log_mass[row - 1, source] - log_entry[row, state])
                        share *= exit_share[row - 1, source] if ages[source] > 1 else 1.0
                    else:
                        continue
                    flow = share * transition[source, state] * entered[state]
                    left[source] += flow
                    moves[source, state] += flow


@fast_kernel
def count_stays(
    chain: Chain,
    past: Forward,
    bounds: Ints,
    cut_off: Floats,
    exit_weight: Floats,
    completed: Floats,
    censored: Floats,
) -> None:
    """Add up the expected (states, ages) stays that ended, and those that the data cut off.

    `Sojourn.expected_lengths` joins the two into the eta_ju of section 2.2.
    """
    _, _, _, ages, leave, go_on = chain
    carried, fresh = past.carried, past.fresh
    split = np.zeros(leave.shape)
    for unit in range(len(bounds) - 1):
        for state in range(len(ages)):
            if ages[state] == 1:
                continue
            used, stop = 0, bounds[unit + 1]
            if cut_off[unit, state] < _UNLIKELY:
                while stop > bounds[unit] and exit_weight[stop - 1, state] < _UNLIKELY:
                    stop -= 1
            for row in range(bounds[unit], stop):
                old, new = carried[row, state], fresh[row, state]
                used = _grow_older(split, go_on, state, ages[state], used, old, new)
                weight = exit_weight[row, state]
                if weight > _UNLIKELY:
                    for age in range(used):
                        completed[state, age] += split[state, age] * leave[state, age] * weight
            for age in range(used):
                censored[state, age] += split[state, age] * cut_off[unit, state]


@fast_kernel
def add_expectation(
    chain: Chain,
    past: Forward,
    bounds: Ints,
    weights: Floats,
    table: Floats,
    lines: Ints,
    out: Floats,
) -> None:
    """Add to `out[lines[row]]` the mean of `table[state, age]`, given the unit's rows so far.

    `weights` are the (rows, states) chances of the states.
    """
    ages, go_on, carried, fresh = chain.ages, chain.go_on, past.carried, past.fresh
    split = np.ones(go_on.shape)
    for unit in range(len(bounds) - 1):
        for state in range(len(ages)):
            used, stop = 1, bounds[unit + 1]
            while stop > bounds[unit] and weights[stop - 1, state] < 1e-9:
                stop -= 1
            for row in range(bounds[unit], stop):
                if ages[state] > 1:
                    old, new = carried[row, state], fresh[row, state]
                    used = _grow_older(split, go_on, state, ages[state], used, old, new)
                if weights[row, state] < 1e-9:
                    continue
                line = lines[row]
                for age in range(used):
                    chance = weights[row, state] * split[state, age]
                    if chance > 1e-9:
                        for column in range(out.shape[1]):
                            out[line, column] += chance * table[state, age, column]
