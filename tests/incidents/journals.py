"""Simulated journals with their truth, and small logs written by hand."""

import numpy as np
import pandas as pd

from faultlabel_models import MessageLog, get_backend
from faultlabel_models.data import CLEAR, PLAIN, RAISE, Alarms

BACKEND = get_backend("incidents")


def as_log(journal):
    """From the columns time, alarm, state ("Came", "Went" or "") and, optionally, unit."""
    time = journal["time"]
    if time.dtype.kind == "M":
        time = (time - time.min()).dt.total_seconds()
    unit = pd.factorize(journal.get("unit", 0 * time))[0]
    types = pd.Categorical((journal["alarm"] + " " + journal["state"]).str.strip())
    event = journal["state"].map({"Came": RAISE, "Went": CLEAR, "": PLAIN}).to_numpy()
    alarm = pd.Categorical(journal["alarm"].where(event != PLAIN))
    following = pd.DataFrame({"event": event, "time": time.to_numpy(float)})
    following = following.groupby([unit, journal["alarm"].to_numpy()]).shift(-1)
    end = np.where(following["event"] == CLEAR, following["time"], np.inf)
    alarms = Alarms(
        tuple(alarm.categories), alarm.codes, event, np.where(event == RAISE, end, np.nan)
    )
    arrays = unit, time.to_numpy(float), types.codes, tuple(types.categories)
    return MessageLog(*arrays, alarms=alarms if event.any() else None)


def written(*rows):
    """Rows of (seconds, text). A text ends in "+" for a raise and in "-" for a clear."""
    rows = sorted(rows, key=lambda row: row[0])
    states = [{"+": "Came", "-": "Went"}.get(text[-1], "") for _, text in rows]
    names = [text.rstrip("+-") for _, text in rows]
    return as_log(pd.DataFrame({"time": [t for t, _ in rows], "alarm": names, "state": states}))


def share_right(journal, result):
    """Of the upsets' rows, if each state is named after its commonest upset."""
    rows = journal.assign(found=result.segments.row_states(len(journal))).query("upset != ''")
    named = rows.groupby("found")["upset"].transform(lambda upsets: upsets.mode().iloc[0])
    return ((named == rows["upset"]) & (rows["found"] > 0)).mean()


def states_of(journal, result, upset):
    return set(result.segments.row_states(len(journal))[journal["upset"] == upset])
