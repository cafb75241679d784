"""One sweep of the sampler, under priors that stay as they are from the first draw to the last.

In the paper a path's innovations W follow from its members, and so from the labels being drawn.
No joint law has such conditionals. Here the point estimate sets W, the variances' prior and the
discounts' prior once, and every step leaves the posterior of that one model unchanged.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.dynmix.fitting.em import Fit
from faultlabel_models.dynmix.fitting.search import Problem
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.mixture.densities import densities
from faultlabel_models.dynmix.mixture.dlm import PathPrior
from faultlabel_models.dynmix.mixture.groups import PRIOR_ROWS, Groups, Pooled
from faultlabel_models.dynmix.mixture.memberships import MembershipModel, Memberships


@dataclass(frozen=True)
class Sweep:
    fleet: Fleet
    model: MembershipModel
    discount_prior: Floats  # (units, discounts) in logs
    path_priors: list[PathPrior]  # for each group, with a series for each sensor
    usual_variances: Floats  # (sensors,) the scale of the variances' inverse chi-square prior

    @classmethod
    def around(cls, problem: Problem, start: Fit) -> Self:
        fleet, model, groups = problem.fleet, problem.membership_model(), start.groups
        fits = densities(fleet, groups.paths, groups.variances)
        pooled = Pooled.of(fleet, start.memberships.labels * fits.ordinary[:, None])
        rows = groups.members.sum(axis=2) + 1e-9
        return cls(
            fleet,
            model,
            model.discount_prior(fits.likelihood),
            problem.path_model().priors(pooled, groups),
            np.average(groups.variances, axis=0, weights=rows),
        )

    def __call__(
        self, groups: Groups, memberships: Memberships, rng: np.random.Generator
    ) -> tuple[Groups, Memberships, float]:
        """The next draw, and the log density of the data given its labels and the old groups."""
        fleet = self.fleet
        fits = densities(fleet, groups.paths, groups.variances)
        # A stray is as likely in any group. Labels are drawn over both cases, and then the case.
        ordinary = fits.likelihood * fits.ordinary[:, None]
        likelihood = ordinary + (1 - fits.ordinary[:, None])
        memberships = self.model.draw(likelihood, memberships, self.discount_prior, rng)
        own = np.einsum("rg,rg->r", likelihood, memberships.labels)
        counted = rng.random(len(fleet)) * own >= 1 - fits.ordinary
        pooled = Pooled.of(fleet, memberships.labels * counted[:, None])

        precision = pooled.members / groups.variances[..., None]
        each = zip(self.path_priors, pooled.means, precision, strict=True)
        paths = np.array([prior.draw(means, weights, rng) for prior, means, weights in each])
        squares = pooled.squares_around(paths) + PRIOR_ROWS * self.usual_variances
        variances = squares / rng.chisquare(pooled.members.sum(axis=2) + PRIOR_ROWS)
        # The prior ends at the sensors' resolution, so a draw below it is rejected.
        variances = np.where(variances < fleet.least_variances, groups.variances, variances)
        groups = replace(groups, paths=paths, members=pooled.members, variances=variances)
        return groups, memberships, float(fits.log_scale + np.log(own).sum())
