"""The ticc model beside fast-ticc and hmmlearn, each on one thread.

python -m benchmarks.ticc [solver|start|fit|million|accuracy|unknown|peers]

The first four are timed. `peers` takes some minutes, since fast-ticc fits every file.
"""

import io
import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import present, print_table, run_parts, seconds
from benchmarks.ticc_cases import (
    SENSORS,
    Case,
    macro_f1,
    mocap_cases,
    network_f1,
    paper_cases,
    skab_cases,
    table_of,
)
from faultlabel_models import UNKNOWN, SensorTable, get_backend
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.ticc import em, simulate, toeplitz_graphical_lasso
from faultlabel_models.ticc.em import Clustering, sparse_state
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.windows import Windows

TICC = get_backend("ticc")
LAMBDA, BETA = 0.11, 400.0  # fast-ticc's defaults, for both when they are timed
GOOD_ENOUGH = 0.99  # macro-F1
# The window, beta and lambda that suit fast-ticc on each kind of data.
PEER_SETTINGS = {"paper": (5, 10.0, 0.11), "mocap": (5, 400.0, 0.01), "skab": (3, 50.0, 0.11)}


def standardised(data: SensorTable) -> Floats:
    return (data.values - data.values.mean(axis=0)) / data.values.std(axis=0)


def fast_ticc_states(
    case: Case, window: int, beta: float, sparsity: float, limit: int = 100
) -> Ints:
    from fast_ticc import ticc_labels

    np.random.seed(1)
    with redirect_stdout(io.StringIO()):  # it prints its arguments
        result = ticc_labels(
            standardised(case.data),
            window_size=window,
            num_clusters=int(case.states.max()),
            sparsity_weight=sparsity,
            label_switching_cost=beta,
            iteration_limit=limit,
        )
    labels = np.array(result.point_labels)
    known = np.flatnonzero(labels >= 0)  # it leaves both ends without a label
    return labels[np.clip(np.arange(len(labels)), known[0], known[-1])]


def hmm_states(case: Case) -> Ints:
    from hmmlearn.hmm import GaussianHMM

    values = standardised(case.data)
    model = GaussianHMM(int(case.states.max()), "full", n_iter=50, random_state=1)
    return model.fit(values).predict(values)


def windows_of(case: Case, window: int) -> Windows:
    scaling = Scaling.of(case.data)
    readings, noise = Readings.of(case.data, scaling), scaling.rounding
    return Windows.of(readings, window, scaling.jitter, noise, 0 * noise)


