"""The priors, scaled from the data, and the updates of the parameters that they govern."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import kernel
from faultlabel_models.messages.compositions import USUAL_CONCENTRATION, base_measure
from faultlabel_models.messages.sampler.density import IDLE_KINDS
from faultlabel_models.messages.timeline import Timeline

_SHAPE_STEPS = 4


@dataclass(frozen=True)
class Priors:
    """Section 3.3: gammas on shapes, inverse gammas on means, and equation 8 on shares."""

    base: Floats  # (types, 1) the compositions' mean
    concentration: float  # each state's has a gamma prior with this mean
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
        return cls(base, USUAL_CONCENTRATION, 1.0, scale, persistent)


def draw_shares(counts: Floats | Ints, rng: np.random.Generator) -> Floats:
    weights = rng.standard_gamma(counts + 1)
    shares: Floats = weights / weights.sum()
    return shares


def draw_concentrations(
    counts: Floats, concentrations: Floats, priors: Priors, rng: np.random.Generator
) -> Floats:
    drawn = concentrations.copy()
    noise = rng.normal(size=len(drawn)), rng.random(len(drawn))
    _walk_concentrations(drawn, counts, priors.base, (priors.strength, priors.concentration), noise)
    return drawn


def draw_gammas(
    statistics: Floats, shape: Floats, priors: Priors, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each gamma's shape and mean, given its values' count, sum and sum of logs."""
    shape, offset = shape.copy(), priors.mean_strength * priors.scale
    noise = rng.normal(size=(len(shape), _SHAPE_STEPS)), rng.random((len(shape), _SHAPE_STEPS))
    prior = (priors.strength, priors.shape, priors.mean_strength)
    _walk_shapes(shape, statistics, offset, prior, noise)
    divisor = rng.standard_gamma(priors.mean_strength + shape * statistics[:, 0])
    return shape, (offset + shape * statistics[:, 1]) / np.maximum(divisor, 1e-30)


@kernel
def _walk_concentrations(
    values: Floats,
    counts: Floats,
    base: Floats,
    prior: tuple[float, float],
    noise: tuple[Floats, Floats],
) -> None:
    """Random walks on the logarithms, with the compositions integrated out."""
    strength, prior_mean = prior
    normals, uniforms = noise
    for state in range(len(values)):
        seen = total = 0.0
        for code in range(len(base)):
            seen += counts[code, state] > 0
            total += counts[code, state]
        step = normals[state] * 3 / math.sqrt(seen + strength)
        new = values[state] * math.exp(step)
        ratio = step  # the log Jacobian
        for value, sign in ((new, 1.0), (values[state], -1.0)):
            density = (strength - 1) * math.log(value) - strength * value / prior_mean
            density += math.lgamma(value) - math.lgamma(value + total)
            for code in range(len(base)):
                if counts[code, state] > 0:
                    weight = value * base[code, 0]
                    density += math.lgamma(counts[code, state] + weight) - math.lgamma(weight)
            ratio += sign * density
        if math.log(uniforms[state]) < ratio:
            values[state] = new


@kernel
def _walk_shapes(
    shapes: Floats,
    statistics: Floats,
    offsets: Floats,
    prior: tuple[float, float, float],
    noise: tuple[Floats, Floats],
) -> None:
    """Random walks on the log shapes, with the means integrated out."""
    strength, prior_mean, mean_strength = prior
    normals, uniforms = noise
    for index in range(len(shapes)):
        size, total, log_total = statistics[index, 0], statistics[index, 1], statistics[index, 2]
        for attempt in range(_SHAPE_STEPS):
            step = normals[index, attempt] * 3 / math.sqrt(size + 2 * strength)
            new = shapes[index] * math.exp(step)
            ratio = step  # the log Jacobian
            for shape, sign in ((new, 1.0), (shapes[index], -1.0)):
                weight = mean_strength + size * shape
                ratio += sign * (
                    size * (shape * math.log(shape) - math.lgamma(shape))
                    + shape * log_total
                    + math.lgamma(weight)
                    - weight * math.log(offsets[index] + shape * total)
                    + (strength - 1) * math.log(shape)
                    - strength * shape / prior_mean
                )
            if math.log(uniforms[index, attempt]) < ratio:
                shapes[index] = new
