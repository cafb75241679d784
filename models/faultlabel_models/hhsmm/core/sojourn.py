"""How long a semi-Markov state lasts, in whole steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
from scipy import special

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.errors import ModelError

Family: TypeAlias = Literal["gamma", "weibull", "lognormal", "nonparametric"]
PARAMETRIC: tuple[Family, ...] = ("gamma", "weibull", "lognormal")

_OVERSTAY_SHARE = 1e-3
_LEAST_CHANCE = 1e-100  # keeps the recursions' ratios finite
# Limits on the shape (the inverse of sigma for the log-normal): equal stays would take it to
# infinity. Each allows a spread down to about 5% of the mean.
_SHAPES = {"gamma": (0.05, 400.0), "weibull": (0.2, 25.0), "lognormal": (0.2, 20.0)}
_STENCIL = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]])


@dataclass(frozen=True)
class Sojourn:
    """d(u) = (F(u) - F(u - 1)) / F(longest) for u = 1..longest: equation 27 of the paper.

    `parameters` are (shape, scale) for gamma and Weibull, (1 / sigma, median) for the
    log-normal, and a weight for each length if nonparametric. With `overstay`, one stay in a
    thousand is geometric with that mean instead, so that no length is impossible.
    """

    family: Family
    parameters: tuple[float, ...]
    longest: int
    overstay: float | None = None

    def __post_init__(self) -> None:
        if self.family not in get_args(Family):
            raise ModelError(f"A sojourn is one of {get_args(Family)}, not {self.family!r}.")
        values = np.array(self.parameters, dtype=float)
        if self.family == "nonparametric":
            valid = len(values) == self.longest and (values >= 0).all() and values.sum() > 0
        else:
            valid = len(values) == 2 and (values > 0).all()
        if not valid or self.longest < 1 or (self.overstay is not None and self.overstay <= 1):
            raise ModelError(
                "A sojourn needs two positive parameters (if nonparametric, a weight for each "
                "length), a longest stay of at least 1, and no overstay or one above 1."
            )

    @classmethod
    def from_stays(cls, family: Family, stays: Ints, longest: int) -> Self:
        """The law of this `family` for whole `stays`, with room for those up to `longest`."""
        mean = float(stays.mean())
        overstay = max(mean, 2.0)
        if family == "nonparametric":
            # Smoothed, since EM never revives a length that starts without weight.
            width = max(1.0, float(stays.std()) * len(stays) ** -0.2)
            lengths, counts = np.unique(stays, return_counts=True)
            away = (np.arange(1, longest + 1)[:, None] - lengths) / width
            return cls(family, tuple((np.exp(-0.5 * away**2) @ counts).tolist()), longest, overstay)
        # One more stay, of wide spread, keeps a handful of like stays from looking certain.
        spread = float(np.sqrt((stays.var() * len(stays) / mean**2 + 0.25) / (len(stays) + 1)))
        middle = mean - 0.5  # a stay of u steps is a continuous time between u - 1 and u
        if family == "gamma":
            shape = float(np.clip(spread**-2, *_SHAPES[family]))
            scale = middle / shape
        elif family == "weibull":
            shape = float(np.clip(spread**-1.086, *_SHAPES[family]))
            scale = middle / float(special.gamma(1 + 1 / shape))
        else:
            shape = float(np.clip(np.log1p(spread**2) ** -0.5, *_SHAPES[family]))
            scale = middle * float(np.exp(-0.5 / shape**2))
        return cls(family, (shape, scale), longest, overstay)

    @cached_property
    def chances(self) -> Floats:
        """d(1..longest), then, with `overstay`, the chance of any longer stay."""
        if self.overstay is None:
            return self._law
        lasting = (1 - 1 / self.overstay) ** np.arange(self.longest + 1)
        geometric = np.append(lasting[:-1] / self.overstay, lasting[-1])
        mixed: Floats = _OVERSTAY_SHARE * geometric
        mixed[:-1] += (1 - _OVERSTAY_SHARE) * self._law
        return np.maximum(mixed, _LEAST_CHANCE)

    @cached_property
    def survival(self) -> Floats:
        """D(u): the chance of at least u steps, for each entry of `chances`."""
        return np.cumsum(self.chances[::-1])[::-1]

    def hazards(self) -> tuple[Floats, Floats]:
        """The chances to leave and to go on at each age. The last entry serves all later ages."""
        leave = self.chances / self.survival
        go_on = np.append(self.survival[1:], 0) / self.survival
        if self.overstay is not None:
            leave[-1], go_on[-1] = 1 / self.overstay, 1 - 1 / self.overstay
        return leave, go_on

    @property
    def free_parameters(self) -> int:
        return self.longest - 1 if self.family == "nonparametric" else 2

    def expected_lengths(self, completed: Floats, censored: Floats) -> Floats:
        """Counts of whole stays: one cut off at age u lasts v >= u in proportion to d(v)."""
        bins = len(self.chances)
        continued: Floats = self.chances * np.cumsum(censored[:bins] / self.survival)
        return completed[:bins] + continued

    def refit(self, lengths: Floats) -> Self:
        """The M-step for `expected_lengths`. It never lowers their likelihood."""
        counts = lengths[: self.longest]
        if self.overstay is not None:
            counts = counts * (1 - _OVERSTAY_SHARE) * self._law / self.chances[:-1]
        if counts.sum() < 1e-8:
            return self
        if self.family == "nonparametric":
            return replace(self, parameters=tuple((counts / counts.sum()).tolist()))
        best = _maximise(self.family, np.log(self.parameters), counts / counts.sum())
        return replace(self, parameters=tuple(np.exp(best).tolist()))

    @cached_property
    def _law(self) -> Floats:
        if self.family == "nonparametric":
            shares: Floats = np.array(self.parameters) / sum(self.parameters)
            return np.maximum(shares, _LEAST_CHANCE)
        law: Floats = _discretise(self.family, np.array([self.parameters]), self.longest)[0]
        return law


def best_fitting(stays: Ints, whole: Bools, longest: int) -> Sojourn | None:
    """The parametric law with the best AIC, or None if a Markov state's geometric law has it.

    Stays that are not `whole` were cut off by the end of their unit.
    """
    if whole.sum() < 5:
        return None
    leave = min(whole.sum() / stays.sum(), 1 - 1e-9)
    best, best_score = None, whole.sum() * np.log(leave) - 1
    best_score += (stays.sum() - whole.sum()) * np.log1p(-leave)
    completed = np.bincount(stays[whole] - 1, minlength=longest + 1).astype(float)
    censored = np.bincount(stays[~whole] - 1, minlength=longest + 1).astype(float)
    for family in PARAMETRIC:
        law = Sojourn.from_stays(family, stays[whole], longest)
        for _ in range(3):
            law = law.refit(law.expected_lengths(completed, censored))
        score = completed @ np.log(law.chances) + censored @ np.log(law.survival) - 2
        if score > best_score:
            best, best_score = law, score
    return best


def _discretise(family: str, parameters: Floats, longest: int) -> Floats:
    """(laws, longest) chances for (laws, 2) parameters."""
    shape, scale = parameters[:, :1], parameters[:, 1:]
    time = np.arange(longest + 1) / scale
    with np.errstate(divide="ignore", over="ignore"):
        if family == "gamma":
            early = time < shape
            shapes = np.broadcast_to(shape, time.shape)
            tail = np.empty_like(time)
            tail[early] = special.gammainc(shapes[early], time[early])
            tail[~early] = special.gammaincc(shapes[~early], time[~early])
        elif family == "weibull":
            early = time < 1
            tail = np.where(early, -np.expm1(-(time**shape)), np.exp(-(time**shape)))
        else:
            early = time < 1
            tail = special.ndtr(-np.abs(shape * np.log(time)))
    # Differences of the nearer tail stay accurate where F is almost 1.
    mass = np.diff(np.where(early, tail, -tail)) + (early[:, :-1] & ~early[:, 1:])
    mass = np.maximum(mass, 1e-300)
    chances: Floats = np.maximum(mass / mass.sum(axis=1, keepdims=True), _LEAST_CHANCE)
    return chances


def _maximise(family: str, start: Floats, shares: Floats) -> Floats:
    """Newton's method on the log parameters, taking only steps that gain.

    A general optimiser would cost more than the rest of an EM iteration.
    """
    lowest = np.minimum(np.log([_SHAPES[family][0], 1e-3]), start)
    highest = np.maximum(np.log([_SHAPES[family][1], 100.0 * len(shares)]), start)

    def score(points: Floats) -> Floats:
        return np.log(_discretise(family, np.exp(points), len(shares))) @ shares

    point, delta = start, 1e-4
    for _ in range(30):
        here, right, left, up, down, both, neither = score(point + delta * _STENCIL)
        slope = np.array([right - left, up - down]) / (2 * delta)
        along, across = right + left - 2 * here, up + down - 2 * here
        mixed = (both + neither - 2 * here - along - across) / 2
        free = ~(((point <= lowest) & (slope < 0)) | ((point >= highest) & (slope > 0)))
        curvature = np.array([[along, mixed], [mixed, across]]) * np.outer(free, free) / delta**2
        sizes, axes = np.linalg.eigh(curvature)
        step = axes @ (axes.T @ (slope * free) / np.maximum(np.abs(sizes), 1e-6))
        step /= max(1.0, np.abs(step).max())
        for _ in range(12):
            candidate = np.clip(point + step, lowest, highest)
            gain = score(candidate[None])[0] - here
            if gain >= 0:
                point = candidate
                break
            step /= 3
        if gain < 1e-5:  # the next step would gain about its square
            break
    return point
