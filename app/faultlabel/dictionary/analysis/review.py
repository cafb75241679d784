"""The queue of what an expert can most usefully look at next."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.learner import NOISE
from faultlabel.workspace.store import fingerprint
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

_SURE = 0.95
_FAULT_STAKES, _NORMAL_STAKES, _CHATTER_STAKES = 2.0, 0.2, 0.05
_WORTH_NAMING = 0.4  # the similarity from which a state is put forward for an unknown segment
_POOL = 400  # of each: the most doubtful segments, and others that stand for the rest
_MOST_WEIGHED = 60  # questions that allow for those before them; later ones go by their own rows
_LITTLE_GAIN = 0.005  # of the rows


@dataclass(frozen=True)
class Item:
    kind: Literal["name", "unknown", "uncertain"]
    state: int
    segment: int | None  # a position; for "name" a typical one of the state
    reason: str
    other: int | None  # the likeliest other state, if there is one
    key: str  # the same for as long as it is the same question
    gain: float = 0.0  # the share of the rows that its answer can be expected to put right


def review_queue(labelled: Labelled, limit: int) -> list[Item]:
    """First what will put the most rows right: its own, and those of the segments like it. A doubt
    about a fault, or about what was never seen, counts most; one between two normal labels least.
    Segments that an expert has set are left out."""
    doubts = _doubts(labelled)
    doubts = doubts[doubts["doubt"] > 0]
    if doubts.empty:
        return []
    items, asked = [], set[int]()
    for position, gain in _most_useful(labelled, doubts, limit):
        row = doubts.loc[position].to_dict()
        state, segment = int(row["state"]), int(row["segment"])
        key, other = _key(labelled, segment), int(row["other"]) or None
        if state == UNKNOWN:
            reason, other = _why_unknown(labelled, segment)
            items.append(Item("unknown", state, segment, reason, other, key, gain))
        elif not labelled.label(state).name and state not in asked:
            reason = _why_name(labelled, state)
            items.append(Item("name", state, segment, reason, None, f"state:{state}", gain))
            asked.add(state)
        else:
            reason = _why_uncertain(labelled, state, other, row["sureness"], row["rival"])
            items.append(Item("uncertain", state, segment, reason, other, key, gain))
    return items


def progress_sentence(labelled: Labelled, items: list[Item]) -> str:
    """The running estimate, and whether to go on. `items` is the head of the queue."""
    if (right := labelled.share_right) is None:
        return ""
    answers = np.count_nonzero(labelled.learner.answered)
    text = f"About {min(right, 0.99):.0%} is labelled rightly, judged by {answers:,} answers."
    if sum(item.gain for item in items[:10]) < 2 * _LITTLE_GAIN:
        text += " More answers are unlikely to help much."
    return text


def review_table(labelled: Labelled, limit: int = 200) -> pd.DataFrame:
    items = review_queue(labelled, limit)
    at = np.array([item.segment for item in items], int)
    table = labelled.segment_table.iloc[at].reset_index(drop=True)
    return pd.DataFrame(
        {
            "segment": at + 1,
            "unit": labelled.dataset.table["unit"].array.take(labelled.segments.start[at]),
            **{name: table[name] for name in ("start", "end", "state")},
            "label": labelled.label_names(table["state"].to_numpy()),
            "reason": pd.Series([item.reason for item in items], dtype="str"),
        }
    )


def _doubts(labelled: Labelled) -> pd.DataFrame:
    """Indexed by the model's segments: segment (its position now), state, rows, sureness, other
    (a state, or 0), rival (that one's chance), doubt and stakes."""
    learner, model = labelled.learner, labelled.result.segments
    segment = labelled.row_segments[labelled.result.hotspots]
    state, each = labelled.segments.state[segment], np.arange(len(model))
    support = learner.points.beliefs
    if labelled.result.probabilities is None and len(model):  # similarity stands in
        support = labelled.segment_profiles.take(segment).similarity(labelled.state_profiles)
    states = np.array([labelled.edits.merged(s + 1) for s in range(support.shape[1])])
    # A doubt between two states of one name changes no label.
    same = learner.label_of(state)[:, None] == learner.label_of(states)
    others = np.where(same, 0, support)
    rival, other = others.max(axis=1), states[others.argmax(axis=1)]
    sureness = (support * same).sum(axis=1).astype(float)
    doubt = np.where(sureness < _SURE, 1 - sureness, 0)
    if labelled.result.probabilities is None:
        doubt = np.maximum(rival - (support * same).max(axis=1), 0)
        sureness[:] = np.nan
    if labelled.teaches:
        opinion = learner.opinion
        better = learner.followers | (learner.judged & (1 - opinion.sureness > doubt))
        sureness, doubt = np.where(
            better, [opinion.sureness, 1 - opinion.sureness], [sureness, doubt]
        )
        rival = np.where(better, opinion.rival_chance, rival)
        other = np.where(better, opinion.rival, other)

    labels = [*map(labelled.label, range(labelled.highest_state + 1)), labelled.label(UNKNOWN)]
    kind, named = (
        np.array([label.kind for label in labels]),
        np.array([bool(x.name) for x in labels]),
    )
    other = np.where(rival >= 0.01, other, 0)
    unseen = ~named[state] | (state == UNKNOWN)
    stakes = np.where((kind[state] == "normal") & (kind[other] == "normal"), _NORMAL_STAKES, 1.0)
    stakes[unseen | (kind[state] == "fault") | (kind[other] == "fault")] = _FAULT_STAKES
    if "incidents" in labelled.result.tables:
        stakes[labelled.result.tables["incidents"]["chatter"].to_numpy()] = _CHATTER_STAKES
    settled = labelled.segment_table["expert"].to_numpy()[segment]
    columns = {"segment": segment, "state": state, "rows": learner.rows, "sureness": sureness}
    doubt = np.where(unseen, 1.0, doubt) * ~settled
    return pd.DataFrame(
        columns | {"other": other, "rival": rival, "doubt": doubt, "stakes": stakes}, each
    )


def _most_useful(labelled: Labelled, doubts: pd.DataFrame, limit: int) -> list[tuple[int, float]]:
    """Model segments, each with its gain. One after the other, the answer that would most lower
    the learner's variance, weighted by the rows in doubt (Cohn et al. 1996)."""
    learner, rows = labelled.learner, (doubts["rows"] * doubts["doubt"]).to_numpy()
    weight = rows * doubts["stakes"].to_numpy()
    order = np.argsort(-weight, kind="stable")
    firsts = np.unique(doubts["state"].to_numpy()[order], return_index=True)[1]
    top = np.union1d(np.arange(min(_POOL, len(order))), firsts)
    rest = np.delete(order, top)
    stride = -(-len(rest) // _POOL) or 1
    pool = np.append(order[top], rest[::stride])
    stands_for = np.where(np.arange(len(pool)) < len(top), 1, stride)
    weight, rows = (values[pool] * stands_for for values in (weight, rows))

    points = learner.points.take(doubts.index.to_numpy()[pool])
    white = points.kernel(learner.examples.points) @ learner.whitening
    covariance = points.kernel(points) - white @ white.T
    np.fill_diagonal(covariance, np.maximum(1 - (white**2).sum(axis=1), 0.02))
    before, chosen, gains = covariance.diagonal().copy(), list[int](), list[float]()
    share = (rows / before / learner.rows.sum()).astype(np.float32)
    weight, scratch = weight.astype(np.float32), np.empty_like(covariance)
    for _ in range(min(limit, len(pool), _MOST_WEIGHED)):
        variance = covariance.diagonal() + np.float32(NOISE)
        useful = np.square(covariance, out=scratch) @ weight / variance
        useful[chosen] = -1
        best = int(useful.argmax())
        chosen.append(best)
        gains.append(float(share @ scratch[best] / variance[best]))
        column: Floats = covariance[best] / np.sqrt(variance[best])
        covariance -= np.outer(column, column, out=scratch)
    later: Ints = np.delete(np.arange(len(pool)), chosen)
    # Every state without a name must come up, however small.
    later = later[np.argsort(~np.isin(later, np.searchsorted(top, firsts)), kind="stable")]
    positions = doubts.index.to_numpy()[pool[[*chosen, *later][:limit]]].tolist()
    return list(zip(positions, [*gains, *np.zeros(len(later))], strict=False))


def _why_name(labelled: Labelled, state: int) -> str:
    share = labelled.state_table["share"][state]
    amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
    reason = f"It has no name, and holds {amount} of the {_row_noun(labelled)}s."
    if (offer := labelled.edits.offers.get(state)) and offer.label.name:
        reason += f" It resembles “{offer.label.name}” of an earlier run."
    return reason


def _why_unknown(labelled: Labelled, segment: int) -> tuple[str, int | None]:
    alike = labelled.segment_profiles.take([segment]).similarity(labelled.state_profiles)[0]
    other = int(alike.argmax()) + 1 if alike.max() >= _WORTH_NAMING else None
    rows = labelled.segment_table["rows"][segment]
    size = f"{rows:,} {_row_noun(labelled)}" + ("s fit" if rows > 1 else " fits")
    nearest = f" The nearest is {_called(labelled, other)}." if other else ""
    return f"Its {size} no state.{nearest}", other


def _why_uncertain(
    labelled: Labelled, state: int, other: int | None, sureness: float, rival: float
) -> str:
    mine = _called(labelled, state)
    if not labelled.label(state).name and not sureness < _SURE:
        return f"It is {mine}, but may be another kind than that state's typical segment."
    if not other:
        return f"It is {mine} by {min(sureness, 0.99):.0%}, and fits no other state."
    if np.isnan(sureness):
        return f"It is {mine}, but looks more like {_called(labelled, other)}."
    return f"It is {mine} by {sureness:.0%}, but may be {_called(labelled, other)} ({rival:.0%})."


def _key(labelled: Labelled, segment: int) -> str:
    """By unit and time, since positions shift with every correction."""
    dataset, row = labelled.dataset, labelled.segments.start[segment]
    unit = dataset.unit_names[dataset.unit_codes[row]]
    return f"segment:{fingerprint([unit, dataset.ticks[row].item()])}"


def _called(labelled: Labelled, state: int) -> str:
    name = labelled.label(state).name
    return f"“{name}”" if name else "unknown" if state == UNKNOWN else f"state {state}"


def _row_noun(labelled: Labelled) -> str:
    return "message" if labelled.dataset.kind == "log" else "row"
