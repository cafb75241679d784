"""A disk that takes no more, as a limit of zero on the size of a live process's files."""

import psutil
import pytest

from faultlabel.jobs.queue import Queue
from faultlabel.workspace.database import StorageError
from tests.operations.samples import add_example, add_run, fit_task
from tests.operations.scripted import ended
from tests.servers import Client, Server, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux"),
]


def limit_files(process, size):
    process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))


def test_a_server_says_so_keeps_its_labels_and_recovers(workspace, dataset):
    run, queue = add_run(workspace, dataset), Queue(workspace.root)
    example = add_example(workspace)
    # The limit would cut a compiled module short, and so break later imports of it.
    with Server(
        workspace.root, "--no-example", "--workers", "1", PYTHONDONTWRITEBYTECODE=1
    ) as server:
        client, web = Client(server), psutil.Process(server.popen.pid)
        assert client.name_state(run.id, 1, "cooling fault").status_code == 200
        assert ended(queue, queue.submit(fit_task(example, 1))).state == "done"
        (runner,) = server.children()

        limit_files(web, 0)
        refused = client.name_state(run.id, 1, "never saved")
        assert refused.status_code == 503
        assert "free space" in refused.json()["error"]
        assert client.names(run.id) == {1: "cooling fault"}
        limit_files(web, psutil.RLIM_INFINITY)
        assert client.name_state(run.id, 2, "leak").status_code == 200

        limit_files(runner, 1000)
        key = queue.submit(fit_task(example, 2))
        assert "free space" in ended(queue, key).error
        assert not workspace.store.has_result(key)
        assert not list(workspace.root.glob("partial/*"))
        limit_files(runner, psutil.RLIM_INFINITY)
        assert ended(queue, queue.submit(fit_task(example, 2))).state == "done"

        assert client.names(run.id) == {1: "cooling fault", 2: "leak"}
        assert server.stop() == 0
        wait_for(lambda: not runner.is_running(), "the runner to end with the server")
    workspace.database.check()


def test_a_full_database_takes_none_of_a_change(workspace, dataset):
    run = add_run(workspace, dataset, label="cooling fault")
    workspace.database.rows("PRAGMA max_page_count = 1")  # that is, no more than it has
    with pytest.raises(StorageError, match="disk is full"):
        workspace.labelling(run.id, "tester").set_label(1, {"name": "new", "note": "x" * 9000})
    assert workspace.journal.edits(run.id).label(1).name == "cooling fault"
    assert len(workspace.journal.history(run.id)) == 1
