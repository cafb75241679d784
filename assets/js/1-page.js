// What every page needs: the theme, messages, and a queue that sends actions one at a time.
// Users' text only ever reaches the page as text nodes.
"use strict";

window.faultlabel = window.faultlabel || {};
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.faultlabel = window.faultlabel;

(function (app) {
  const root = document.documentElement;
  const systemDark = window.matchMedia("(prefers-color-scheme: dark)");
  let queue = Promise.resolve();

  app.waiting = 0;
  app.local = {}; // actions that need no server, by type
  app.setProps = (id, props) => window.dash_clientside.set_props(id, props);

  app.element = function (tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children.filter(Boolean));
    return element;
  };

  // Chromium goes on putting composed text where the caret was, even without the focus.
  app.leaveField = function (field) {
    field.blur();
    getSelection().removeAllRanges();
  };

  const busy = app.element("div", { id: "busy" });

  function applyTheme() {
    root.dataset.theme = localStorage.getItem("theme") || (systemDark.matches ? "dark" : "light");
    if (app.screen?.isOpen()) app.send({ type: "refresh" });
  }
  app.isDark = () => root.dataset.theme === "dark";
  app.local.theme = () => {
    localStorage.setItem("theme", app.isDark() ? "light" : "dark");
    applyTheme();
  };
  systemDark.addEventListener("change", applyTheme);
  applyTheme();

  app.toast = function (text, tone = "") {
    if (!text) return;
    document.querySelector(".toast")?.remove();
    const toast = app.element("div", { className: `toast ${tone}`, role: "status" }, text);
    toast.addEventListener("click", () => toast.remove());
    document.body.append(toast);
    setTimeout(() => toast.remove(), tone ? 10000 : 3500);
  };
  app.showProblem = (problem) => app.toast(problem?.text, "error");

  // Rejects with an error that has the response's `status` and `body`, or neither if none came.
  app.request = async function (method, path, body) {
    let response;
    try {
      response = await fetch(path, {
        method,
        headers: { "Content-Type": "application/json" },
        body: body && JSON.stringify(body),
        keepalive: method === "PUT", // a label is saved even if the tab closes
      });
    } catch {
      throw new Error("faultlabel does not answer. Check that it is still running.");
    }
    const content = await response.json().catch(() => ({}));
    if (response.ok) return content;
    const text =
      response.status === 401
        ? "You are signed out. Sign in again in another tab, and nothing is lost."
        : content.error || `The server answered with error ${response.status}.`;
    throw Object.assign(new Error(text), { status: response.status, body: content });
  };

  // In order, so that quick keys act on the state that the key before them selected.
  app.enqueue = function (job) {
    if (!app.waiting++) document.body.append(busy);
    queue = queue
      .then(job)
      .catch((error) => app.toast(error.message, "error"))
      .finally(() => --app.waiting || busy.remove());
    return queue;
  };

  app.go = (href) => app.setProps("url", { href });
  app.local.go = ({ href }) => app.go(href);
  app.redraw = () => app.setProps("redraw", { data: Date.now() });

  // Resolves to whether the action has opened a field or a dialog.
  app.send = function (action) {
    if (app.local[action.type]) return app.local[action.type](action);
    if (action.type !== "refresh") app.editor.save();
    return app.enqueue(async () => {
      const reply = await app.request("POST", "/api/actions", { action, ...app.screen.asShown() });
      await app.typingPaused();
      if (reply.screen) app.screen.show(reply.screen);
      app.toast(reply.toast);
      if (reply.edit_name) app.editor.focus("name");
      if (reply.ask) app.ask(reply.ask);
      if (reply.go) app.go(reply.go);
      else if (reply.redraw) app.redraw();
      return Boolean(reply.edit_name || reply.ask);
    });
  };

  app.select = function (target) {
    if (typeof target === "string" && /^(state|row|timeline):/.test(target)) {
      app.send({ type: "select", target });
    }
  };
  app.figureClicked = function () {
    const clicks = window.dash_clientside.callback_context.triggered;
    if (clicks.length === 1) app.select([clicks[0].value?.points?.[0]?.customdata].flat()[0]);
  };

  // Gives whether the element is one that does something.
  app.activate = function (element) {
    const doer = element.closest?.("[data-do]");
    const row = element.closest?.(".ag-row[row-id]");
    if (doer) app.send(JSON.parse(doer.dataset.do));
    else if (row) app.select(row.getAttribute("row-id").split("|")[1]);
    return Boolean(doer || row);
  };
  document.addEventListener("click", (event) => {
    // After a click, the keys belong to the screen again and not to the button.
    if (app.activate(event.target) && event.detail) document.activeElement?.blur();
  });

  app.local.mute = ({ name }) => {
    const field = { setting: "mute" };
    const muted = window.dash_component_api.getLayout(field).props.value || [];
    app.setProps(field, { value: [...new Set([...muted, name])] });
  };
  app.local.sign_out = () => fetch("/logout", { method: "POST" }).then(() => location.assign("/"));
})(window.faultlabel);
