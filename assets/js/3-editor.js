// The name, kind and note of the selected state. These fields are not redrawn by callbacks,
// so nothing that is being typed can be lost to a slow reply.
"use strict";

(function (app) {
  const { element } = app;
  const KINDS = ["fault", "normal", "maintenance"];
  const RETRY_MS = 2000;
  let fields = null; // the inputs, by name
  let seen = null; // the run, the state, and its label as the fields last had it
  let kindButtons, suggestions, status;
  let unsaved = 0;

  function say(text, tone = "") {
    status.textContent = text;
    status.className = `save-status ${tone}`;
  }

  function mount(box) {
    fields = {
      name: element("input", {
        id: "state-name",
        placeholder: "Name this state",
        ariaLabel: "Name of the state",
        maxLength: 200,
        autocomplete: "off",
      }),
      note: element("textarea", {
        id: "state-note",
        placeholder: "Note",
        ariaLabel: "Note on the state",
        maxLength: 10000,
        rows: 1,
      }),
    };
    suggestions = element("datalist", { id: "earlier-names" });
    fields.name.setAttribute("list", suggestions.id);
    status = element("span", { id: "save-status", className: "save-status", role: "status" });
    kindButtons = KINDS.map((kind, at) => {
      const button = element("button", { value: kind, title: `Key ${at + 1}` }, kind);
      button.dataset.do = JSON.stringify({ type: "kind", kind });
      return button;
    });
    const kinds = element("div", { className: "segmented", role: "group" }, ...kindButtons);
    const row = element("div", { className: "row" }, kinds, status);
    box.replaceChildren(fields.name, suggestions, row, fields.note);
    seen = null;

    for (const field of Object.values(fields)) {
      field.addEventListener("blur", save);
      field.addEventListener("input", () => say(field === fields.name ? "Enter saves" : "Esc saves"));
      field.addEventListener("keydown", (event) => {
        const entered = event.key === "Enter" && field === fields.name;
        if (event.isComposing || (event.key !== "Escape" && !entered)) return;
        if (!entered && field === fields.name) field.value = seen.name;
        event.stopPropagation();
        say("");
        app.leaveField(field);
        if (entered) app.send({ type: "named" });
      });
    }
  }

  function show(label) {
    const moved = seen?.state !== label.state;
    if (moved) {
      save();
      seen = { ...label };
      if (!unsaved) say("");
    }
    for (const [name, field] of Object.entries(fields)) {
      // A field being edited keeps its text and what it started from: saving finds the conflict.
      if (moved || (field.value === seen[name] && !unsaved)) {
        seen[name] = label[name];
        if (field.value !== label[name]) field.value = label[name];
      }
    }
    seen.kind = label.kind;
    seen.awaiting_kind = label.awaiting_kind;
    kindButtons.forEach((button) => (button.ariaPressed = button.value === label.kind));
    if (String(label.earlier) !== String([...suggestions.options].map((option) => option.value))) {
      suggestions.replaceChildren(...label.earlier.map((value) => element("option", { value })));
    }
  }

  function save() {
    if (!seen) return;
    const changed = {};
    for (const [name, field] of Object.entries(fields)) {
      if (field.value !== seen[name]) changed[name] = field.value;
    }
    if (Object.keys(changed).length) write(seen, changed);
  }

  function write(label, changed, before = label) {
    const was = Object.fromEntries(Object.keys(changed).map((name) => [name, before[name]]));
    Object.assign(label, changed);
    unsaved++;
    say("Saving…");
    app.enqueue(() => put(label, changed, was).finally(() => unsaved--));
    app.send({ type: "refresh" });
  }

  // Tries until the server has an answer, so that a restart or a full disk loses nothing.
  async function put(label, changed, was) {
    const path = `/api/runs/${label.run}/states/${label.state}/label`;
    for (;;) {
      try {
        await app.request("PUT", path, { fields: changed, seen: was });
        return say("Saved", "good");
      } catch (error) {
        say("Not saved", "bad");
        if (error.status === 409) return resolveConflict(label, changed, was, error.body);
        if (error.status === 400 || error.status === 404) {
          throw new Error(`${error.message} Not saved: ${Object.values(changed).join(", ")}`);
        }
        app.toast(`${error.message} Your text is kept, and saved as soon as possible.`, "error");
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  function resolveConflict(label, changed, was, { field, theirs, author }) {
    const { [field]: mine, ...rest } = changed;
    const keep = (values) => () => write(label, values, { ...was, [field]: theirs });
    app.ask({
      title: `State ${label.state} was changed meanwhile`,
      text: `${author} changed its ${field} while you were editing. Which should stand?`,
      required: true,
      options: [
        { label: "Keep theirs", detail: theirs || "(empty)", run: keep(rest) },
        { label: "Use mine", detail: mine || "(empty)", run: keep(changed) },
      ],
    });
  }

  function focus(name) {
    fields[name].focus();
    if (name === "name") fields.name.select();
  }

  // These wait their turn, so that they reach the state which the keys before them selected.
  app.local.kind = ({ kind, keyed }) =>
    app.enqueue(() => {
      const state = keyed && seen.awaiting_kind; // the review has moved on from the one just named
      seen.awaiting_kind = 0;
      if (state) write({ run: seen.run, state, kind: "" }, { kind });
      else if (seen.state > 0) write(seen, { kind: seen.kind === kind ? "" : kind });
    });
  app.local.edit_note = () =>
    app.enqueue(async () => {
      await app.typingPaused();
      focus("note");
      return document.activeElement === fields.note; // unknown segments have none
    });

  window.addEventListener("beforeunload", (event) => {
    save();
    if (unsaved) event.preventDefault();
  });

  app.editor = { mount, show, save, focus };
})(window.faultlabel);
