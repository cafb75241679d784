import socket
import subprocess
from pathlib import Path

import pytest

from faultlabel.cli import main
from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.web.app import create_app
from tests.servers import clean_environment, procfile_command


def test_flags_come_before_the_environment_and_that_before_the_defaults(monkeypatch):
    variables = {
        "PORT": "5000",
        "FAULTLABEL_WORKERS": "5",
        "FAULTLABEL_WORKSPACE": "~/labels",
        "FAULTLABEL_ALLOWED_HOSTS": "A.example, b.example:8443",
        "FAULTLABEL_CACHE_MB": "3",
        "FAULTLABEL_EXAMPLES": "No",
        "FAULTLABEL_HOST": "",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Config.from_environment(workers=1, port=None) == Config(
        workspace=Path.home() / "labels",
        host="127.0.0.1",
        port=5000,
        workers=1,
        allowed_hosts=("a.example", "b.example:8443"),
        cache_bytes=3_000_000,
        examples=False,
    )
    monkeypatch.setenv("FAULTLABEL_PORT", "6000")
    assert Config.from_environment().port == 6000


@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("PORT", "eighty", "PORT must be a whole number"),
        ("PORT", "70000", "between 0 and 65535"),
        ("FAULTLABEL_WORKERS", "0", "1 or more"),
        ("FAULTLABEL_CACHE_MB", "-1", "megabytes"),
        ("FAULTLABEL_EXAMPLES", "maybe", "yes or no"),
        ("FAULTLABEL_SECRET", "short", "too short"),
        ("FAULTLABEL_BROKER", "amqp://", "Redis URL"),
        ("FAULTLABEL_ALLOWED_HOSTS", "https://a.example", "host names"),
        ("FAULTLABEL_PROXIES", "proxy.example", "IP addresses"),
        ("FAULTLABEL_FOLLOW", "log.csv", "go together"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, variable, value, words):
    monkeypatch.setenv(variable, value)
    with pytest.raises(UserError, match=words):
        Config.from_environment()


def test_the_address_that_kubernetes_sets_is_no_port(monkeypatch):
    monkeypatch.setenv("FAULTLABEL_PORT", "tcp://192.0.2.1:80")  # only text
    assert Config.from_environment().port == Config.port
    monkeypatch.setenv("PORT", "5000")
    assert Config.from_environment().port == 5000


@pytest.mark.parametrize("variable", ["PORT", "FAULTLABEL_WORKERS", "FAULTLABEL_DICTIONARY"])
def test_a_variable_that_is_overruled_or_not_needed_stops_nothing(workspace, monkeypatch, variable):
    monkeypatch.setenv(variable, "nonsense")
    assert main(["user", "list", "--workspace", str(workspace.root)]) == 0
    client = create_app(Config(workspace.root, examples=False)).server.test_client()
    assert client.get("/health").json["queue"] is True


def test_secrets_stay_out_of_logs():
    assert "hunter2" not in repr(Config(secret="hunter2" * 3, broker="redis://:hunter2@localhost"))


def test_a_taken_port_is_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--workspace", str(tmp_path), "--port", str(port)]) == 2
    assert f"Port {port} is taken" in capsys.readouterr().err


def test_serve_refuses_an_open_address_without_accounts(tmp_path, capsys):
    assert main(["serve", "--workspace", str(tmp_path), "--host", "0.0.0.0", "--port", "0"]) == 2
    assert "faultlabel user add" in capsys.readouterr().err


@pytest.mark.slow
def test_gunicorn_refuses_it_too_whatever_the_environment_says(tmp_path):
    pytest.importorskip("gunicorn")
    ended = subprocess.run(
        [*procfile_command("web"), "--bind", "0.0.0.0:0"],
        env=clean_environment(FAULTLABEL_WORKSPACE=tmp_path, FAULTLABEL_HOST="127.0.0.1"),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ended.returncode != 0
    assert "faultlabel user add" in ended.stderr
    assert "Traceback" not in ended.stderr
