// The labelling screen's keys. The table of them is in web/screen/keys.py.
"use strict";

(function (app) {
  const NAMES = { ArrowDown: "↓", ArrowUp: "↑", ArrowLeft: "←", ArrowRight: "→", "=": "+" };
  const OPENS_A_FIELD = ["next_unnamed", "edit_name", "edit_note", "search", "move", "merge", "choose_range"];
  const FIELDS = "input, textarea";

  function keyName(event) {
    const command = (event.ctrlKey || event.metaKey) && !event.altKey; // both: AltGr
    if (!command) return event.altKey && !event.ctrlKey ? "" : NAMES[event.key] || event.key;
    const key = event.key.toLowerCase();
    return `Ctrl+${key === "z" && event.shiftKey ? "y" : key}`;
  }

  document.addEventListener("keydown", (event) => {
    const target = event.target;
    if (!app.screen.isOpen() || document.querySelector("dialog[open]")) return;
    if (target.closest?.(FIELDS)) return;
    if (event.key === "Enter" && (target.closest?.("button, a, summary") || app.activate(target))) return;
    if (event.key.startsWith("Arrow") && target.closest?.(".grid")) return;
    if (event.key === "Escape") return target.blur?.();
    const action = app.keys[keyName(event)];
    if (!action) return;
    event.preventDefault();
    if (event.repeat && app.waiting) return;
    const naming = action.type === "accept" && app.screen.acceptAsksForName();
    app.sendInTurn(action, naming || OPENS_A_FIELD.includes(action.type));
  });
})(window.faultlabel);
