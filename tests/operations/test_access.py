"""The gate and the login, on a bare Dash app. test_routes.py walks the real one."""

import getpass
import io
import time
from functools import partial

import pytest
from dash import Dash, html
from werkzeug.security import generate_password_hash

from faultlabel.cli import main
from faultlabel.config import Config
from faultlabel.web.access.gate import current_author, protect, signed_in
from faultlabel.workspace.accounts import SESSION_SECONDS, Accounts

pytestmark = pytest.mark.slow

PASSWORD = "correct hörse"
ELSEWHERE = {"REMOTE_ADDR": "192.0.2.7"}  # only a field of a mock request


def client_of(workspace, **settings):
    app = Dash(__name__)
    app.layout = html.Div()
    app.server.add_url_rule(
        "/api/me", "me", lambda: [current_author(), signed_in()], methods=["GET", "PUT"]
    )
    protect(app, workspace, Config.from_environment(workspace=workspace.root, **settings))
    return app.server.test_client()


@pytest.fixture
def accounts(workspace):
    accounts = Accounts(workspace.database)
    accounts.add("Night Shift", PASSWORD)
    return accounts


@pytest.fixture
def client(workspace):
    return client_of(workspace)


def sign_in(client, name="Night Shift", password=PASSWORD, **fields):
    return client.post("/login", data={"name": name, "password": password, **fields})


def later(monkeypatch, seconds):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + seconds)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1:8050", "[::1]:8050", "LOCALHOST:1"])
def test_this_machine_needs_no_login(client, host):
    assert client.get("/api/me", headers={"Host": host}).json == [getpass.getuser(), False]


@pytest.mark.parametrize(
    "request_from",
    [
        {"environ_base": ELSEWHERE},
        {"environ_base": {"REMOTE_ADDR": ""}},  # a Unix socket
        {"headers": {"X-Forwarded-For": "127.0.0.1"}},
        {"headers": {"Forwarded": "for=192.0.2.7"}},
        {"headers": {"Host": "labels.example"}},
        {"headers": {"Host": "localhost.example"}},
        {"headers": {"Host": "a.example@localhost"}},
        {"headers": {"Host": "0.0.0.0"}},
    ],
)
def test_without_accounts_nobody_else_is_served(workspace, request_from):
    client = client_of(workspace, host="0.0.0.0", allowed_hosts=("labels.example",))
    for path in ("/", "/api/me", "/login", "/health"):
        response = client.get(path, **request_from)
        assert response.status_code == 403
        assert "faultlabel user add" in response.text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost"}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_another_page_cannot_drive_the_server(client, headers, status):
    assert client.put("/api/me", headers=headers).status_code == status
    assert client.get("/api/me", headers=headers).status_code == status


def test_a_link_from_another_site_opens(client):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert client.get("/", headers=link).status_code == 200
    assert client.put("/api/me", headers=link).status_code == 403


@pytest.mark.parametrize(
    ("host", "status"),
    [("labels.example:8050", 200), ("192.0.2.1:8050", 200), ("other.example", 403)],
)
def test_with_accounts_the_server_answers_to_its_own_names(workspace, accounts, host, status):
    client = client_of(workspace, allowed_hosts=("labels.example",))
    response = client.get("/login", headers={"Host": host}, environ_base=ELSEWHERE)
    assert response.status_code == status


