"""The messages and states of a made-up propulsion drive, for simulated logs."""

import numpy as np
import pandas as pd

SHIP_SHARES = (0.40, 0.14, 0.12, 0.10, 0.09, 0.08, 0.04, 0.03)

# Each state's main messages, in percent. What is left is spread over all the other types.
_STATES = (
    {
        "Inverter run command": 25, "Inverter stop command": 24,
        "Exciter run command": 24, "Exciter stop command": 24,
    },
    {
        "Main breaker close command": 14, "Main breaker closed": 14, "DC link charged": 13,
        "Exciter switched on": 13, "Inverter switched on": 13, "Drive ready": 10,
        "Inverter run command": 6, "Exciter run command": 5, "Fault reset by operator": 3,
    },
    {
        "Main breaker open command": 14, "Main breaker open": 14, "Inverter switched off": 13,
        "Exciter switched off": 13, "DC link discharged": 12, "Inverter stop command": 8,
        "Exciter stop command": 8, "Fault reset by operator": 3,
    },
    {
        "Cabinet door open": 20, "Fault reset by operator": 20, "Earthing switch closed": 12,
        "Local control selected": 10, "Breaker closing blocked": 7, "Service tool connected": 6,
        "Emergency stop pressed": 4, "Controller restarted": 3,
    },
    {
        "Auxiliary supply voltage low": 17, "Ride-through active": 16,
        "Auxiliary supply voltage normal": 14, "Ride-through ended": 13, "UPS on battery": 9,
        "Fault reset by operator": 7, "Cooling pump 1 stopped": 4, "Cooling pump 2 stopped": 3,
    },
    {
        "Cooling water pressure low": 20, "Cooling water pressure normal": 17,
        "Standby cooling pump started": 14, "Fault reset by operator": 10,
        "Cooling water flow low": 9, "Cooling water conductivity high": 7,
        "Cooling pump 1 stopped": 5, "Inverter tripped": 3,
    },
    {
        "Cooling water leak detected": 22, "No cooling pump running": 20, "Inverter tripped": 18,
        "Fault reset by operator": 18, "Expansion tank level low": 12,
    },
    {
        "Ride-through time exceeded": 19, "Main breaker trip command": 17,
        "DC link voltage low": 16, "Inverter tripped": 14, "Fault reset by operator": 13,
        "Main breaker open": 12,
    },
)  # fmt: skip
_PARTS = (
    "Motor winding", "Drive-end bearing", "Free-end bearing", "Transformer", "Rectifier",
    "Brake resistor", "Cabinet air", "Heat exchanger", "Output filter", "Shaft seal",
)  # fmt: skip
_CONDITIONS = ("temperature high", "temperature normal", "sensor fault", "sensor restored")
_LINKS = (
    "Bridge control", "Engine room panel", "Power management", "Shaft encoder", "Exciter",
    "Alarm system", "Data recorder",
)  # fmt: skip
_LINK_EVENTS = ("link lost", "link restored", "reply late", "checksum error")


def ship_compositions() -> pd.DataFrame:
    """8 states by 110 types."""
    names = [name for state in _STATES for name in state]
    names += [f"{part} {condition}" for part in _PARTS for condition in _CONDITIONS]
    names += [f"{link} {event}" for link in _LINKS for event in _LINK_EVENTS]
    table = pd.DataFrame(_STATES, index=range(1, 9), columns=list(dict.fromkeys(names))) / 100
    others = table.isna() * np.random.default_rng(0).exponential(size=table.shape)
    left = (1 - table.sum(axis=1)) / others.sum(axis=1)
    return table.fillna(0) + others.mul(left, axis=0)
