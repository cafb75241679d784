// The labelling screen's keys. The table of them is in web/screen/keys.py.
"use strict";

(function (app) {
  const NAMES = { ArrowDown: "↓", ArrowUp: "↑", ArrowLeft: "←", ArrowRight: "→", "=": "+" };
  const OPENS_A_FIELD = ["next_unnamed", "edit_name", "edit_note", "search", "move", "merge"];
  const FIELDS = "input, textarea";
  let typedAhead = null;

  function keyName(event) {
    const command = (event.ctrlKey || event.metaKey) && !event.altKey; // both: AltGr
    if (!command) return event.altKey && !event.ctrlKey ? "" : NAMES[event.key] || event.key;
    const key = event.key.toLowerCase();
    return `Ctrl+${key === "z" && event.shiftKey ? "y" : key}`;
  }

  // A quick typist starts on the name before its field has the focus. Those are not commands.
  async function sendAndTypeAhead(action) {
    typedAhead = [];
    await app.send(action);
    const keys = typedAhead;
    typedAhead = null;
    if (document.activeElement.matches(FIELDS)) keys.forEach(replay);
  }

  function replay(key) {
    const target = document.activeElement;
    if (target.matches(FIELDS) && key.length === 1) {
      target.setRangeText(key, target.selectionStart, target.selectionEnd, "end");
      target.dispatchEvent(new Event("input", { bubbles: true }));
    } else if (target.matches(FIELDS) && key === "Backspace") {
      target.value = target.value.slice(0, -1);
    } else {
      target.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    }
  }

  document.addEventListener("keydown", (event) => {
    const target = event.target;
    if (!app.screen.isOpen() || document.querySelector("dialog[open]")) return;
    if (target.closest?.(FIELDS)) return;
    if (typedAhead) {
      typedAhead.push(event.key);
      return event.preventDefault();
    }
    if (event.key === "Enter" && (target.closest?.("button, a, summary") || app.activate(target))) return;
    if (event.key.startsWith("Arrow") && target.closest?.(".grid")) return;
    if (event.key === "Escape") return target.blur?.();
    const action = app.keys[keyName(event)];
    if (!action) return;
    event.preventDefault();
    if (event.repeat && app.waiting) return;
    if (OPENS_A_FIELD.includes(action.type)) sendAndTypeAhead(action);
    else app.send(action);
  });
})(window.faultlabel);
