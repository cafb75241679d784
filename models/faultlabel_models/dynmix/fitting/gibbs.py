"""The Gibbs sampler (the paper's parts 2.1 and 3.1), started at the point estimate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.dynmix.fitting.em import Fit
from faultlabel_models.dynmix.fitting.search import Problem
from faultlabel_models.dynmix.fitting.sweep import Sweep
from faultlabel_models.dynmix.mixture.groups import Groups, bridged
from faultlabel_models.dynmix.mixture.memberships import Memberships
from faultlabel_models.progress import Progress

_WARM_UP_SHARE = 0.1


@dataclass(frozen=True)
class LabelOrder:
    """Part 2.4: groups of one shape keep their order by level, at one step on one sensor."""

    sensor: int
    step: int
    rankings: list[Ints]  # for each shape, its groups from the lowest level up

    @classmethod
    def clearest(cls, groups: Groups) -> Self:
        """Where the most groups have members, and the closest two are farthest apart."""
        present = groups.members > 0
        levels = np.sort(np.where(present, groups.paths, np.nan), axis=0)
        closest = np.fmin.reduce(np.diff(levels, axis=0), axis=0, initial=np.inf)
        clarity = closest / np.sqrt(groups.variances.mean(axis=0))[:, None]
        crowd = present.sum(axis=0)
        sensor, step = divmod(
            int(np.where(crowd == crowd.max(), clarity, -1).argmax()), crowd.shape[1]
        )
        ranked = np.argsort(groups.paths[:, sensor, step])
        ranked = ranked[present[ranked, sensor, step]]
        shapes = np.array(groups.shapes)[ranked]
        return cls(sensor, step, [ranked[shapes == shape] for shape in np.unique(shapes)])

    def restoring(self, groups: Groups) -> Ints:
        """The permutation that puts drawn groups back in order."""
        order = np.arange(len(groups.shapes))
        for ranking in self.rankings:
            order[ranking] = ranking[np.argsort(groups.paths[ranking, self.sensor, self.step])]
        return order


def sample_posterior(
    problem: Problem, start: Fit, rng: np.random.Generator, progress: Progress
) -> tuple[Fit, Floats]:
    """The posterior means, and the log density of the data at each draw."""
    draws = problem.settings.draws
    sweep, label_order = Sweep.around(problem, start), LabelOrder.clearest(start.groups)
    state = start.groups, start.memberships
    sums: dict[str, Floats] = {}
    trace = np.empty(draws)
    warm_up = int(_WARM_UP_SHARE * draws)
    for draw in range(-warm_up, draws):
        progress((draw + warm_up) / (draws + warm_up), "Drawing plausible fits")
        groups, memberships, log_density = sweep(*state, rng)
        state = groups, memberships
        if draw < 0:
            continue
        # What follows only tidies a draw for the means. The chain goes on from `state`.
        groups = replace(groups, paths=bridged(groups.paths, groups.members))
        order = label_order.restoring(groups)
        if (np.diff(order) < 0).any():
            groups, memberships = groups.take(order), memberships.take(order)
        trace[draw] = log_density
        shift = groups.paths - start.groups.paths  # squares of raw paths would lose precision
        drawn = {"shift": shift, "square": shift**2, "members": groups.members}
        drawn |= {
            "variances": groups.variances,
            "weights": memberships.weights,
            "labels": memberships.labels,
        }
        if memberships.discount_chances is not None:
            drawn["discount_chances"] = memberships.discount_chances
        for name, value in drawn.items():
            sums[name] = sums.get(name, 0.0) + value
    mean = {name: total / draws for name, total in sums.items()}
    groups = replace(
        start.groups,
        paths=start.groups.paths + mean["shift"],
        errors=np.maximum(mean["square"] - mean["shift"] ** 2, 0),
        members=mean["members"],
        variances=mean["variances"],
    )
    chances = mean.get("discount_chances")
    discounts = None if chances is None else chances @ sweep.model.grid
    memberships = Memberships(mean["weights"], mean["labels"], discounts, chances)
    return replace(start, groups=groups, memberships=memberships), trace
