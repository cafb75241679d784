"""A small simulated log whose episodes are plain to see."""

import numpy as np
import pandas as pd

KINDS = {
    "start": ["Start command", "Breaker closed", "Ready to run"],
    "stop": ["Stop command", "Breaker open", "Standstill"],
    "cooling": ["Cooling flow low", "Cooling pump changed", "Winding hot"],
}
OIL = {"oil": ["Oil pressure low", "Oil filter blocked", "Bearing noise"]}


def episode_log(seed=1, kinds=KINDS, episodes=45, units=()):
    """With the true kind of each row in `truth`. Earlier kinds have longer episodes."""
    rng, rows = np.random.default_rng(seed), []
    for unit in units or [None]:
        now = pd.Timestamp("2024-01-15") + pd.Timedelta(days=100 * seed)
        for number in range(episodes):
            position = number % len(kinds)
            kind = list(kinds)[position]
            for message in rng.choice(kinds[kind], 20 - 3 * position + rng.integers(3)):
                now += pd.Timedelta(seconds=int(rng.integers(1, 9)))
                rows.append((unit, now, message, kind))
            now += pd.Timedelta(hours=int(rng.integers(4, 40)))
    return pd.DataFrame(rows, columns=["unit", "time", "message", "truth"]).dropna(axis=1)


def write_log(path, **options):
    log = episode_log(**options)
    log.drop(columns="truth").to_csv(path, index=False)
    return log
