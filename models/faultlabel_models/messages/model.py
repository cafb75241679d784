"""The messages model behind the backend interface."""

from collections import Counter

import numpy as np

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import MessageLog
from faultlabel_models.errors import ModelError
from faultlabel_models.messages import diagnostics
from faultlabel_models.messages.assembly import assemble, row_probabilities, row_segments
from faultlabel_models.messages.compositions import segment_counts
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.labelling import estimate, predict
from faultlabel_models.messages.muting import check_mutes
from faultlabel_models.messages.novelty import calibrated
from faultlabel_models.messages.sampler.pilot import run_pilot
from faultlabel_models.messages.sampler.posterior import (
    Posterior,
    labelled,
    overlap,
    pool,
    unbroken,
)
from faultlabel_models.messages.sampler.priors import Priors
from faultlabel_models.messages.sampler.relabelling import relabel
from faultlabel_models.messages.sampler.sampling import Record, Sampler, choose_anchors
from faultlabel_models.messages.search.hmm import Rhythm, consensus_cuts
from faultlabel_models.messages.search.starts import (
    Starts,
    find_starts,
    searched_blocks,
    survey,
    trial,
)
from faultlabel_models.messages.settings import MOST_STATES, Settings
from faultlabel_models.messages.timeline import Encoded, Timeline, encode
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import Result, commonest_first
from faultlabel_models.trials import Trials

__all__ = ["estimate", "fit", "predict", "trial"]

_TOLERATED_DISAGREEMENT = 0.022
_MOST_BLOCKS_FOR_LONGER_RUN = 150_000


