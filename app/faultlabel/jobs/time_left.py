"""How long a job still needs."""

from faultlabel_models.progress import COMPILING


class TimeLeft:
    """Measures from the first advance on, and not during compilation: neither loading nor
    compiling says anything about the speed of the rest."""

    def __init__(self) -> None:
        self.share = 0.0
        self.step = "Starting"
        self._reported_at = 0.0
        self._first_share: float | None = None
        self._working = 0.0  # seconds since the first advance
        self._working_at_advance = 0.0

    def report(self, share: float, step: str, now: float) -> None:
        if self._first_share is not None and self.step != COMPILING:
            self._working += now - self._reported_at
        if share > self.share:
            self.share, self._working_at_advance = min(share, 1.0), self._working
            if self._first_share is None:
                self._first_share = self.share
        self.step, self._reported_at = step, now

    def seconds_left(self, now: float) -> float | None:
        """None while there is too little to go by."""
        if self._first_share is None or self.step == COMPILING:
            return None
        advance = self.share - self._first_share
        if advance < 0.01 or self._working_at_advance < 1:
            return None
        since_advance = self._working - self._working_at_advance + now - self._reported_at
        left = (1 - self.share) * self._working_at_advance / advance - since_advance
        return left if left > 0 else None
