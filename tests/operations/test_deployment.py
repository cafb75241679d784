"""The Procfile as a team runs it: gunicorn, a worker, accounts."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

from faultlabel.jobs.queue import Queue
from faultlabel.workspace import accounts
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace
from tests.operations.samples import add_example, add_run, fit_task
from tests.operations.scripted import ended
from tests.servers import FAULTLABEL, Client, Deployment, Process, Server, is_alive, wait_for

pytestmark = pytest.mark.slow

CLIENTS, ROUNDS, SHARED_STATE = 20, 10, 30
PASSWORD = "a password"


def test_twenty_clients_label_at_once_while_a_fit_runs(workspace, dataset, monkeypatch):
    pytest.importorskip("gunicorn")
    monkeypatch.setattr(accounts, "generate_password_hash", cache(accounts.generate_password_hash))
    run, queue = add_run(workspace, dataset), Queue(workspace.root)
    example, together = add_example(workspace), threading.Barrier(CLIENTS + 1, timeout=120)
    for number in range(1, CLIENTS + 1):
        Accounts(workspace.database).add(f"client {number}", PASSWORD)

    def label(number):
        client = Client(deployment).sign_in(f"client {number}", PASSWORD)
        client.headers["Connection"] = "close"  # so that it meets every web process
        together.wait()
        for turn in range(ROUNDS):
            assert client.name_state(run.id, number, f"{number}.{turn}").status_code == 200
        # All count one shared label up. A write that was lost, or let past, would show in the sum.
        seen = ""
        while (
            answer := client.name_state(run.id, SHARED_STATE, f"{seen} {number}", seen)
        ).ok is False:
            assert answer.status_code == 409
            seen = answer.json()["theirs"]

    access_log = "--access-logformat=%(p)s %(m)s"
    with Deployment(workspace.root, access_log, FAULTLABEL_EXAMPLES="no") as deployment:
        wait_for(lambda: deployment.log.count("is ready") == 3, "three web processes")
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(label, number) for number in range(1, CLIENTS + 1)]
            wait_for(lambda: together.n_waiting == CLIENTS, "all to sign in")
            fits = [queue.submit(fit_task(example, seed)) for seed in range(4)]
            wait_for(lambda: any(queue.status(key).state == "running" for key in fits))
            together.wait()
            for client in clients:
                client.result()
        assert [ended(queue, key).state for key in fits] == ["done"] * 4
        assert deployment.health() == {"status": "ok", "queue": True, "worker": True}
        assert Client(deployment).get(f"/api/runs/{run.id}").status_code == 401
        assert len(set(re.findall(r"<(\d+)> PUT", deployment.log))) > 1

        children = [*deployment.children(), *deployment.worker.children()]
        assert (deployment.stop(), deployment.worker.stop()) == (0, 0)
        assert not any(map(is_alive, children))
        assert "Traceback" not in deployment.log + deployment.worker.log

    labels = workspace.journal.edits(run.id).labels
    assert sorted(map(int, labels[SHARED_STATE].name.split())) == list(range(1, CLIENTS + 1))
    history = workspace.journal.history(run.id)
    assert len(history) == CLIENTS * (ROUNDS + 1)
    for number in range(1, CLIENTS + 1):
        assert labels[number].name == f"{number}.{ROUNDS - 1}"
        assert sum(change.author == f"client {number}" for change in history) == ROUNDS + 1


def test_serve_fits_through_a_broker_and_never_loads_numba(workspace, broker):
    queue = Queue(workspace.root, broker.url)
    task = fit_task(add_example(workspace, "ticc"), 1, "ticc", window=1)
    with Server(workspace.root, "--no-example", FAULTLABEL_BROKER=broker.url) as server:
        run = workspace.add_run("Through Redis", task, queue.submit(task), "tester")
        assert ended(queue, run.result).state == "done"
        client = Client(server)
        assert client.get(f"/api/runs/{run.id}/export/states.csv").status_code == 200
        assert client.get("/", headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 403
        maps = Path(f"/proc/{server.popen.pid}/maps")
        assert not maps.exists() or "llvmlite" not in maps.read_text()
        assert "Trial" in server.log, "the idle slot took a part of the search"
        assert server.stop() == 0


@pytest.mark.parametrize("is_mounted", [False, True])
def test_a_worker_waits_for_its_workspace_and_does_not_make_one(tmp_path, is_mounted):
    root = tmp_path / "mount"
    if is_mounted:
        root.mkdir()
    with Process([*FAULTLABEL, "worker", "--workspace", root, "--workers", 1]) as worker:
        wait_for(lambda: "\n" in worker.log)
        assert f"no workspace in {root}" in worker.log
        assert list(tmp_path.rglob("*")) == [root] * is_mounted
        if is_mounted:
            wait_for(Queue(Workspace(root).root).has_worker)
        assert worker.stop() == 0


def test_a_new_deployment_waits_for_redis(tmp_path, broker):
    pytest.importorskip("gunicorn")
    root, url = tmp_path / "new", broker.url.replace("/0", "/3")
    broker.kill()
    try:
        with Deployment(root, FAULTLABEL_BROKER=url, WEB_CONCURRENCY=1) as deployment:
            worker = deployment.worker
            assert deployment.health() == {"status": "ok", "queue": False, "worker": False}
            wait_for(lambda: "Check that Redis is running" in worker.log)
            broker.start()
            wait_for(lambda: deployment.health()["worker"] or not worker.running)
            assert worker.running
            queue, workspace = Queue(root, url), Workspace(root)
            assert workspace.recall("example shown") is None, "it is left for the next start"
            assert ended(queue, queue.submit(fit_task(add_example(workspace), 1))).state == "done"
    finally:
        if not broker.running:
            broker.start()
