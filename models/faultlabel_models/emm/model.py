"""The emm backend: fit, predict and estimate. `Backend` documents them."""

from collections.abc import Sequence

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.common.stored import as_lists
from faultlabel_models.data import Data, MessageLog
from faultlabel_models.emm.codebook import REACH, Codebook, label_points
from faultlabel_models.emm.core.extensible import EMM
from faultlabel_models.emm.core.measures import map_positions
from faultlabel_models.emm.core.recluster import mean_centres
from faultlabel_models.emm.describe import composition, describe, typicality
from faultlabel_models.emm.learning import learn, stream
from faultlabel_models.emm.points import MOST_TYPES, Points, choose_encoding, commonest_types
from faultlabel_models.emm.settings import Settings
from faultlabel_models.emm.usual import Steps, Usual
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import UNKNOWN, Result, Segments, surest_rows
from faultlabel_models.trials import Trials

_CONTESTED = 0.2  # a centre is learnt anew if this share of its points now has another state
_MANY_RARE = 5


def fit(data: Data, settings: Settings, seed: int, progress: Progress, trials: Trials) -> Result:
    progress(0, "Preparing the data")
    measure = settings.measure or ("cosine" if isinstance(data, MessageLog) else "euclidean")
    encoding, notes = choose_encoding(data, settings, measure)
    points = encoding.points(data)
    learnt = learn(points, settings, measure, seed, part_of(progress, 0, 0.9))

    progress(0.9, "Describing the states")
    segments = _segments(points, learnt.point_states)
    row_states = np.repeat(learnt.point_states, np.diff(points.bounds))
    codebook = Codebook(
        encoding=encoding,
        measure=measure,
        threshold=learnt.threshold,
        smoothing=learnt.smoothing,
        fading=settings.fading,
        rare_share=settings.rare_share,
        centres=learnt.centres,
        counts=learnt.counts.tolist(),
        owners=learnt.owners.tolist(),
        profiles=describe(data, encoding, row_states, int(learnt.owners.max())),
        prune_transitions=settings.prune_transitions,
    )
    steps = Steps.of(data, points, row_states)
    codebook = _with_usual(codebook, steps)
    if settings.prune_transitions:
        kept = codebook.usual.counts[:, 2].sum() if codebook.usual else 0
        dropped = np.count_nonzero(steps.source * steps.target) - kept
        notes.append(
            f"Rare changes of state were dropped: {dropped:,} of {len(steps.row):,} steps."
        )
    if empty := np.count_nonzero(~points.present):
        notes.append(f"Rows with no values are unknown: {empty:,} of them.")
    result = _result(data, codebook, segments, notes + learnt.notes)
    rare = result.diagnostics["rare_states"]
    if (
        len(rare) >= _MANY_RARE
        and settings.prune is None
        and not (settings.states or settings.fading)
    ):
        largest = learnt.counts[np.isin(learnt.owners, rare)].max()
        result.diagnostics["suggestion"] = {
            "why": "If the rare states are only noise, they can be dropped. Their rows then "
            "become unknown, or join a state nearby.",
            "action": "Drop the rare states",
            "settings": {"prune": int(np.ceil(largest))},
        }
    return result


def predict(data: Data, parameters: Json, progress: Progress) -> Result:
    codebook = Codebook.read(parameters)
    points = codebook.encoding.points(data)
    states = _label(points, codebook, np.array(codebook.owners), codebook.smoothing, progress)
    return _result(data, codebook, _segments(points, states))


def estimate(data: Data, segments: Segments, parameters: Json, progress: Progress) -> Result:
    row_states = segments.row_states(len(data))
    codebook = Codebook.read(parameters)
    if isinstance(data, MessageLog) and (row_states > 0).any():
        codebook = _with_types(codebook, commonest_types(data.take(row_states > 0)))
    points = codebook.encoding.points(data, np.append(segments.start, segments.stop))
    states = np.where(points.present, row_states[points.bounds[:-1]], UNKNOWN)

    count = max(len(codebook.profiles), int(row_states.max()))
    profiles = describe(data, codebook.encoding, row_states, count)
    for at, earlier in enumerate(codebook.profiles):
        if not profiles[at].rows:
            profiles[at] = earlier
    codebook = _with_centres_for(codebook, points, states, part_of(progress, 0, 0.5))
    smoothing = _smoothing_for(codebook, points, states, part_of(progress, 0.5, 1))
    codebook = codebook.replace(profiles=profiles, smoothing=smoothing)
    steps = Steps.of(data, codebook.encoding.points(data), row_states)
    return _result(data, _with_usual(codebook, steps), segments)


def _with_usual(codebook: Codebook, steps: Steps) -> Codebook:
    usual = Usual.learnt(steps, len(codebook.profiles), codebook.prune_transitions)
    return codebook.replace(usual=usual)


def _label(
    points: Points, codebook: Codebook, owners: Ints, smoothing: float, progress: Progress
) -> Ints:
    return label_points(
        points,
        codebook.centres,
        owners,
        codebook.measure,
        threshold=codebook.threshold,
        smoothing=smoothing,
        reach=REACH,
        progress=progress,
    )