def fit(
    data: MessageLog, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    progress(0.0, "Preparing the log")
    check_mutes(data, settings.mute)
    encoded = encode(data, settings.mute)
    line = encoded.line
    if line.pinned_states > MOST_STATES:
        raise ModelError(
            f"The corrections use {line.pinned_states} different labels, but a run can have at "
            f"most {MOST_STATES} states. Merge some of the labels."
        )

    priors = Priors.scaled_to(line, settings.paces, settings.persistence)
    pilot = run_pilot(line, priors, settings.paces, part_of(progress, 0.0, 0.08))
    rhythm, progress = pilot.rhythm, part_of(progress, 0.08, 1.0)

    fewest = max(line.pinned_states, 1)
    report: Json = {}
    if settings.states is None:
        scores = survey(fewest, rhythm, settings, seed, part_of(progress, 0.0, 0.15), trials)
        states = max(scores, key=scores.__getitem__)
        report["state_search"] = [{"states": k, "score": round(scores[k], 1)} for k in scores]
        progress = part_of(progress, 0.15, 1.0)
    else:
        states = max(settings.states, fewest)
    starts = find_starts(line, states, rhythm, settings, seed, part_of(progress, 0.0, 0.4), trials)

    guide, found_again = _compare(line, priors, rhythm, starts)
    anchors = choose_anchors(guide)
    sampler = Sampler(line, priors, pilot, starts.fits, anchors, settings, seed)
    report["own_starts"] = starts.own
    posterior = _sample(
        sampler, line, priors, guide[anchors], starts.own, settings, part_of(progress, 0.4, 1)
    )
    progress(1.0, "Summing up")
    return _conclude(
        encoded, settings, posterior, sampler.records, guide[anchors], found_again, report
    )


def _sample(
    sampler: Sampler,
    line: Timeline,
    priors: Priors,
    guide: Ints,
    own_starts: list[bool],
    settings: Settings,
    progress: Progress,
) -> Posterior:
    """A short run, and a longer one unless chains from separate starts then agree. Long logs need
    fewer sweeps, as their parameters are better known, and can afford fewer."""
    length = settings.effort * np.clip(80 * (7500 / line.blocks) ** 0.14, 40, 120)
    sweeps = max(round(length), 12)
    stages = [(sweeps, round(0.75 * sweeps), 0.0, 0.3), (3 * sweeps, round(2.7 * sweeps), 0.3, 1.0)]
    if line.blocks > _MOST_BLOCKS_FOR_LONGER_RUN:
        stages = [(*stages[0][:2], 0.0, 1.0)]
    for more, draws, start, stop in stages:
        sampler.run(more, draws, part_of(progress, start, stop))
        orders = relabel(labelled(sampler.records), settings.relabelling, guide, line.pinned_states)
        posterior = pool(line, sampler.records, orders, priors.base)
        if posterior.disagreement(own_starts) < _TOLERATED_DISAGREEMENT:
            break
    return posterior


def _compare(line: Timeline, priors: Priors, rhythm: Rhythm, starts: Starts) -> tuple[Ints, Floats]:
    """Each block's state in the best fit, and how well the rival has each of those states."""
    best, rival = (
        initial.smoothed(line, priors.base, rhythm).states
        for initial in (starts.fits[0], starts.rival)
    )
    sizes = np.diff(line.first).astype(np.float32)
    partner = ((best * sizes[:, None]).T @ rival).argmax(axis=1)
    return best.argmax(axis=1), overlap(best, rival[:, partner], sizes)


def _conclude(
    encoded: Encoded,
    settings: Settings,
    posterior: Posterior,
    records: list[Record],
    guide: Ints,
    found_again: Floats,
    report: Json,
) -> Result:
    line = encoded.line
    bounds = np.flatnonzero(consensus_cuts(posterior.states, 1 - posterior.breakpoints[:, 0]))
    state = posterior.states[bounds[:-1]].argmax(axis=1)
    row_states = row_segments(encoded, bounds, state).row_states(len(encoded.log))
    order = commonest_first(row_states, len(found_again))
    posterior, state = posterior.reordered(order), np.argsort(order)[state]
    segments = row_segments(encoded, bounds, state + 1)

    checks = diagnostics.state_checks(posterior, bounds, state, line, found_again[order])
    convergence = diagnostics.convergence_table(records, posterior.messages)
    switching = diagnostics.label_switching(labelled(records[:1]), guide, order, line.pinned_states)
    dictionary = Dictionary(
        types=encoded.types,
        mute=list(settings.mute),
        counts=posterior.counts.T,
        segments=posterior.segments,
        concentrations=posterior.concentrations,
        resolution=encoded.resolution,
        rhythm=Rhythm.mean(records[0].rhythms),
        idle_share=posterior.idle_share(line),
    )
    counts = segment_counts(line.type, line.first[bounds], len(encoded.types))
    judged = diagnostics.judge(checks, convergence, alone=sum(report["own_starts"]) == 1)
    empty = diagnostics.empty_state_notes(checks)
    notes = _notes(encoded, settings, len(order), not (judged["uncertain_states"] or empty))
    return assemble(
        encoded,
        calibrated(dictionary, counts),
        segments,
        row_probabilities(encoded, segments, posterior.states),
        posterior.breakpoints,
        unbroken=unbroken(records, bounds),
        composition_variance=posterior.composition_variance,
        diagnostics={
            **judged,
            "notes": notes + empty,
            **report,
            "state_checks": checks,
            "convergence": convergence,
            "traces": diagnostics.thinned_traces(records),
            "label_switching": switching,
            "relabelling": settings.relabelling,
            "sampler": dict(sum((record.tally for record in records), Counter())),
        },
    )


def _notes(encoded: Encoded, settings: Settings, states: int, sound: bool) -> list[str]:
    """Unless the states are `sound`, the advice is to try fewer, so no note may ask for more."""
    line, notes = encoded.line, []
    if settings.states is not None and states > settings.states:
        notes.append(f"The corrections use {states} labels, so there are {states} states.")
    if settings.states is None and states == settings.max_states > 1:
        advice = " More may fit the log better." * sound
        notes.append(f"The search stopped at its limit of {states} states.{advice}")
    if len(encoded.types) == 1:
        notes.append("The log has one message type only, so no states can be told apart.")
    if line.edge.all():
        notes.append("Each unit's messages all have the same time, so each unit is one segment.")
    if (searched := searched_blocks(line)) < line.blocks:
        notes.append(
            f"The search for states read {searched / line.blocks:.0%} of the log, including its "
            "rarest messages. The sampler then read all of it."
        )
    return notes
