// A quick typist starts on a name before the server has said whose it is. A hidden field takes
// that text, pasted and composed text too, and the keys that follow wait until it has arrived.
"use strict";

(function (app) {
  const ENDINGS = ["Enter", "Escape"];
  const ARROWS = ["ArrowUp", "ArrowDown"]; // they choose in a dialog
  const steps = []; // each an action and, if that opens a field, what was typed for it
  let composing = false;

  function catchTyping(manyLines) {
    const box = app.element("textarea", { className: "typed-ahead", ariaLabel: "Your text" });
    Object.assign(box.style, { position: "fixed", top: 0, left: 0, opacity: 0, pointerEvents: "none" });
    const typed = { box, parts: [], ended: false };
    box.addEventListener("keydown", (event) => {
      const { key } = event;
      if (event.isComposing) return;
      if (key === "Tab") event.preventDefault();
      if (manyLines ? key !== "Escape" : ![...ENDINGS, ...ARROWS].includes(key)) return;
      event.preventDefault();
      typed.parts.push({ text: box.value, key });
      box.value = "";
      typed.ended = ENDINGS.includes(key);
      if (typed.ended) app.leaveField(box);
    });
    document.body.append(box);
    box.focus();
    return typed;
  }

  function handOver({ box, parts }, opened) {
    parts.push({ text: box.value });
    box.remove();
    if (!opened) {
      const unused = parts.map((part) => part.text).join("");
      return unused && app.toast(`There was nothing to type into. Not used: ${unused}`, "error");
    }
    for (const { text, key } of parts) {
      const target = document.activeElement;
      if (text && target.setRangeText) {
        const fitting = target.matches("input") ? text.replace(/\s*\n\s*/g, " ") : text;
        target.setRangeText(fitting, target.selectionStart, target.selectionEnd, "end");
        target.dispatchEvent(new Event("input", { bubbles: true }));
      }
      // A browser does nothing of its own for a key that a script presses.
      const dialog = target.closest("dialog");
      if (key === "Escape" && dialog) dialog.close();
      else if (key === "Enter" && target.matches("button")) target.click();
      else if (key) target.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    }
  }

  async function work() {
    for (; steps.length; steps.shift()) {
      const { action, typed } = steps[0];
      const opened = app.send(action);
      if (!typed) continue;
      handOver(typed, await opened);
      steps.findLast((step) => step.typed && !step.typed.ended)?.typed.box.focus();
    }
  }

  app.sendInTurn = function (action, opensField) {
    const typed = opensField && catchTyping(action.type === "edit_note");
    if (steps.push({ action, typed }) === 1) work();
  };

  // Moving the focus would cut off a word that an input method is still composing.
  app.typingPaused = async function () {
    while (composing && document.activeElement.matches(".typed-ahead")) {
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
  };
  document.addEventListener("compositionstart", () => (composing = true));
  document.addEventListener("compositionend", () => (composing = false));
})(window.faultlabel);
