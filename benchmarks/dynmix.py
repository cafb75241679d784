"""Speed and accuracy of the dynmix model: python -m benchmarks.dynmix [PART]..."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.dynmix_fleets import (
    GAPMINDER_SETTINGS,
    error,
    gapminder,
    renewables,
    row_states,
    switch_scenario,
    switch_times,
    true_switches,
)
from benchmarks.measure import SENSORS, SIMULATOR, present, print_table, run_parts, seconds
from faultlabel_models import UNKNOWN
from faultlabel_models.dynmix import BACKEND
from faultlabel_models.dynmix.simulate import simulate_fleet

GAPMINDER, RENEWABLES = SENSORS / "gapminder.csv", SENSORS / "renewables.csv"


def gapminder_speed() -> None:
    if not present(GAPMINDER):
        return
    data = gapminder(GAPMINDER).model_data()
    point = partial(BACKEND.fit, data, GAPMINDER_SETTINGS)
    gibbs = partial(BACKEND.fit, data, {**GAPMINDER_SETTINGS, "method": "gibbs", "draws": 2000})
    BACKEND.fit(data, {**GAPMINDER_SETTINGS, "method": "gibbs", "draws": 20})
    print_table(
        ["Gapminder, 2 groups", "seconds", "target", "baseline (stated, not run here)"],
        [
            ["point estimate, 6 starts", seconds(point, 7), 0.3, "dynmix 1.1.2: 45 s"],
            ["2,000 Gibbs draws", seconds(gibbs), 10, ""],
        ],
    )


def large_speed() -> None:
    BACKEND.fit(simulate_fleet()[0], {"states": 2})
    data, truth = simulate_fleet(1000, 1000, groups=3, switches=50)
    rows = []
    for name, settings in (("fit, 3 groups", {"states": 3}), ("fit, groups by BIC", {})):
        start = time.perf_counter()
        result = BACKEND.fit(data, settings)
        rows.append([name, time.perf_counter() - start, 30, result.states, error(result, truth)])
    print_table(
        ["simulated, 1,000 units by 1,000 steps", "seconds", "target", "groups", "error"], rows
    )


def switches(seeds: int = 100) -> None:
    """The time-independent mixture is the baseline."""
    if not present(SIMULATOR):
        return
    scenarios = [switch_scenario(SIMULATOR, seed) for seed in range(1, seeds + 1)]
    rows = []
    for name, settings, count in (
        ("dynamic, groups by BIC", {}, seeds),
        ("dynamic, Gibbs, 2 groups", {"states": 2, "method": "gibbs", "draws": 300}, seeds // 5),
        ("independent, 2 groups", {"states": 2, "mixture": "independent"}, seeds),
    ):
        errors, found, false = [], 0, 0
        for data, truth in scenarios[:count]:
            result = BACKEND.fit(data, settings)
            told = result.tables["switches"]["row"].to_numpy()
            hits = (np.abs(told[:, None] - true_switches(data, truth)) <= 3).any(axis=0).sum()
            errors.append(error(result, truth))
            found, false = found + hits, false + len(told) - hits
        rows.append([name, count, np.mean(errors), max(errors), f"{found} of {2 * count}", false])
    header = ["seeds", "mean error", "worst error", "switches within 3 steps", "false switches"]
    print_table(["simulate.py switch", *header], rows)


def public_data() -> None:
    if not present(GAPMINDER, RENEWABLES):
        return
    for name, dataset, settings in (
        ("Gapminder", gapminder(GAPMINDER), GAPMINDER_SETTINGS),
        ("renewables", renewables(RENEWABLES), {"states": 2}),
    ):
        point, gibbs = (
            switch_times(BACKEND.fit(dataset.model_data(), {**settings, "method": method}), dataset)
            for method in ("point", "gibbs")
        )
        rows = [
            [unit, *(", ".join(map(str, times.get(unit, ["none"]))) for times in (point, gibbs))]
            for unit in sorted(point | gibbs)
        ]
        print_table([f"{name}: every unit that switches", "point estimate", "Gibbs"], rows)


def predictions(seeds: int = 20) -> None:
    """Fit on the first half of the time of 22 units."""
    shares: dict[str, list[tuple[float, float]]] = {}
    for seed in range(seeds):
        data, truth = simulate_fleet(30, 120, switches=6, seed=seed)
        ours, early = data.unit % 15 >= 4, data.time < 60
        parameters = BACKEND.fit(data.take(ours & early), {"states": 2}).parameters
        cases = {
            "other units, same time": (data.take(~ours & early), truth[~ours & early]),
            "same units, later": (data.take(ours & ~early), truth[ours & ~early]),
            "other units, later": (data.take(~ours & ~early), truth[~ours & ~early]),
            "another fleet": simulate_fleet(seed=seed + 1000),
        }
        for name, (new, expected) in cases.items():
            result = BACKEND.predict(new, parameters)
            unknown = (row_states(result) == UNKNOWN).mean()
            shares.setdefault(name, []).append((error(result, expected) - unknown, unknown))
        new = cases["same units, later"][0]
        odd = (new.unit == 10) & (new.time >= 90)
        result = BACKEND.predict(replace(new, values=new.values - 5 * odd[:, None]), parameters)
        unknown = (row_states(result)[odd] == UNKNOWN).mean()
        shares.setdefault("a stretch 5 sd from its group", []).append((1 - unknown, unknown))
    rows = [[name, *np.mean(pairs, axis=0).round(5)] for name, pairs in shares.items()]
    print_table([f"predict, simulated, {seeds} seeds", "in a wrong group", "unknown"], rows)


if __name__ == "__main__":
    run_parts(
        gapminder_speed=gapminder_speed,
        large_speed=large_speed,
        switches=switches,
        public_data=public_data,
        predictions=predictions,
    )