def test_the_policy_allows_no_script_but_ours(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    own, *hashes = rules["script-src"].split()
    assert own == rules["default-src"] == "'self'"
    assert {source[:8] for source in hashes} == {"'sha256-"}
    assert rules["frame-ancestors"] == "'none'"


def test_an_enormous_callback_is_refused_unread(client):
    length = {"CONTENT_LENGTH": str(1 << 30)}
    response = client.post("/_dash-update-component", json={}, environ_overrides=length)
    assert response.status_code == 413


def test_signing_in_leads_back_to_the_page_and_names_the_author(client, accounts):
    assert client.get("/runs/1?state=2").location == "/login?next=%2Fruns%2F1%3Fstate%3D2"
    assert client.get("/api/me").status_code == 401
    response = sign_in(client, " night  shift", "correct ho\u0308rse", next="/runs/1?state=2")
    assert response.location == "/runs/1?state=2"
    assert "HttpOnly" in response.headers["Set-Cookie"]
    assert "SameSite=Lax" in response.headers["Set-Cookie"]
    assert client.get("/api/me").json == ["Night Shift", True]


def test_behind_an_https_proxy_the_cookie_is_secure(workspace, accounts):
    response = client_of(workspace, allowed_hosts=("labels.example",)).post(
        "/login",
        data={"name": "Night Shift", "password": PASSWORD},
        headers={"Origin": "https://labels.example"},
    )
    assert "Secure" in response.headers["Set-Cookie"]


def test_the_login_leads_to_no_other_site(client, accounts):
    for target in ("//other.example", "https://other.example", "/\\other.example", "/\t/a", ""):
        assert 'name="next" value="/"' in client.get("/login", query_string={"next": target}).text
    assert sign_in(client, next="//other.example").location == "/"


def test_a_wrong_name_looks_like_a_wrong_password_and_stays_text(client, accounts):
    wrong = [sign_in(client, password="wrong"), sign_in(client, '"><b>{{ 7*7 }}')]
    assert [response.status_code for response in wrong] == [401, 401]
    assert all("The name or the password is wrong." in response.text for response in wrong)
    assert "&#34;&gt;&lt;b&gt;{{ 7*7 }}" in wrong[1].text
    assert client.get("/api/me").status_code == 401


def test_guessing_is_slowed_in_every_process(workspace, client, accounts, monkeypatch):
    later(monkeypatch, 0)
    assert [sign_in(client, password="wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(client_of(workspace)).headers["Retry-After"] == "4"
    later(monkeypatch, 4)
    assert sign_in(client, password="wrong").status_code == 401
    assert sign_in(client).headers["Retry-After"] == "8"
    later(monkeypatch, 8)
    assert sign_in(client).status_code == 303


@pytest.fixture
def quick_hashes(monkeypatch):
    cheap = partial(generate_password_hash, method="pbkdf2:sha256:1")
    monkeypatch.setattr("faultlabel.workspace.accounts.generate_password_hash", cheap)
    later(monkeypatch, 0)


def guess_thirty_names(client):
    assert {sign_in(client, f"guess {number}").status_code for number in range(30)} == {401}


@pytest.mark.parametrize(
    ("proxies", "peer", "chain", "told_apart"),
    [
        ("", "127.0.0.1", "192.0.2.{}", True),
        ("", "", "[2001:db8::{}]:4711", True),  # a Unix socket
        ("198.51.100.0/24", "::ffff:198.51.100.1", "192.0.2.{}:4711, 198.51.100.2", True),
        ("", "198.51.100.1", "192.0.2.{}", False),  # no proxy of ours
        ("", "127.0.0.1", "192.0.2.{}, 203.0.113.1", False),  # written by the client
        ("", "127.0.0.1", "192.0.2.{}, unknown", False),
        ("none", "127.0.0.1", "192.0.2.{}", False),
    ],
)
def test_only_a_trusted_proxy_says_who_is_guessing(
    quick_hashes, workspace, accounts, monkeypatch, proxies, peer, chain, told_apart
):
    monkeypatch.setenv("FAULTLABEL_PROXIES", proxies)
    client = client_of(workspace)
    client.environ_base |= {"REMOTE_ADDR": peer, "HTTP_X_FORWARDED_FOR": chain.format(1)}
    guess_thirty_names(client)
    assert sign_in(client).status_code == 429
    client.environ_base["HTTP_X_FORWARDED_FOR"] = chain.format(2)
    assert sign_in(client).status_code == (303 if told_apart else 429)


def test_a_right_password_does_not_renew_the_wait(quick_hashes, client, accounts, monkeypatch):
    guess_thirty_names(client)
    later(monkeypatch, 4)
    assert [sign_in(client).status_code for _ in range(3)] == [303] * 3
    assert [sign_in(client, "another guess").status_code for _ in range(2)] == [401, 429]


def test_typos_that_are_put_right_do_not_add_up(quick_hashes, client, accounts):
    for _ in range(20):
        answers = [sign_in(client, password=word) for word in ("typo", "tpyo", PASSWORD)]
        assert [answer.status_code for answer in answers] == [401, 401, 303]


@pytest.mark.parametrize("ending", ["logout", "password", "removal", "expiry"])
def test_a_copy_of_the_cookie_ends_with_its_session(workspace, accounts, monkeypatch, ending):
    accounts.add("Day Shift", PASSWORD)
    client, restarted = client_of(workspace), client_of(workspace)
    cookie = sign_in(client).headers["Set-Cookie"].partition(";")[0]
    restarted.set_cookie(*cookie.split("=", 1))
    assert restarted.get("/api/me").status_code == 200
    {
        "logout": lambda: client.post("/logout"),
        "password": lambda: accounts.set_password("Night Shift", "another one"),
        "removal": lambda: accounts.remove("Night Shift"),
        "expiry": lambda: later(monkeypatch, SESSION_SECONDS + 1),
    }[ending]()
    assert restarted.get("/api/me").status_code == 401


def test_health_needs_no_login_and_tells_no_secret(client, accounts):
    assert client.get("/health").json == {"status": "ok", "queue": True, "worker": False}


def test_accounts_from_the_command_line(workspace, client, monkeypatch, capsys):
    def user(*words, password=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        code = main(["user", *words, "--workspace", str(workspace.root)])
        return code, "".join(capsys.readouterr())

    assert user("add", "Night Shift")[0] == 0
    assert client.get("/api/me").status_code == 401, "a running server asks for it at once"
    assert "already an account" in user("add", "NIGHT SHIFT")[1]
    assert "8 characters" in user("add", "Day Shift", password="short")[1]
    assert "printable" in user("add", "a\x1bb")[1]
    assert "no account" in user("remove", "Day Shift")[1]
    assert user("list") == (0, "Night Shift\n")
    assert user("password", "night shift", password="another one")[0] == 0
    assert sign_in(client, password="another one").status_code == 303
    assert not any(b"another one" in path.read_bytes() for path in workspace.root.glob("*.sqlite*"))
    assert "no login" in user("remove", "Night Shift")[1]
