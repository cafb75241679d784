"""The priors, scaled from the data, and the updates of the parameters that they govern."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import kernel
from faultlabel_models.messages.compositions import base_measure
from faultlabel_models.messages.density import IDLE_KINDS
from faultlabel_models.messages.timeline import Timeline

_SHAPE_STEPS = 4


@dataclass(frozen=True)
class Priors:
    """The paper's gammas on shapes and inverse gammas on means. Shares have flat Dirichlets."""

    base: Floats  # (types, 1) the compositions' mean
    concentration: float  # its prior is a gamma with this mean
    shape: float  # each gamma's shape has a gamma prior with this mean
    scale: Floats  # (2 paces + 2,) each gamma's mean is Inv-Gamma(a, a * scale)
    persistent: bool  # False is the paper's model, where every segment draws its own state
    strength: float = 1.0  # the shape of the gamma priors
    mean_strength: float = 0.3  # a

    @classmethod
    def scaled_to(cls, line: Timeline, paces: int, persistent: bool) -> Self:
        """An inverse gamma rules out what is far below its scale and little else. So a segment may
        last one tick, or have one message in the longest silence, but idling takes a long wait."""
        waits = line.room[~line.edge] + 1
        long, longest = np.quantile(waits, [0.9, 1]) if len(waits) else (1.0, 1.0)
        scale = np.repeat([1.0, 1 / longest, long], [paces, paces, IDLE_KINDS])
        base = base_measure(np.bincount(line.type).astype(float))
        return cls(base, float(len(base)), 1.0, scale, persistent)


def draw_shares(members: Ints, options: int, rng: np.random.Generator) -> Floats:
    weights = rng.standard_gamma(np.bincount(members, minlength=options) + 1.0)
    shares: Floats = weights / weights.sum()
    return shares


def draw_concentration(
    counts: Floats, concentration: float, priors: Priors, rng: np.random.Generator
) -> float:
    """A random walk on its logarithm, with the compositions integrated out."""
    types, states = np.nonzero(counts)
    seen, base, totals = counts[types, states], priors.base[types, 0], counts.sum(axis=0)

    def log_density(value: float) -> float:
        evidence = (gammaln(seen + value * base) - gammaln(value * base)).sum()
        evidence += (math.lgamma(value) - gammaln(totals + value)).sum()
        prior = (priors.strength - 1) * math.log(value)
        return float(evidence + prior - priors.strength * value / priors.concentration)

    step = rng.normal() * 2.5 / math.sqrt(len(seen) + priors.strength + 1)
    new = concentration * math.exp(step)
    ratio = log_density(new) - log_density(concentration) + step  # the step is the log Jacobian
    return new if ratio > -rng.standard_exponential() else concentration


def draw_gammas(
    values: Floats, which: Ints, shape: Floats, priors: Priors, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The shape and mean of each gamma distribution, given the `values` drawn from `which`."""
    size = np.bincount(which, minlength=len(shape))
    total = np.bincount(which, values, len(shape)).astype(float)
    log_total = np.bincount(which, np.log(values), len(shape)).astype(float)
    shape, offset = shape.copy(), priors.mean_strength * priors.scale
    noise = rng.normal(size=(len(shape), _SHAPE_STEPS)), rng.random((len(shape), _SHAPE_STEPS))
    _walk_shapes(
        shape,
        (size, total, log_total, offset),
        (priors.strength, priors.shape, priors.mean_strength),
        noise,
    )
    divisor = rng.standard_gamma(priors.mean_strength + shape * size)
    return shape, (offset + shape * total) / np.maximum(divisor, 1e-30)


@kernel
def _walk_shapes(
    shapes: Floats,
    statistics: tuple[Ints, Floats, Floats, Floats],
    prior: tuple[float, float, float],
    noise: tuple[Floats, Floats],
) -> None:
    """Random walks on the log shapes, with the means integrated out."""
    sizes, totals, log_totals, offsets = statistics
    strength, prior_mean, mean_strength = prior
    normals, uniforms = noise
    for index in range(len(shapes)):
        size = sizes[index]
        for attempt in range(_SHAPE_STEPS):
            step = normals[index, attempt] * 3 / math.sqrt(size + 2 * strength)
            new = shapes[index] * math.exp(step)
            ratio = step  # the log Jacobian
            for shape, sign in ((new, 1.0), (shapes[index], -1.0)):
                weight = mean_strength + size * shape
                ratio += sign * (
                    size * (shape * math.log(shape) - math.lgamma(shape))
                    + shape * log_totals[index]
                    + math.lgamma(weight)
                    - weight * math.log(offsets[index] + shape * totals[index])
                    + (strength - 1) * math.log(shape)
                    - strength * shape / prior_mean
                )
            if math.log(uniforms[index, attempt]) < ratio:
                shapes[index] = new
