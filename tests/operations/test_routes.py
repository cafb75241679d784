"""Every route and callback of the real app is behind the login."""

import re
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from faultlabel.config import Config
from faultlabel.web.app import create_app
from faultlabel.workspace.accounts import Accounts
from tests.operations.samples import add_run

OPEN = {"/login", "/health"}


@pytest.fixture
def run(workspace, dataset):
    return add_run(workspace, dataset, label="a private name")


@pytest.fixture
def app(workspace, run):
    Accounts(workspace.database).add("fitter", "a password")
    return create_app(Config(workspace.root, examples=False))


def every_request(app, run):
    for rule in app.server.url_map.iter_rules():
        if rule.rule not in OPEN:
            path = rule.rule.replace("<key>", run.id).replace("<path:filename>", "logo.svg")
            for method in rule.methods:
                yield method, re.sub(r"<[^>]+>", "1", path)


def test_every_route_refuses_a_client_that_is_not_signed_in(app, run):
    client, requests = app.server.test_client(), set(every_request(app, run))
    client.set_cookie(app.server.config["SESSION_COOKIE_NAME"], "made up")
    label = ("PUT", f"/api/runs/{run.id}/states/1/label")
    assert {label, ("POST", "/_dash-update-component"), ("GET", "/assets/logo.svg")} <= requests
    to_login = set()
    for method, path in [*requests, ("GET", "/api/none"), ("POST", "/health"), ("PUT", "/login")]:
        response = client.open(path, method=method, json={"fields": {"name": "changed"}})
        if response.status_code == 302:
            assert response.location.startswith("/login?")
            to_login.add(path)
        else:
            assert response.status_code == 401, (method, path)
        assert "private" not in response.text
        assert "default-src 'self'" in response.headers["Content-Security-Policy"]
    assert to_login == {"/", "/1"}, "only pages lead to the login"

    client.post("/login", data={"name": "fitter", "password": "a password"})
    assert client.get(f"/api/runs/{run.id}").json["labels"]["1"]["name"] == "a private name"
    assert client.get("/assets/logo.svg").status_code == 200


def test_every_callback_refuses_it_too(app):
    client = app.server.test_client()
    assert "page.children" in app.callback_map
    for output in app.callback_map:
        response = client.post("/_dash-update-component", json={"output": output, "inputs": []})
        assert response.status_code == 401, output


def test_no_route_serves_another_site_even_when_signed_in(app, run):
    client = app.server.test_client()
    client.post("/login", data={"name": "fitter", "password": "a password"})
    for method, path in [*every_request(app, run), ("POST", "/login")]:
        response = client.open(path, method=method, headers={"Origin": "http://other.example"})
        assert response.status_code == 403, (method, path)


def test_a_request_that_overtakes_the_first_gets_its_script(workspace, monkeypatch):
    """Dash before 4.5 lets it pass while the first is still setting the app up."""
    app = create_app(Config(workspace.root, examples=False))
    walk, second = app._walk_assets_directory, []
    script = "/_dash-component-suites/dash/dcc/dash_core_components.js"
    with ThreadPoolExecutor(1) as pool:

        def slow_walk():
            second.append(pool.submit(app.server.test_client().get, script))
            wait(second, timeout=0.3)
            walk()

        monkeypatch.setattr(app, "_walk_assets_directory", slow_walk)
        assert app.server.test_client().get("/").status_code == 200
        assert second[0].result().status_code == 200
