"""What lies under the band of segments, for either kind of data."""

from dataclasses import dataclass

from faultlabel.web.timeline.frame import Trace


@dataclass(frozen=True)
class Lanes:
    traces: list[Trace]
    levels: list[float]  # pixels from the top
    labels: list[str]  # already safe for a figure
