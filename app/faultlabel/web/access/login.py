"""Signing in and out. The page needs no other file, since all others are behind it."""

import hashlib
import logging
import re

from flask import Flask, Response, redirect, render_template_string, request, session
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue

from faultlabel.config import Config
from faultlabel.dictionary.colours import PALETTE
from faultlabel.web.access.origins import client_address
from faultlabel.web.ui.style import DARK, FONT, LIGHT
from faultlabel.workspace.accounts import (
    SESSION_SECONDS,
    Accounts,
    TooManyGuessesError,
    WrongPasswordError,
)
from faultlabel.workspace.database import StorageError

log = logging.getLogger(__name__)
_LONGEST_FORM = 10_000

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sign in · faultlabel</title>
<link rel="icon" href="data:,">
<style>
  {% macro colours(theme) -%}
    --text: {{ theme.text }}; --muted: {{ theme.muted }}; --line: {{ theme.grid }};
    --surface: {{ theme.surface }}; --accent: {{ theme.accent }};
  {%- endmacro %}
  :root { color-scheme: light dark; {{ colours(light) }} --page: #F4F6F9; --danger: #B42318; }
  @media (prefers-color-scheme: dark) {
    :root { {{ colours(dark) }} --page: #0F1319; --danger: #FF9B91; }
  }
  * { box-sizing: border-box; }
  body { margin: 0; min-height: 100vh; display: grid; place-items: center; padding: 16px;
    background: var(--page); color: var(--text); font: 14px/1.5 {{ font | safe }}; }
  form { width: min(380px, 100%); padding: 32px; background: var(--surface);
    border: 1px solid var(--line); border-radius: 14px; box-shadow: 0 12px 40px #0000001a; }
  .segments { display: flex; gap: 3px; height: 10px; margin-bottom: 24px; }
  .segments i { border-radius: 3px; }
  h1 { margin: 0; font-size: 22px; letter-spacing: -0.01em; }
  p { margin: 4px 0 0; color: var(--muted); }
  label { display: block; margin-top: 18px; font-weight: 600; }
  input, button { width: 100%; height: 40px; border-radius: 8px; font: inherit; }
  input { margin-top: 6px; padding: 0 12px; font-weight: 400; color: inherit; background: none;
    border: 1px solid color-mix(in srgb, var(--muted) 60%, var(--surface)); }
  button { margin-top: 24px; border: 0; font-weight: 600; cursor: pointer;
    color: var(--surface); background: var(--accent); }
  button:hover { filter: brightness(1.08); }
  :focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
  [role=alert] { margin-top: 18px; padding: 9px 12px; border-radius: 8px; color: var(--danger);
    background: color-mix(in srgb, var(--danger) 11%, var(--surface)); }
  small { display: block; margin-top: 18px; color: var(--muted); text-align: center; }
</style>
<form method="post" action="/login">
  <div class="segments" aria-hidden="true">
    {%- for state, length in [(0, 5), (1, 2), (0, 3), (2, 6), (3, 1), (0, 4), (4, 2)] -%}
      <i style="flex: {{ length }}; background: {{ palette[state] }}"></i>
    {%- endfor -%}
  </div>
  <h1>Sign in to faultlabel</h1>
  <p>Your labels are saved under your name.</p>
  {% if error %}<p role="alert">{{ error }}</p>{% endif %}
  <input type="hidden" name="next" value="{{ target }}">
  <label>Name
    <input name="name" value="{{ name }}" autocomplete="username" autocapitalize="none"
      spellcheck="false" required {{ "" if name else "autofocus" }}></label>
  <label>Password
    <input name="password" type="password" autocomplete="current-password" required
      {{ "autofocus" if name else "" }}></label>
  <button>Sign in</button>
  <small>No account or password? Ask whoever runs this server.</small>
</form>
</html>"""


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """Over HTTPS only, if that is how the browser came, perhaps through a proxy."""
        return request.is_secure or request.headers.get("Origin", "").startswith("https://")


def add_login(server: Flask, accounts: Accounts, config: Config, secret: str) -> None:
    server.secret_key = secret
    server.session_interface = _Cookies()
    server.config.update(
        # Cookies ignore ports, so two servers on one machine need two names.
        SESSION_COOKIE_NAME=f"faultlabel-{hashlib.sha256(secret.encode()).hexdigest()[:6]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=SESSION_SECONDS,
    )

    @server.route("/login", methods=["GET", "POST"])
    def login() -> ResponseReturnValue:
        request.max_content_length = _LONGEST_FORM
        if not accounts.exist():
            return redirect("/")
        if request.method != "POST":
            return _page()
        name, password = request.form.get("name", ""), request.form.get("password", "")
        address = client_address(request, config)
        try:
            session["token"] = accounts.sign_in(name, password, address)
        except WrongPasswordError as error:
            log.warning("A sign-in from %s failed.", address)
            return _page(str(error)), 401
        except TooManyGuessesError as error:
            return _page(str(error)), 429, {"Retry-After": str(error.seconds)}
        except StorageError as error:
            return _page(str(error)), 503
        session.permanent = True
        log.info("%s signed in from %s.", accounts.find(name), address)
        return redirect(_target(), 303)

    @server.post("/logout")
    def logout() -> ResponseReturnValue:
        if token := session.pop("token", None):
            accounts.sign_out(token)
        return redirect("/login", 303)


def _page(error: str = "") -> Response:
    values = {"error": error, "name": request.form.get("name", ""), "target": _target()}
    looks = {"light": LIGHT, "dark": DARK, "font": FONT, "palette": PALETTE}
    return Response(render_template_string(_PAGE, **values, **looks))


def _target() -> str:
    """Where to go after signing in: only ever a page of this server."""
    target = request.values.get("next", "")
    return target if re.fullmatch(r"/(?!/)[^\\\x00-\x1f\x7f]*", target) else "/"
