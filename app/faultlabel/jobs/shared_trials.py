"""A fit's independent trials, shared with idle workers."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from faultlabel.jobs.board import Board, QueueError
from faultlabel_models.arrays import Json
from faultlabel_models.progress import Progress
from faultlabel_models.trials import on_threads

TRIALS = "trials"
"""The board's table of trials. A record has `job`, `owner` (that job's claim) and `request`;
then `claim`, once another worker has taken it; then `answer`."""


class SharedTrials:
    """Offers every trial to the other workers, and meanwhile works through them itself.

    It waits only for a trial that a living worker is running, so there can be no deadlock,
    and it takes back one whose worker failed or died.
    """

    def __init__(self, board: Board, job: str, claim: str, trial: Callable[[Json], Json]) -> None:
        self._board, self._trial = board, trial
        self._origin = {"job": job, "owner": claim}

    def __call__(self, requests: Sequence[Json], progress: Progress, step: str) -> list[Json]:
        offers = {secrets.token_hex(8): request for request in requests}
        answers: dict[str, Json] = {}

        def settle(offer: Json) -> Json:
            key = offer["key"]
            record = self._withdraw(key)
            if record is None:
                answers[key] = self._trial(offers[key])
            elif "answer" in record:
                answers[key] = record["answer"]
            return {}

        def report(*_: object) -> None:
            progress(len(answers) / len(offers), step)

        with suppress(QueueError):  # without the broker, all are done here
            for key in reversed(offers):  # others start at the far end
                self._offer(key, offers[key])
        while open_offers := [{"key": key} for key in offers if key not in answers]:
            on_threads(settle)(open_offers, report, step)
            report()
            if len(answers) < len(offers):
                time.sleep(0.05)
        return [answers[key] for key in offers]

    def _offer(self, key: str, request: Json) -> None:
        self._board.update(TRIALS, key, lambda _: {**self._origin, "request": request})
        self._board.announce(TRIALS, key)

    def _withdraw(self, key: str) -> Json | None:
        """The record if another worker has answered it or is at it; None if it falls to us."""

        def unless_taken(record: Json | None) -> Json | None:
            taken = record and ("answer" in record or record.get("claim") in self._board.held())
            return record if taken else None

        try:
            return self._board.update(TRIALS, key, unless_taken)
        except QueueError:
            return None
