"""Finding the states: one pass of clustering, then pruning, joining and smoothing."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.emm.codebook import REACH, label_points
from faultlabel_models.emm.core.extensible import EMM, TooManyStates
from faultlabel_models.emm.core.markov import MarkovChain
from faultlabel_models.emm.core.measures import suggest_threshold
from faultlabel_models.emm.core.recluster import as_euclidean, group_centres
from faultlabel_models.emm.grouping import Clusters, find_groups
from faultlabel_models.emm.points import Points
from faultlabel_models.emm.settings import Measure, Settings
from faultlabel_models.errors import ModelError
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import UNKNOWN, commonest_first

_MOST_FINE_CLUSTERS = 800
_LEAST_BETWEEN_WINDOWS = 0.1  # windows of one kind differ this much by chance
_HANDFUL_FOR_SENSORS, _HANDFUL_FOR_LOGS = 8, 12
_UNBOUNDED = 1e30  # as a reach: every point gets a state


@dataclass(frozen=True)
class Learnt:
    threshold: float
    smoothing: float
    centres: Floats
    counts: Floats
    owners: Ints  # each centre's state
    point_states: Ints
    notes: list[str]


def learn(
    points: Points, settings: Settings, measure: Measure, seed: int, progress: Progress
) -> Learnt:
    model, found = _cluster(points, settings, measure, seed, part_of(progress, 0, 0.5))
    clusters, notes = len(model), []
    if settings.prune is not None:
        model.prune(settings.prune, transitions=False)
        if not len(model):
            raise ModelError(
                f"Pruning at {settings.prune:g} leaves no state. Choose a lower count."
            )
        notes.append(f"Small clusters were dropped: {clusters - len(model):,} of {clusters:,}.")
    cluster = np.where(np.isin(found, model.states), np.searchsorted(model.states, found), -1)

    progress(0.5, "Joining clusters into states")
    owners = 1 + _group(model, points, cluster, settings, seed)
    states = np.append(owners, UNKNOWN)[cluster]
    smoothing = settings.smoothing
    if smoothing is None:
        smoothing = 0.0 if settings.threshold else _suggest_smoothing(points, states)
    if smoothing or settings.threshold is None:
        smooth = label_points(
            points,
            model.centres,
            owners,
            measure,
            threshold=model.threshold,
            smoothing=smoothing,
            reach=_UNBOUNDED if settings.prune is None else REACH,
            progress=part_of(progress, 0.6, 1),
        )
        # A state that was smoothed away is mere flicker, unless it is one of those asked for.
        restored = ~np.isin(states, smooth) & (states > 0) & (settings.states is not None)
        states = np.where(restored, states, smooth)

    row_states = np.repeat(states - 1, np.diff(points.bounds))
    ranking = 1 + commonest_first(row_states, int(owners.max()))
    used = ranking[np.isin(ranking, states)]
    number = np.full(owners.max() + 2, UNKNOWN)
    number[used] = np.arange(1, len(used) + 1)
    kept = number[owners] > 0
    return Learnt(
        model.threshold,
        smoothing,
        model.centres[kept],
        model.counts[kept],
        number[owners[kept]],
        number[states],
        notes + _notes(model, settings),
    )


def stream(model: EMM, points: Points, chosen: Ints, progress: Progress) -> Ints:
    """Pass the chosen points through the model, and give their clusters."""
    found = np.empty(len(chosen), np.int64)
    for offset, block in points.blocks(chosen):
        progress(offset / len(chosen), "Clustering")
        found[offset : offset + len(block)] = model.update(block)
    return found


def _notes(model: EMM, settings: Settings) -> list[str]:
    if len(model) < (settings.states or 0):
        return [f"The data holds only {len(model)} of the {settings.states} states asked for."]
    if settings.threshold and model.threshold < settings.threshold:
        return [
            f"The threshold {settings.threshold:g} gives fewer than {settings.states} states, "
            f"so {model.threshold:g} was used."
        ]
    return []


def _cluster(
    points: Points, settings: Settings, measure: Measure, seed: int, progress: Progress
) -> tuple[EMM, Ints]:
    """One pass, repeated only if its threshold gives too many clusters or too few."""

    def suggestion() -> float:
        sample = points.take(points.sample(np.flatnonzero(points.present), seed))
        return suggest_threshold(sample, measure, seed)

    is_given = settings.threshold is not None
    least = _LEAST_BETWEEN_WINDOWS if points.are_windows and measure == "cosine" else 0
    threshold = settings.threshold or max(suggestion(), least)
    centroids = True if settings.centroids is None and not is_given else settings.centroids
    halvings_left = 10
    while True:
        model = EMM(threshold, measure, centroids=centroids, decay=settings.fading)
        if not is_given:
            model.most_states = _MOST_FINE_CLUSTERS
        try:
            found = stream(model, points, np.arange(len(points)), progress)
        except TooManyStates as error:
            if threshold == settings.threshold:
                raise ModelError(
                    f"{error} It is in the units of the data, where {suggestion():g} would give "
                    "fine states. Or leave it empty."
                ) from None
            threshold, halvings_left = float(f"{1.3 * threshold:.2g}"), 0
            continue
        if len(model) >= (settings.states or 1) or not halvings_left:
            return model, found
        threshold = min(threshold / 2, suggestion())
        halvings_left -= 1


def _group(model: EMM, points: Points, cluster: Ints, settings: Settings, seed: int) -> Ints:
    """Each cluster's state, from 0."""
    states = settings.states and min(settings.states, len(model))
    if model.threshold == settings.threshold:
        method = settings.recluster or "average"
        return group_centres(model.centres, model.measure, states or len(model), method, seed)

    kept = np.flatnonzero(cluster >= 0)
    sampled = points.sample(kept, seed)
    sample = points.take(sampled)
    sample = np.where(np.isnan(sample), model.centres[cluster[sampled]], sample)
    coordinates = as_euclidean(np.vstack([model.centres, sample]), model.measure)
    chain = MarkovChain(np.arange(1, len(model) + 1))
    sequence = np.where(cluster < 0, UNKNOWN, cluster + 1)
    chain.update(np.insert(sequence, np.flatnonzero(points.restarts), UNKNOWN))
    clusters = Clusters(
        centres=coordinates[: len(model)],
        rows=np.bincount(cluster[kept], np.diff(points.bounds)[kept], len(model)).astype(float),
        transitions=chain.counts,
        sample=coordinates[len(model) :],
        sample_cluster=cluster[sampled],
        are_mixes=points.are_windows and model.measure == "cosine",
    )
    most = _HANDFUL_FOR_LOGS if points.are_windows else _HANDFUL_FOR_SENSORS
    groups = find_groups(clusters, states, most, settings.rare_share)
    if settings.recluster is None:
        return groups
    return group_centres(model.centres, model.measure, groups.max() + 1, settings.recluster, seed)


def _suggest_smoothing(points: Points, states: Ints) -> float:
    """It grows with the odds that a state lasts, and is 0 where states change at every step."""
    changes = (np.diff(states) != 0)[~points.restarts[1:]]
    odds = ((~changes).sum() + 1) / (changes.sum() + 1)
    return round(float(np.clip(0.4 * np.log(odds), 0, 2)), 2)
