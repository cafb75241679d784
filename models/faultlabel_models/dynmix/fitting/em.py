"""Point estimation by expectation-maximisation (the paper's parts 2.2 and 3.2).

`paths` is the paper's F theta, and `variances` the diagonal of its V. `counted` is the E step's
expectation of z, less the chance that the row is a stray.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.mixture.densities import densities
from faultlabel_models.dynmix.mixture.groups import Groups, Pooled
from faultlabel_models.dynmix.mixture.memberships import MembershipModel, Memberships
from faultlabel_models.progress import Progress

_RETUNE_EVERY = 3  # iterations; searching the discounts costs more than all the rest
_LAST_RETUNE = 30  # later, discounts that hop between two grid points could only stall the fit

Refit: TypeAlias = Callable[[Pooled, Groups | None], Groups]
"""The M step. It takes its discounts from the groups given, or else finds them."""


@dataclass(frozen=True)
class Stopping:
    iterations: int  # at most
    tolerance: float  # mean change in how much a row counts towards the groups


ROUGH, THOROUGH = Stopping(16, 3e-3), Stopping(200, 2e-4)


@dataclass(frozen=True)
class Fit:
    groups: Groups
    memberships: Memberships
    log_likelihood: float
    iterations: int
    converged: bool


def run_em(
    fleet: Fleet,
    model: MembershipModel,
    refit: Refit,
    counted: Floats,
    stopping: Stopping,
    progress: Progress,
) -> Fit:
    """Start from `counted` (rows, groups): how much each row counts towards each group."""
    groups = memberships = None
    for iteration in range(stopping.iterations):
        progress(iteration / stopping.iterations, "Following the groups")
        retune = iteration % _RETUNE_EVERY == 0 and iteration <= _LAST_RETUNE
        groups = refit(Pooled.of(fleet, counted), None if retune else groups)
        fits = densities(fleet, groups.paths, groups.variances)
        memberships = model.expect(fits.likelihood, memberships, retune)
        before, counted = counted, memberships.labels * fits.ordinary[:, None]
        still = np.abs(counted - before).sum() < stopping.tolerance * len(fleet)
        converged = still and iteration > 0 and (retune or iteration > _LAST_RETUNE)
        if converged:
            break
    assert groups and memberships
    log_likelihood = fits.log_scale + model.evidence(fits.likelihood)
    return Fit(groups, memberships, log_likelihood, iteration + 1, bool(converged))


def first_counts(fleet: Fleet, model: MembershipModel, paths: Floats, variances: Floats) -> Floats:
    """A start for `run_em`, from a guess at the paths."""
    fits = densities(fleet, paths, variances)
    return model.expect(fits.likelihood, None, True).labels * fits.ordinary[:, None]


def bic_score(log_likelihood: float, parameters: float, fleet: Fleet) -> float:
    """-BIC / 2, so higher is better."""
    return float(log_likelihood - parameters * np.log(len(fleet)) / 2)
