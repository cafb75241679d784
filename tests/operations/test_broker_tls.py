"""A Redis of our own with a self-signed certificate, for 127.0.0.1 only."""

import itertools
import shutil
import subprocess
from urllib.parse import quote

import pytest

from faultlabel.jobs.board import QueueError
from faultlabel.jobs.queue import JOBS, Queue
from tests.operations.scripted import task
from tests.servers import Process, free_port, wait_for

pytestmark = pytest.mark.slow

pytest.importorskip("celery", reason="needs the celery extra")


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        pytest.skip("needs redis-server and openssl on the PATH")
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    key, certificate = folder / "key.pem", folder / "own certificate.pem"
    making = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext"
    subprocess.run(
        [*making.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    options = ["--bind", "127.0.0.1", "--port", 0, "--tls-port", port, "--dir", folder]
    options += ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    with Process(["redis-server", *options, "--save", "", "--requirepass", "hunter2"]) as server:
        wait_for(lambda: "Ready to accept" in server.log or not server.running, "Redis to start")
        if not server.running:
            pytest.skip("needs a redis-server with TLS")
        databases = itertools.count()  # Celery's pool tells connections apart by address alone

        def url(host, options):
            options = options.format(trust=f"ssl_ca_certs={quote(str(certificate))}")
            return f"rediss://:hunter2@{host}:{port}/{next(databases)}?{options}"

        yield url


@pytest.mark.parametrize(
    ("host", "options"),
    [("127.0.0.1", ""), ("localhost", "{trust}"), ("127.0.0.1", "ssl_cert_reqs=requird")],
    ids=["unknown certificate", "another name", "misspelt option"],
)
def test_neither_celery_nor_the_board_talks_to_an_unproven_server(tmp_path, tls, host, options):
    board = Queue(tmp_path, tls(host, options)).board
    for use in (lambda: board.announce(JOBS, "a key"), board.held):
        with pytest.raises(QueueError, match=r"(?i)certificate.*ssl_ca_certs") as caught:
            use()
        assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("host", "options"),
    [
        ("127.0.0.1", "{trust}"),
        ("localhost", "{trust}&ssl_check_hostname=no"),
        ("127.0.0.1", "ssl_cert_reqs=none"),
    ],
)
def test_the_url_can_say_what_to_trust(tmp_path, tls, host, options):
    queue = Queue(tmp_path, tls(host, options))
    assert queue.submit(task()) in queue.board.records(JOBS)
