"""`serve` stores no long request before it knows who sends it."""

import socket
from contextlib import closing
from http.client import HTTPResponse

import pytest

from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace
from tests.servers import Client, Server

pytestmark = pytest.mark.slow

GIGABYTE = "Content-Length: 1000000000"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("workspace"))
    Accounts(workspace.database).add("fitter", "a password")
    with Server(workspace.root, "--no-example", "--no-worker") as server:
        server.workspace = workspace
        yield server


@pytest.mark.parametrize(
    ("request_line", "headers", "body", "status"),
    [
        ("PUT /api/uploads/1", [GIGABYTE], b"", 401),
        ("PUT /api/uploads/1", [GIGABYTE, "Expect: 100-continue"], b"", 401),
        ("PUT /api/uploads/1", [GIGABYTE], b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n", 401),
        ("PUT /api/uploads/1", [GIGABYTE, "Origin: http://other.example"], b"", 403),
        ("PUT /api/uploads/1", ["Transfer-Encoding: chunked"], b"fffff\r\n" + b"x" * 65530, 401),
        ("POST /login", [GIGABYTE, "Content-Type: application/x-www-form-urlencoded"], b"", 413),
        ("GET /health", [GIGABYTE], b"", 200),
    ],
    ids=["upload", "expect", "like a request", "other site", "chunked", "login", "health"],
)
def test_a_stranger_is_answered_before_the_body_has_come(
    server, request_line, headers, body, status
):
    head = "\r\n".join([f"{request_line} HTTP/1.1", "Host: localhost", *headers, "", ""])
    with socket.create_connection(("127.0.0.1", server.port), timeout=20) as connection:
        connection.sendall(head.encode() + body)
        with closing(HTTPResponse(connection)) as response:
            response.begin()
            assert (response.status, response.headers["Connection"]) == (status, "close")
            response.read()
        assert connection.recv(1) == b""


def test_whoever_is_signed_in_can_upload(server):
    client, content = Client(server), b"1,door open\n" * 200_000
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    in_chunks = iter([b"name=fitter&", b"password=a+password"])  # as a proxy may pass it on
    assert client.post("/login", data=in_chunks, headers=form, allow_redirects=False).ok
    token = client.post("/api/uploads", json={"sizes": [len(content)]}).json()["token"]
    for data in (content, iter([content])):
        assert client.put(f"/api/uploads/{token}?name=a.csv", data=data).ok
    stored = server.workspace.root.glob("uploads/*/data/*/a.csv")
    assert [path.read_bytes() == content for path in stored] == [True, True]
