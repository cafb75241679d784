import shutil

import pytest

from faultlabel.config import Config
from faultlabel.jobs.tasks import execute
from faultlabel.web.app import create_app
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel_models.progress import no_progress
from tests.episodes import write_log


class Client:
    """Talks to an app as the page's script does, and does its queued jobs on the spot."""

    def __init__(self, workspace):
        server = create_app(Config(workspace=workspace, examples=False)).server
        self.http, self.services = server.test_client(), server.extensions["faultlabel"]
        self.workspace, self.view = self.services.workspace, None

    def send(self, action, /, **arguments):
        body = {"action": {"type": action, **arguments}, "view": self.view}
        reply = self.http.post("/api/actions", json=body).json
        if reply.get("screen"):
            self.view = reply["screen"]["view"]
        return reply

    def label(self, state, seen=None, **fields):
        path = f"/api/runs/{self.view['run']}/states/{state}/label"
        return self.http.put(path, json={"fields": fields, "seen": seen})

    def upload(self, name, content, purpose="data", token=None):
        token = (
            token or self.http.post("/api/uploads", json={"sizes": [len(content)]}).json["token"]
        )
        query = {"name": name, "purpose": purpose}
        assert self.http.put(f"/api/uploads/{token}", query_string=query, data=content).json[
            "token"
        ]
        return token

    def import_file(self, path):
        token = self.upload(path.name, path.read_bytes())
        return self.send("import_upload", token=token)["go"].split("/")[-1]

    def finish_and_open(self, key):
        run, store = self.workspace.run(key.split("/")[-1]), self.workspace.store
        if not store.has_result(run.result):
            store.save_result(run.result, execute(run.task, store, no_progress))
            self.services.runs.cancel(run)  # no worker is there to take it off the queue
        self.view = View(run=run.id).model_dump()
        return self.send("open_screen")

    @property
    def screen(self):
        return Screen.open(self.services, View(**self.view), "tester")


@pytest.fixture(scope="session")
def fitted_workspace(tmp_path_factory):
    """Two units of a log with three states: 1 start, 2 stop and 3 cooling, in turn."""
    folder = tmp_path_factory.mktemp("fitted")
    write_log(folder / "drive.csv", units=["A", "B"], episodes=90)
    client = Client(folder / "workspace")
    dataset = client.import_file(folder / "drive.csv")
    client.finish_and_open(
        client.services.runs.start_fit(dataset, "messages", {"states": 3}, 1, "tester").id
    )
    return folder / "workspace"


@pytest.fixture
def client(fitted_workspace, tmp_path):
    opened = Client(shutil.copytree(fitted_workspace, tmp_path / "workspace"))
    opened.finish_and_open(opened.workspace.runs()[0].id)
    return opened


@pytest.fixture
def newcomer(tmp_path):
    return Client(tmp_path / "empty")
