"""A simulated alarm journal of a made-up process plant, with floods, clears and chatter."""

import numpy as np
import pandas as pd

_MINUTE, _HOUR = 60.0, 3600.0
_SPACING = 9 * _HOUR  # between upsets, on average

# Each upset's share, and its alarms: (name, usual minutes after the start, chance).
UPSETS: dict[str, tuple[float, list[tuple[str, float, float]]]] = {
    "cooling water loss": (0.26, [
        ("Cooling water flow low", 0, 1), ("Jacket temperature high", 3, 1),
        ("Reactor temperature high", 8, 0.95), ("Reactor pressure high", 13, 0.8),
        ("Vent valve open", 15, 0.6), ("Product off specification", 30, 0.7),
    ]),
    "feed pump trip": (0.24, [
        ("Feed pump tripped", 0, 1), ("Feed flow low", 0.3, 1), ("Feed tank level high", 9, 0.8),
        ("Reactor level low", 12, 0.9), ("Product off specification", 25, 0.6),
    ]),
    "blocked filter": (0.2, [
        ("Filter pressure drop high", 0, 1), ("Feed pump current high", 6, 0.85),
        ("Feed flow low", 14, 0.95), ("Reactor level low", 28, 0.7),
    ]),
    "steam failure": (0.17, [
        ("Steam pressure low", 0, 1), ("Reboiler temperature low", 4, 1),
        ("Column pressure low", 7, 0.9), ("Column level high", 16, 0.8),
        ("Product off specification", 22, 0.9),
    ]),
    "power dip": (0.13, [
        ("Supply voltage low", 0, 1), ("Feed pump tripped", 0.05, 0.95),
        ("Agitator stopped", 0.1, 1), ("Cooling water flow low", 0.4, 0.9),
        ("Feed flow low", 0.5, 0.95), ("Instrument air pressure low", 5, 0.7),
    ]),
    "seal leak": (0.0, [
        ("Seal pressure low", 0, 1), ("Gas detected at agitator", 4, 1),
        ("Agitator stopped", 5, 1), ("Emergency vent open", 6, 1),
    ]),
}  # fmt: skip
_RARE, _CHATTER, _CLOCK = "seal leak", "Sump level switch", "Controller heartbeat missed"
_ROUTINE = ("Sample due", "Buffer tank refill")


def simulate(upsets: int = 150, *, seed: int = 1, background: bool = True) -> pd.DataFrame:
    """A journal of that many `upsets`, two of them a seal leak, drawn with `seed`.

    Columns: time, alarm, state ("Came" or "Went"), and the truth: upset (its kind, or "") and
    incident (its number from 1, or 0). `background` adds a clock, routine and lone alarms, and
    bursts of chatter.
    """
    rng = np.random.default_rng(seed)
    starts = np.cumsum(2 * _HOUR + rng.exponential(_SPACING - 2 * _HOUR, upsets))
    kinds = rng.choice(list(UPSETS), upsets, p=[share for share, _ in UPSETS.values()])
    kinds[rng.choice(upsets, min(2, upsets), replace=False)] = _RARE
    parts = []

    def add(alarm: object, start: object, standing: object, **truth: object) -> None:
        parts.append(pd.DataFrame({"alarm": alarm, "start": start, "standing": standing, **truth}))

    for kind, (_, alarms) in UPSETS.items():
        own = np.flatnonzero(kinds == kind)
        stretch, length = rng.lognormal(0, 0.25, len(own)), rng.uniform(35, 60, len(own))
        for alarm, delay, chance in alarms:
            came = rng.random(len(own)) < chance
            delays = delay * stretch * rng.lognormal(0, 0.15, len(own))
            standing = np.maximum(length - delays, 2) * rng.uniform(0.6, 1, len(own))
            start = starts[own] + delays * _MINUTE
            add(alarm, start[came], standing[came] * _MINUTE, upset=kind, incident=own[came] + 1)
    if background:
        end = starts[-1] + _HOUR
        add(_CLOCK, np.arange(_HOUR / 3, end, 2 * _HOUR), 1.0)
        for alarm in _ROUTINE:
            start = np.sort(rng.uniform(0, end, 2 * upsets))
            add(alarm, start, np.minimum(5 * _MINUTE, np.diff(start, append=np.inf) / 2))
        bursts = rng.uniform(0, end, (upsets // 6 + 1, 1))
        add(_CHATTER, (bursts + np.cumsum(rng.uniform(8, 40, (len(bursts), 25)), 1)).ravel(), 4.0)
        lone = rng.choice(["Feed flow low", "Reactor level low", "Column level high"], upsets // 8)
        add(lone, rng.uniform(0, end, len(lone)), rng.uniform(20, 200, len(lone)))

    raises = pd.concat(parts).fillna({"upset": "", "incident": 0}).astype({"incident": int})
    clears = raises.assign(start=raises["start"] + raises["standing"], state="Went")
    journal = pd.concat([raises.assign(state="Came"), clears]).sort_values("start", kind="stable")
    journal["time"] = pd.Timestamp("2023-01-09") + pd.to_timedelta(journal["start"].round(), "s")
    return journal[["time", "alarm", "state", "upset", "incident"]].reset_index(drop=True)


def example(seed: int = 1) -> pd.DataFrame:
    """A simulated journal of two months, drawn with `seed`: time, alarm and state."""
    return simulate(seed=seed)[["time", "alarm", "state"]]
