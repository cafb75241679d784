// Holds the labelling screen's view, mirrors it in the URL, and tells the panels that it changed.
"use strict";

(function (app) {
  const POLL_MS = 3000;
  let view = null;
  let revision = null;
  let drawn = {}; // for each panel, what it was last drawn from
  let resizing = null;
  let naming = false;

  const byId = (id) => document.getElementById(id);
  const isOpen = () => Boolean(view) && byId("screen")?.dataset.run === view.run;
  const holds = (condition) => {
    const [name, value] = condition.split("=");
    return String(view[name]) === value;
  };

  function timelineSize() {
    const box = byId("timeline-box");
    if (!box.clientWidth) return {}; // on another tab
    return { width: Math.max(box.clientWidth, 300), height: Math.max(box.clientHeight, 160) };
  }

  function refreshIfResized() {
    clearTimeout(resizing);
    resizing = setTimeout(() => {
      if (!isOpen()) return;
      const { width = view.width, height = view.height } = timelineSize();
      if (width !== view.width || height !== view.height) app.send({ type: "refresh" });
    }, 80);
  }

  function markElements() {
    for (const part of document.querySelectorAll("#screen [data-when]")) {
      part.hidden = !holds(part.dataset.when);
    }
    for (const part of document.querySelectorAll("#screen [data-on]")) {
      const pressed = String(holds(part.dataset.on));
      if (part.ariaPressed !== pressed) part.ariaPressed = pressed;
    }
    filterStates();
  }

  function filterStates() {
    const words = byId("state-filter").value.toLowerCase().split(/\s+/);
    for (const state of document.querySelectorAll("#states .state")) {
      const text = `${state.parentNode.firstChild.textContent} ${state.title} ${state.dataset.words ?? ""}`.toLowerCase();
      state.hidden = !words.every((word) => text.includes(word));
    }
  }
  document.addEventListener("input", (event) => event.target.id === "state-filter" && filterStates());
  document.addEventListener("keydown", (event) => {
    if (event.target.id !== "state-filter" || !["Enter", "Escape"].includes(event.key)) return;
    event.stopImmediatePropagation();
    if (event.key === "Enter") document.querySelector("#states .state:not([hidden])")?.click();
    app.leaveField(event.target);
  });

  function show(screen) {
    if (!isOpen() || screen.view.run !== view.run) return;
    const before = view;
    if (screen.revision !== revision && byId("hotspots-pane").querySelector(".ag-row")) {
      window.dash_ag_grid.getApi("hotspot-grid").refreshInfiniteCache();
    }
    // Back returns to the last tab or time range, but not through every zoom and click.
    const stays = ["tab", "since", "until"].every((name) => screen.view[name] === view[name]);
    history[stays ? "replaceState" : "pushState"](history.state, "", screen.url);
    ({ view, revision, naming } = screen);
    byId("editor").hidden = view.state < 0;
    app.editor.show(screen.label);
    byId("screen").dataset.room = view.room;
    for (const [id, drawing] of Object.entries(screen.drawings)) app.draw(byId(id), drawing);
    markElements();
    app.timeline.show(screen);
    app.fleet.show(screen, before);
    if (view.state !== before.state) {
      document.querySelector(`[data-on="state=${view.state}"]`)?.scrollIntoView({ block: "nearest" });
    }
    for (const [panel, source] of Object.entries(screen.panels)) {
      const stale = drawn[panel] !== source && !screen.drawings[panel];
      if (stale) app.setProps(`${panel}-view`, { data: { ...view, source, asked: Date.now() } });
      drawn[panel] = source;
    }
  }

  app.openScreen = function (start) {
    if (byId("screen")?.dataset.run !== start.view.run || !byId("editor") || !byId("state-filter")) {
      const isComing = location.pathname.endsWith(start.view.run) || byId("screen")?.dataset.run === start.view.run;
      if (isComing) setTimeout(() => app.openScreen(start), 15);
      return;
    }
    view = start.view;
    drawn = {};
    app.keys = start.keys;
    markElements();
    app.editor.mount(byId("editor"));
    new ResizeObserver(refreshIfResized).observe(byId("timeline-box"));
    new MutationObserver(markElements).observe(byId("states"), { childList: true, subtree: true });
    app.enqueue(() => document.fonts.load("11px Inter").catch(() => {})); // names are fitted in it
    app.send({ type: "open_screen" });
  };

  window.addEventListener("popstate", () => {
    if (isOpen() && location.pathname.endsWith(view.run)) setTimeout(app.redraw);
  });

  // Shows what other people change.
  setInterval(async () => {
    if (!isOpen() || document.hidden || app.waiting) return;
    const run = await app.request("GET", `/api/runs/${view.run}`).catch(() => null);
    if (!run || !isOpen()) return;
    // Dash drops a request for a panel that it has not mounted yet.
    const isBlank = !byId("states").firstChild && !document.querySelector("[data-dash-is-loading=true]");
    if (isBlank) drawn = {};
    if (isBlank || run.revision !== revision) app.send({ type: "refresh" });
  }, POLL_MS);

  app.screen = {
    isOpen,
    show,
    acceptAsksForName: () => naming,
    asShown: () =>
      isOpen() ? { view: { ...view, ...timelineSize(), dark: app.isDark() }, drawn } : {},
  };
})(window.faultlabel);