def _with_types(codebook: Codebook, types: list[str]) -> Codebook:
    """New states may consist of message types that the fit never saw."""
    encoding, known = codebook.encoding, set(codebook.encoding.features)
    new = [name for name in types if name not in known][: max(0, MOST_TYPES - len(known))]
    centres = np.insert(codebook.centres, np.full(len(new), -1), encoding.pseudocount, axis=1)
    encoding = encoding.replace(features=encoding.features + new)
    return codebook.replace(encoding=encoding, centres=centres)


def _with_centres_for(
    codebook: Codebook, points: Points, states: Ints, progress: Progress
) -> Codebook:
    """Centres that still agree with the states stay; the points that they miss are clustered."""
    owners = np.array(codebook.owners)
    numbers = np.arange(1, len(owners) + 1)
    nearest = _label(points, codebook, numbers, 0.0, part_of(progress, 0, 0.8)) - 1
    kept, missed = _review_centres(owners, nearest, states)
    centres, counts = [codebook.centres[kept]], [np.array(codebook.counts)[kept]]
    new_owners = owners[kept].tolist()
    for state in np.unique(states[missed]).tolist():
        model = EMM(codebook.threshold, codebook.measure, centroids=True)
        own = np.flatnonzero(missed & (states == state))
        stream(model, points, own, part_of(progress, 0.8, 0.8))
        centres.append(model.centres)
        counts.append(model.counts)
        new_owners += [state] * len(model)
    return codebook.replace(
        centres=np.vstack(centres), counts=np.concatenate(counts).tolist(), owners=new_owners
    )


def _smoothing_for(codebook: Codebook, points: Points, states: Ints, progress: Progress) -> float:
    """Less than before, if that much would smooth a new state away."""
    is_new = states > len(codebook.profiles)
    if not is_new.any():
        return codebook.smoothing
    for attempt, smoothing in enumerate([codebook.smoothing, codebook.smoothing / 4]):
        report = part_of(progress, attempt / 2, (attempt + 1) / 2)
        found = _label(points, codebook, np.array(codebook.owners), smoothing, report)
        if np.mean(found[is_new] == states[is_new]) >= 0.5:
            return smoothing
    return 0.0


def _review_centres(owners: Ints, nearest: Ints, states: Ints) -> tuple[Bools, Bools]:
    """The centres to keep, and the points that need new ones. `nearest` is negative for none."""
    served = (nearest >= 0) & (states > 0)
    centre = nearest[served]
    disagreeing = np.bincount(centre, states[served] != owners[centre], len(owners))
    kept = disagreeing <= _CONTESTED * np.bincount(centre, minlength=len(owners))
    covered = np.zeros(len(states), bool)
    covered[served] = kept[centre] & np.isin(states[served], owners[kept])
    return kept, (states > 0) & ~covered


def _segments(points: Points, states: Ints) -> Segments:
    runs = Segments.from_row_states(states, np.cumsum(points.restarts))
    return Segments(points.bounds[runs.start], points.bounds[runs.stop], runs.state)


def _result(
    data: Data, codebook: Codebook, segments: Segments, notes: Sequence[str] = ()
) -> Result:
    profiles, window = codebook.profiles, codebook.encoding.window
    row_states = segments.row_states(len(data))
    rare_rows = codebook.rare_share * sum(profile.rows for profile in profiles)
    rare = [state for state, profile in enumerate(profiles, 1) if 0 < profile.rows <= rare_rows]
    return Result(
        model="emm",
        states=len(profiles),
        segments=segments,
        hotspots=surest_rows(segments, typicality(data, codebook.encoding, row_states, profiles)),
        probabilities=None,
        composition=composition(profiles),
        summaries=[profile.summary for profile in profiles],
        # A silence of one window ends a segment, which lets a growing log be followed.
        parameters=codebook.to_json() | ({"closing_silence": window} if window else {}),
        diagnostics={
            "verdict": _verdict(len(profiles), len(rare), segments, row_states),
            "rare_states": rare,
            "notes": list(notes),
            "map": as_lists(_state_map(codebook)),
        },
    )


def _state_map(codebook: Codebook) -> Floats:
    """(states, 2); NaN for a state that has lost all its centres."""
    owners = np.array(codebook.owners)
    means = mean_centres(codebook.centres, np.array(codebook.counts), owners)
    positions = np.full((len(codebook.profiles), 2), np.nan)
    positions[np.unique(owners) - 1] = map_positions(means, codebook.measure)
    return positions


def _verdict(states: int, rare: int, segments: Segments, row_states: Ints) -> str:
    unknown = np.mean(row_states == UNKNOWN)
    if unknown > 0.1:
        return f"{unknown:.0%} of the rows fit none of the states."
    if states == 1:
        return "All rows fall in one state; ask for a number of states to divide them."
    if states > 30:
        return f"{states:,} states are many to name; raise the threshold or ask for fewer states."
    found = f"{states} states" + (f", {rare} of them rare" if rare else "")
    length = len(row_states) / len(segments)
    if length < 3:
        return f"{found}, which change every few rows; if that is noise, raise the smoothing."
    return f"{found}, with {length:,.0f} rows in an average segment."
