"""Finding known groups in new data.

Dates reach a model as seconds since the data set's first row, so the clock cannot tell other
units at the same time from the same units a year later. Both readings are tried, and the data
decide: the stored paths as they are, or paths that the new units carry on within known bounds.
"""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.dynmix.fitting.em import Fit, Stopping, bic_score, first_counts, run_em
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.mixture.groups import Groups, PathModel, Pooled
from faultlabel_models.dynmix.mixture.memberships import MembershipModel
from faultlabel_models.dynmix.parameters import Parameters
from faultlabel_models.progress import Progress, part_of

_STOPPING = Stopping(31, 2e-4)
_LONGEST_HORIZON = 5.0  # in lengths of the training data; the bounds widen no further


def track(fleet: Fleet, known: Parameters, progress: Progress) -> tuple[Fit, bool]:
    """The best fit, and whether it uses the stored paths."""
    tracker = _Tracker(fleet, known)
    starts = tracker.starts()
    fits = []
    for done, (pinned, paths, variances) in enumerate(starts):
        part = part_of(progress, done / len(starts), (done + 1) / len(starts))
        fits.append(tracker.follow(pinned, paths, variances, part))
    best = int(
        np.argmax([tracker.score(fit, start[0]) for fit, start in zip(fits, starts, strict=True)])
    )
    return fits[best], bool(starts[best][0].any())


class _Tracker:
    def __init__(self, fleet: Fleet, known: Parameters) -> None:
        self.fleet = fleet
        self.shapes = tuple(group.shape for group in known.groups)
        self.variances = known.variances
        self.discounts = np.array([group.discounts for group in known.groups])
        self.offsets = np.array([group.offsets for group in known.groups])
        self.paths = PathModel(fleet, self.shapes, known.season, None)
        self.model = MembershipModel(known.mixture, fleet.bounds, known.unit_discount)
        self.stored = known.paths_at(fleet.step_times)
        old, new = np.unique(np.concatenate([g.times for g in known.groups])), fleet.step_times
        self.history = known.paths_at(old)
        self.covered = (new > old[0] - fleet.interval / 2) & (new < old[-1] + fleet.interval / 2)
        reach = max(np.ptp(new), new[-1] - old[-1]) / max(np.ptp(old), fleet.interval)
        self.horizon = float(np.clip(reach, 1, _LONGEST_HORIZON))
        self.wander = self.variances + self.history.var(axis=2)
        # Where each group may be expected to begin: where it ended, or at its usual level.
        self.anchors = [self.history[..., -1]]
        if new[0] <= old[-1]:
            self.anchors.append(self.history.mean(axis=2))

    def starts(self) -> list[tuple[Bools, Floats, Floats]]:
        """Steps at which the stored paths hold, and a guess at the paths and variances."""
        free = np.zeros(self.fleet.steps, dtype=bool)
        starts = [(self.covered, self.stored, self.variances)] if self.covered.any() else []
        for anchor in self.anchors:
            starts.append(
                (free, np.broadcast_to(anchor[..., None], self.stored.shape), self.wander)
            )
        around_fleet = self.fleet.mean_path + self.offsets[..., None]
        return [*starts, (free, around_fleet, 2 * self.variances)]

    def follow(self, pinned: Bools, paths: Floats, variances: Floats, progress: Progress) -> Fit:
        def refit(pooled: Pooled, _: Groups | None) -> Groups:
            groups = self.paths.fit(pooled, self.shapes, self.discounts)
            errors = groups.errors * (self.variances / groups.variances)[..., None]
            return replace(
                groups,
                paths=np.where(pinned, self.stored, self._bounded(groups)),
                errors=np.where(pinned, 0.0, errors),
                variances=self.variances,
            )

        counted = first_counts(self.fleet, self.model, paths, variances)
        return run_em(self.fleet, self.model, refit, counted, _STOPPING, progress)

    def score(self, fit: Fit, pinned: Bools) -> float:
        """BIC, less the price of each step at which a path is free to be where it is.

        Without that price, a path would take in whatever a single new unit does.
        """
        groups, wander = fit.groups, self.wander[..., None]
        free = (groups.members > 0) & ~pinned
        choice = np.log1p(groups.members * wander / self.variances[..., None])
        price = min(
            ((groups.paths - anchor[..., None]) ** 2 / wander + choice)[free].sum() / 2
            for anchor in self.anchors
        )
        return bic_score(fit.log_likelihood - price, groups.freedom().sum(), self.fleet)

    def _bounded(self, groups: Groups) -> Floats:
        """Paths kept near their known levels, and near their known distances from each other."""
        leader = int(groups.members.sum(axis=(1, 2)).argmax())
        low, high = self._bounds(self.history)
        unseen = ~groups.members.any(axis=2, keepdims=True)
        lead = np.where(unseen, self.stored, np.clip(groups.paths, low, high))[leader]
        distances = self.history - self.history[leader]
        apart = np.clip(groups.paths - lead, *self._bounds(distances))
        apart = np.where(unseen, distances.mean(axis=2, keepdims=True), apart)
        apart[leader] = 0
        paths: Floats = np.clip(lead + apart, low, high)
        return paths

    def _bounds(self, history: Floats) -> tuple[Floats, Floats]:
        """The range so far, widened for further wandering and for a drift that goes on."""
        half = max(1, history.shape[2] // 2)
        early, late = history[..., :half].mean(axis=2), history[..., -half:].mean(axis=2)
        low, high = history.min(axis=2), history.max(axis=2)
        margin = np.sqrt(self.variances) + (high - low) / 2 * np.sqrt(self.horizon)
        margin += 2 * np.abs(late - early) * self.horizon
        return (low - margin)[..., None], (high + margin)[..., None]
