"""The examples that teach, and the form in which a dictionary keeps them."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import scipy
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from faultlabel.dictionary.learning.features import Points
from faultlabel_models.arrays import Bools, Floats, Ints

_FAINTEST = 2e-3  # a smaller feature or belief is not kept


class Lesson(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    state: int = Field(ge=-1, le=100_000)
    answer: bool  # or else a typical segment of its state
    features: dict[str, float]
    beliefs: dict[Annotated[int, Field(ge=1)], Annotated[float, Field(ge=0, le=1)]]


class Lessons(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    scales: dict[str, float]
    sharpness: PositiveFloat
    likeness: PositiveFloat
    examples: list[Lesson] = Field(max_length=5000)


@dataclass(frozen=True)
class Examples:
    points: Points
    state: Ints  # (examples,)
    answer: Bools  # (examples,) set by an expert, or else typical of its state

    @classmethod
    def of(cls, lessons: Lessons, like: Points) -> Self:
        """With the features and states of `like`."""
        examples = lessons.examples
        beliefs = np.zeros((len(examples), like.beliefs.shape[1]), np.float32)
        for row, example in zip(beliefs, examples, strict=True):
            for state, belief in example.beliefs.items():
                row[state - 1 : state] = belief
        owner = np.repeat(np.arange(len(examples)), [len(item.features) for item in examples])
        values = np.array([v for item in examples for v in item.features.values()], np.float32)
        column = like.names.get_indexer([name for item in examples for name in item.features])  # type: ignore[arg-type]
        cells, shape = (owner[column >= 0], column[column >= 0]), (len(examples), len(like.names))
        vectors = scipy.sparse.csr_array((values[column >= 0], cells), shape=shape)
        lengths: Floats = np.bincount(owner, values**2, len(examples)).astype(np.float32)
        return cls(
            Points(like.names, vectors, lengths, beliefs),
            np.array([example.state for example in examples], int),
            np.array([example.answer for example in examples], bool),
        )

    def joined(self, other: "Examples") -> Self:
        state, answer = np.append(self.state, other.state), np.append(self.answer, other.answer)
        return type(self)(self.points.joined(other.points), state, answer)

    def lessons(self, scales: dict[str, float], sharpness: float, likeness: float) -> Lessons:
        points, examples = self.points, []
        for at, (state, answer) in enumerate(zip(self.state, self.answer, strict=True)):
            own = slice(*points.vectors.indptr[at : at + 2])
            features = zip(
                points.names[points.vectors.indices[own]], points.vectors.data[own], strict=True
            )
            beliefs = enumerate(np.minimum(points.beliefs[at], 1), 1)
            examples.append(
                Lesson(
                    state=state,
                    answer=answer,
                    features={n: round(float(v), 4) for n, v in features if abs(v) >= _FAINTEST},
                    beliefs={s: round(float(p), 4) for s, p in beliefs if p >= _FAINTEST**2 * 25},
                )
            )
        return Lessons(
            scales=scales,
            sharpness=round(sharpness, 3),
            likeness=round(likeness, 3),
            examples=examples,
        )
