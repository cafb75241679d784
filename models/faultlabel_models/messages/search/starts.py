"""Restarts of the search, as trials: the number of states, and where each chain begins."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.common.stored import Stored
from faultlabel_models.data import MessageLog
from faultlabel_models.messages.compositions import base_measure
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.search.initial_fit import InitialFit
from faultlabel_models.messages.search.merging import Search
from faultlabel_models.messages.settings import Settings
from faultlabel_models.messages.timeline import Timeline, encode, excerpt
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.trials import Trials

_STATE_PRICE = 2.0  # nats: the prior on the number of states
_CLOSE = 4.0  # nats: fits this near in evidence are as good as each other
_ROUNDS = 4


@dataclass(frozen=True)
class Starts:
    fits: list[InitialFit]  # one for each chain, the best first
    rival: InitialFit  # the best of the other restarts, found without any help from the first

    @property
    def own(self) -> list[bool]:
        """For each chain, whether it starts from a restart of its own and not from the first's."""
        return [chain == 0 or fit is not self.fits[0] for chain, fit in enumerate(self.fits)]


class _Restart(Stored):
    mute: tuple[str, ...]
    rhythm: Rhythm
    states: tuple[int, int]  # the fewest and the most
    seed: tuple[int, ...] = ()
    initial: InitialFit | None = None


def trial(data: MessageLog, request: Json) -> Json:
    """One restart. It surveys a range of states, or improves its fit of one number of them."""
    restart = _Restart.read(request)
    search = _search(encode(data, restart.mute).line, restart.rhythm, restart.seed)
    fewest, most = restart.states
    search.descend(most, fewest)
    if fewest < most:
        return {"evidence": [search.best[states].evidence for states in range(fewest, most + 1)]}
    if restart.initial is not None:
        search.cross(search.refine(restart.initial, 1), search.best[most])
    for _ in range(2):
        search.perturb(most)
    search.refine(search.best[most], 40, tolerance=0.05)
    return restart.replace(initial=search.best[most]).to_json()


def survey(
    fewest: int, rhythm: Rhythm, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> dict[int, float]:
    """The log evidence for each number of states, less its price, over that for the fewest."""
    states = range(fewest, max(settings.max_states, fewest + 1) + 1)
    first = _Restart(mute=settings.mute, rhythm=rhythm, states=(states[0], states[-1]))
    requests = [
        first.replace(seed=(seed, 0, restart)).to_json()
        for restart in range(max(2, round(settings.chains * settings.effort)))
    ]
    answers = trials(requests, progress, "Choosing the number of states")
    scores = np.max([answer["evidence"] for answer in answers], axis=0)
    scores = scores - scores[0] - _STATE_PRICE * np.arange(len(states))
    most = max(settings.max_states, fewest)
    return {
        count: float(score) for count, score in zip(states, scores, strict=True) if count <= most
    }


def find_starts(
    line: Timeline,
    states: int,
    rhythm: Rhythm,
    settings: Settings,
    seed: int,
    progress: Progress,
    trials: Trials,
) -> Starts:
    """Restarts go on, each alone, until the best two are as good as each other."""
    rounds = max(1, round(_ROUNDS * settings.effort))
    first = _Restart(mute=settings.mute, rhythm=rhythm, states=(states, states))
    fits: list[InitialFit] = []
    for turn in range(rounds):
        requests = [
            first.replace(seed=(seed, 1, turn, restart), initial=initial).to_json()
            for restart, initial in enumerate(fits or [None] * settings.chains)
        ]
        report = part_of(progress, turn / (rounds + 1), (turn + 1) / (rounds + 1))
        answers = map(_Restart.read, trials(requests, report, "Searching for states"))
        fits = sorted((a.initial for a in answers if a.initial), key=lambda fit: -fit.evidence)
        if turn + 1 >= settings.effort and fits[0].evidence - fits[1].evidence < _CLOSE:
            break

    search = _search(line, rhythm, (seed, 1))
    search.best[states] = fits[0]
    for other in fits[1:]:
        if other.evidence < search.best[states].evidence - _CLOSE:
            progress(rounds / (rounds + 1), "Searching for states")
            search.cross(search.best[states], other)
    best = search.best[states]
    # A chain from a clearly worse fit would stay in a mode that has next to no posterior mass.
    others = [other if other.evidence > best.evidence - _CLOSE else best for other in fits[1:]]
    return Starts([best, *others], fits[1])


def searched_blocks(line: Timeline) -> int:
    return min(line.blocks, 24_000 + line.blocks // 16)


def _search(line: Timeline, rhythm: Rhythm, seed: tuple[int, ...]) -> Search:
    base: Floats = base_measure(np.bincount(line.type).astype(float))
    return Search(excerpt(line, searched_blocks(line)), base, rhythm, np.random.default_rng(seed))
