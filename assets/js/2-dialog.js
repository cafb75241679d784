// Shows the server's questions: see `Ask` in web/replies.py.
"use strict";

(function (app) {
  const { element } = app;
  const MOST_SHOWN = 200;

  function control(option, className, choose) {
    const swatch = option.colour && element("span", { className: "swatch" });
    if (swatch) swatch.style.background = option.colour;
    const made = element(
      option.href ? "a" : "button",
      option.href ? { className, href: option.href, download: "" } : { className, type: "button" },
      swatch,
      element("span", { className: "label" }, option.label),
      option.detail && element("span", { className: "detail" }, option.detail),
    );
    made.addEventListener("click", () => choose(option));
    return made;
  }

  function tickBox(option) {
    const box = element("input", { type: "checkbox", checked: option.ticked });
    box.addEventListener("change", () => (option.ticked = box.checked));
    const label = element("span", { className: "label" }, option.label);
    const detail = element("span", { className: "detail" }, option.detail);
    return element("label", { className: "option", title: option.label }, box, label, detail);
  }

  // A number finds the state or unit with that number before any that merely contains it.
  function narrowed(options, typed) {
    const text = typed.trim().toLowerCase();
    const found = options.filter((option) => option.label.toLowerCase().includes(text));
    const exact = (option) => option.label.toLowerCase().split(" ").includes(text);
    return [...found.filter(exact), ...found.filter((option) => !exact(option))];
  }

  app.ask = function (ask) {
    document.querySelector("dialog.ask")?.remove();
    const dialog = element("dialog", { className: "ask", ariaLabel: ask.title });
    const field =
      typeof ask.typed === "string" &&
      element("input", { value: ask.typed, placeholder: ask.placeholder, ariaLabel: ask.title });
    const list = element("div", { className: "options" });

    function choose(option) {
      dialog.close();
      if (option.run) option.run();
      else if (option.takes_ticks) {
        const ticked = ask.options.filter((own) => own.ticked).map((own) => own.value);
        app.send({ ...option.do, ticked });
      } else if (option.do) app.send(option.takes_text ? { ...option.do, text: field.value } : option.do);
    }
    function fill() {
      const options = narrowed(ask.options || [], field ? field.value : "").slice(0, MOST_SHOWN);
      list.replaceChildren(...options.map((option) => (option.value ? tickBox : control)(option, "option", choose)));
    }
    const buttons = [...(ask.required ? [] : [{ label: "Close" }]), ...(ask.buttons || [])].map(
      (option) => control(option, `button ${option.look || ""}`, choose),
    );

    dialog.append(element("h2", {}, ask.title));
    if (ask.text) dialog.append(element("p", { className: "hint" }, ask.text));
    if (field) dialog.append(field);
    dialog.append(list, element("footer", {}, ...buttons));
    dialog.addEventListener("close", () => dialog.remove());
    dialog.addEventListener("cancel", (event) => ask.required && event.preventDefault());
    if (field) field.addEventListener("input", fill);
    dialog.addEventListener("keydown", (event) => {
      if (event.isComposing) return; // these keys then choose among an input method's words
      const stops = [field, ...list.children].filter(Boolean);
      const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (by) {
        let at = stops.findIndex((stop) => stop.contains(document.activeElement)) + by;
        if (field && at === 1 && by === 1 && stops.length > 2) at = 2; // Enter takes the first
        (stops[at]?.control || stops[at])?.focus();
      } else if (event.key === "Enter" && event.target === field) {
        (list.firstElementChild || buttons.at(-1)).click();
      } else return;
      event.preventDefault();
    });
    fill();
    document.body.append(dialog);
    dialog.showModal();
    if (field) field.select();
  };

  app.local.help = () => document.getElementById("help").showModal();
  document.addEventListener("click", (event) => {
    if (event.target.id === "close-help") event.target.closest("dialog").close();
  });
})(window.faultlabel);
