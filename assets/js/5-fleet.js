// Paints the fleet (see screen/panels/fleet.py), and gives meaning to the mouse on it.
"use strict";

(function (app) {
  const CLICK_PIXELS = 4;
  const PALE = 70; // of 255: what is no fault, once faults are marked
  let head = null; // the drawing above the bands
  let painted = null; // the cells' states, and each state's name, colour and weight
  let press = null;

  const byId = (id) => document.getElementById(id);
  const plotLeft = () => byId("fleet-box").getBoundingClientRect().left + head.left;
  const position = (x) => Math.min(Math.max((x - plotLeft()) / head.width, 0), 1);
  const onPlot = (event) =>
    head && event.target.closest?.("#fleet-head, #fleet .unit") && event.clientX >= plotLeft() && !event.target.closest("[data-do]");

  function paint(canvas) {
    const bytes = atob(canvas.dataset.cells);
    const cells = new Int16Array(bytes.length / 2);
    for (let at = 0; at < cells.length; at++) cells[at] = bytes.charCodeAt(2 * at) | (bytes.charCodeAt(2 * at + 1) << 8);
    const states = JSON.parse(canvas.dataset.states);
    const inks = {};
    for (const [state, [, colour, strong]] of Object.entries(states)) {
      const levels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      inks[state] = new Uint32Array(new Uint8Array([...levels, strong ? 255 : PALE]).buffer)[0];
    }
    const image = new ImageData(canvas.width, canvas.height);
    const pixels = new Uint32Array(image.data.buffer);
    cells.forEach((state, at) => state && (pixels[at] = inks[state]));
    canvas.getContext("2d").putImageData(image, 0, 0);
    canvas.removeAttribute("data-cells");
    painted = { cells, states, columns: canvas.width };
  }

  // A thin segment is hard to hit, so the cells beside the pointer count too.
  function describe(unit, event) {
    const row = [...unit.parentNode.children].indexOf(unit) - 1;
    const column = Math.floor(position(event.clientX) * painted.columns);
    const near = [0, -1, 1].filter((by) => column + by >= 0 && column + by < painted.columns);
    const state = near.map((by) => painted.cells[row * painted.columns + column + by]).find(Boolean);
    return state ? `${unit.firstChild.title}\n${painted.states[state][0]}` : "";
  }

  document.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !onPlot(event)) return;
    const marker = app.element("div", { className: "dragged" });
    press = { x: event.clientX, unit: event.target.closest(".unit")?.dataset.unit, marker };
    document.activeElement?.blur();
  });

  document.addEventListener("pointermove", (event) => {
    if (press) {
      const [from, to] = [press.x, event.clientX].map((x) => position(x) * head.width);
      const box = { left: `${head.left + Math.min(from, to)}px`, width: `${Math.abs(to - from)}px` };
      Object.assign(press.marker.style, box, { height: "100%" });
      byId("fleet-box").append(press.marker);
    } else if (event.target.closest?.("#fleet-box")) {
      const unit = event.target.closest(".unit");
      const y = event.clientY - byId("fleet-head").getBoundingClientRect().top;
      const said = onPlot(event) && (unit ? describe(unit, event) : app.tipAt(head.tips, event.clientX - plotLeft(), y));
      app.showTip(event, said);
    }
  });

  document.addEventListener("pointerup", (event) => {
    if (!press) return;
    const [start, end] = [position(press.x), position(event.clientX)];
    const unit = Number(press.unit ?? document.querySelector(".unit[aria-pressed=true]").dataset.unit);
    if (Math.abs(event.clientX - press.x) >= CLICK_PIXELS) app.send({ type: "drag_range", start, end });
    else app.send({ type: "pick_unit", unit, position: start });
    press.marker.remove();
    press = null;
  });

  document.addEventListener("mousedown", (event) => {
    if (event.detail !== 2 || !onPlot(event)) return;
    press?.marker.remove();
    press = null;
    app.send({ type: "set_range" });
  });

  app.fleet = {
    show({ drawings, view }, before) {
      const isFirst = Boolean(drawings.fleet) && !byId("fleet").dataset.drawn;
      head = drawings["fleet-head"] || (byId("fleet-head").firstChild && head);
      if (drawings.fleet) {
        paint(byId("fleet").querySelector("canvas"));
        byId("fleet").dataset.drawn = true;
      }
      if (view.order !== before.order) byId("fleet-scroll").scrollTop = 0;
      else if (isFirst || view.unit !== before.unit) {
        document.querySelector(".unit[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
      }
    },
  };
})(window.faultlabel);