def poor_labels(case: Case) -> Ints:
    """With ten equal segments, three quarters of them are right."""
    return np.roll(case.states - 1, len(case.states) // 40)


def our_iteration_seconds(case: Case, window: int) -> float:
    """The mean of the first iterations from poor labels, the cold start of ADMM included."""
    windows, began = windows_of(case, window), time.perf_counter()
    clustering = Clustering(
        windows, poor_labels(case), BETA, partial(sparse_state, sparsity=LAMBDA)
    )
    clustering.run(3)
    return (time.perf_counter() - began) / len(clustering.trace)


def timed_case() -> Case:
    data, truth = simulate([1, 2, 3, 4, 5] * 2, segment_rows=3600, sensors=7, window=10)
    return Case(data, truth.states)


def solver() -> None:
    """One graphical lasso from cold. Each takes the loosest tolerance that gives the accuracy."""
    from fast_ticc.admm import admm_optimize_theta
    from fast_ticc.matrix_compression import reinflate_matrix

    case = timed_case()
    sample = np.cov(windows_of(case, 10).stacked[case.states == 1].T)
    exact = toeplitz_graphical_lasso(sample, 10, LAMBDA, tolerance=1e-11).precision

    def ours(tolerance: float) -> Floats:
        return toeplitz_graphical_lasso(sample, 10, LAMBDA, tolerance=tolerance).precision

    def peer(tolerance: float) -> Floats:
        limits = {"absolute_tolerance": tolerance, "relative_tolerance": tolerance}
        found: Floats = reinflate_matrix(admm_optimize_theta(sample, LAMBDA, 10, 7, **limits).theta)
        return found

    def time_to(solve: Callable[[float], Floats], error: float) -> float:
        for tolerance in np.logspace(-1, -9, 17).tolist():
            if np.linalg.norm(solve(tolerance) - exact) <= error * np.linalg.norm(exact):
                return seconds(partial(solve, tolerance))
        return np.nan

    times = [(error, time_to(ours, error), time_to(peer, error)) for error in (1e-2, 1e-4)]
    header = ["relative error", "ours (s)", "fast-ticc (s)", "times faster"]
    print_table(header, [[*row, row[2] / row[1]] for row in times])


def start() -> None:
    """From the same poor labels to GOOD_ENOUGH, with the same penalties and ADMM tolerance."""
    from fast_ticc import cluster_label_assignment as assignment

    case, window = timed_case(), 10
    labels, inner = poor_labels(case), slice(window // 2, 1 - window // 2)

    def ours() -> float:
        began = time.perf_counter()
        fitter = partial(sparse_state, sparsity=LAMBDA)
        clustering = Clustering(windows_of(case, window), labels, BETA, fitter)
        for _ in range(10):
            clustering.run(1)
            took = time.perf_counter() - began
            if macro_f1(case.states, clustering.labels) >= GOOD_ENOUGH:
                return took
        return np.nan

    def peer() -> float:
        assign, steps, began = assignment.predict_cluster_labels, [], time.perf_counter()

        def noted(*arguments: object) -> object:
            model = assign(*arguments)
            steps.append((time.perf_counter() - began, np.array(model.point_labels)))
            return model

        given = labels[inner].tolist()
        with (
            patch.object(assignment, "build_initial_clusters", return_value=given),
            patch.object(assignment, "predict_cluster_labels", noted),
        ):
            fast_ticc_states(case, window, BETA, LAMBDA, limit=10)
        good = (at for at, found in steps if macro_f1(case.states[inner], found) >= GOOD_ENOUGH)
        return next(good, np.nan)

    fast_ticc_states(next(paper_cases()), *PEER_SETTINGS["paper"], limit=1)  # compiles
    with patch.object(em, "TOLERANCE", 1e-6), patch.object(em, "ADMM_STEPS", 1000):
        own = float(np.median([ours() for _ in range(3)]))
    theirs = peer()
    row = ["T = 36,000, n = 7, w = 10, K = 5", own, theirs, theirs / own]
    print_table(["to the same accuracy", "ours (s)", "fast-ticc (s)", "times faster"], [row])


def fit() -> None:
    if not present(SENSORS / "mocap"):
        return
    case = next(mocap_cases())
    settings = {"states": int(case.states.max()), "window": 5, "starts": 1}
    TICC.fit(case.data, settings)
    fast_ticc_states(case, *PEER_SETTINGS["mocap"], limit=1)
    ours = seconds(lambda: TICC.fit(case.data, settings))
    peer = seconds(lambda: fast_ticc_states(case, *PEER_SETTINGS["mocap"]), repeats=1)
    hmm = seconds(lambda: hmm_states(case), repeats=1)
    header = ["one start", "ours (s)", "fast-ticc (s)", "times faster", "hmmlearn (s)"]
    print_table(header, [["mocap 86_01", ours, peer, peer / ours, hmm]])


def _million() -> list[object]:
    rng = np.random.default_rng(1)
    states = np.tile(np.arange(1, 6), 2).repeat(100_000)
    mixing = np.eye(50) + 0.5 * rng.normal(size=(5, 50, 50)) * (rng.random((5, 50, 50)) < 0.05)
    values = rng.normal(size=(len(states), 50))
    for part, state in zip(np.split(values, 10), states[::100_000], strict=True):
        part[:] = part @ mixing[state - 1]
    data = table_of(values)
    with threadpool_limits(1):
        our_iteration_seconds(Case(data.take(np.arange(0, len(data), 500)), states[::500]), 1)
        each = our_iteration_seconds(Case(data, states), 3)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return ["T = 1,000,000, n = 50, w = 3, K = 5", each, gigabytes]


def million() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        row = fresh.submit(_million).result()
    print_table(["one iteration", "seconds", "peak memory with the input (GB)"], [row])


def kinds() -> dict[str, list[Case]]:
    cases = {"paper": list(paper_cases())}
    for name, read in (("mocap", mocap_cases), ("skab", skab_cases)):
        if present(SENSORS / name):
            cases[name] = list(read())
    return cases


def accuracy() -> None:
    rows = []
    for kind, cases in kinds().items():
        scores, networks = [], []
        for case in cases:
            result = TICC.fit(case.data, {"states": int(case.states.max())})
            scores.append(macro_f1(case.states, result.segments.row_states(len(case.data))))
            if case.precisions is not None:
                networks.append(network_f1(case.states, case.precisions, result))
        network = float(np.mean(networks)) if networks else ""
        rows.append([kind, len(cases), float(np.mean(scores)), min(scores), network])
    print_table(["ours, true K", "files", "macro-F1", "lowest", "network F1"], rows)


def unknown() -> None:
    """Fit two of three simulated states, then label new rows of all three."""
    shares = []
    for seed in range(1, 11):
        data, truth = simulate((1, 2, 1, 3, 2), segment_rows=600, seed=seed)
        fitted = TICC.fit(data.take(np.arange(1200)), {"states": 2, "starts": 2})
        new, states = data.take(np.arange(1200, 3000)), truth.states[1200:]
        found = TICC.predict(new, fitted.parameters).segments.row_states(len(new)) == UNKNOWN
        shares.append([found[states == 3].mean(), found[states != 3].mean()])
    header = ["share unknown", "of the new state", "of the known states"]
    print_table(header, [["states that differ only in their networks", *np.mean(shares, axis=0)]])


def peers() -> None:
    def mean_score(cases: list[Case], find: Callable[[Case], Ints]) -> str:
        scores = []
        for case in cases:
            try:
                scores.append(macro_f1(case.states, find(case)))
            except (ValueError, RuntimeError, AssertionError) as error:
                print(f"A peer failed on a file: {error!r}")
        return f"{np.mean(scores):.3f} on {len(scores)} files"

    rows = []
    for kind, cases in kinds().items():
        window, beta, sparsity = PEER_SETTINGS[kind]
        peer = partial(fast_ticc_states, window=window, beta=beta, sparsity=sparsity)
        rows.append([kind, mean_score(cases, peer), mean_score(cases, hmm_states)])
    print_table(["macro-F1, true K", "fast-ticc", "hmmlearn"], rows)


if __name__ == "__main__":
    import fast_ticc  # noqa: F401  (loads its BLAS now, so that the limit reaches it)
    import numba

    numba.set_num_threads(1)
    with threadpool_limits(1):
        run_parts(
            solver=solver,
            start=start,
            fit=fit,
            million=million,
            accuracy=accuracy,
            unknown=unknown,
            peers=peers,
        )
