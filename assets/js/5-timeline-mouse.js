// The mouse on the timeline. Positions run from 0 to 1 along the unit, or its time range.
"use strict";

(function (app) {
  const CLICK_PIXELS = 4;
  const WHEEL_PAUSE_MS = 70;
  const CROSSHAIR_STEP = 2; // as in timeline/shapes.py
  const LANE_PIXELS = 40; // of the wheel, for each lane that it scrolls
  const crosshair = app.element("div", { className: "crosshair" });
  let scrolled = null; // how far the wheel has scrolled some lanes, until they are drawn
  let drawing = null;
  let selecting = false;
  let press = null;
  let wheeled = null; // the window that the wheel has got to, until it is drawn
  let wheelTimer = null;

  const byId = (id) => document.getElementById(id);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const plotLeft = () => byId("timeline").getBoundingClientRect().left + drawing.left;
  const share = (x) => clamp((x - plotLeft()) / drawing.width, 0, 1);
  const position = (x, [start, end] = drawing.window) => start + share(x) * (end - start);
  const isClick = (event) => Math.abs(event.clientX - press.x) < CLICK_PIXELS;
  const onPlot = (event) => drawing && event.target.closest?.("#timeline") && event.clientX >= plotLeft();
  const zoom = ([start, end]) => app.send({ type: "zoom", start, end });

  function windowAt(start, size) {
    start = clamp(start, 0, 1 - size);
    return [start, start + size];
  }

  // Stretches the old picture to a window until the new one comes.
  function preview([start, end]) {
    const [from, to] = drawing.window;
    const scale = (to - from) / (end - start);
    const shift = ((from - start) / (end - start)) * drawing.width;
    byId("timeline").querySelector(".content").setAttribute("transform", `matrix(${scale} 0 0 1 ${shift} 0)`);
  }

  function panned(event) {
    const [start, end] = drawing.window;
    return windowAt(start + ((press.x - event.clientX) / drawing.width) * (end - start), end - start);
  }

  // One line through all lanes, with the time and every sensor's value.
  function pointAt(event) {
    const box = byId("timeline").getBoundingClientRect();
    const [x, y] = [event.clientX - plotLeft(), event.clientY - box.top];
    const inside = x >= 0 && x <= drawing.width && y <= drawing.height;
    const at = Math.round(x / CROSSHAIR_STEP);
    const readings = drawing.readings.map(([name, texts]) => [name, texts[Math.min(at, texts.length - 1)]]);
    app.showTip(event, app.tipAt(drawing.tips, x, y), inside ? readings : []);
    if (!inside) return crosshair.remove();
    Object.assign(crosshair.style, { left: `${drawing.left + x}px`, height: `${drawing.height}px` });
    byId("timeline").append(crosshair);
  }

  document.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !onPlot(event)) return;
    const marker = app.element("div", { className: "dragged" });
    press = { x: event.clientX, moved: event.shiftKey ? panned : null, marker };
    document.activeElement?.blur();
  });

  document.addEventListener("pointermove", (event) => {
    if (!press && drawing && event.target.closest?.("#timeline")) return pointAt(event);
    crosshair.remove();
    if (!event.target.closest?.("#fleet-box")) app.showTip(event, "");
    if (!press || isClick(event)) return;
    if (press.moved) return preview(press.moved(event));
    const [from, to] = [press.x, event.clientX].map((x) => share(x) * drawing.width);
    const box = { left: drawing.left + Math.min(from, to), width: Math.abs(to - from), height: drawing.height };
    for (const [name, pixels] of Object.entries(box)) press.marker.style[name] = `${pixels}px`;
    byId("timeline").append(press.marker);
  });

  // A click anywhere in the plot selects the nearest segment, however thin that is.
  document.addEventListener("pointerup", (event) => {
    if (!press) return;
    const [start, end] = [position(press.x), position(event.clientX)];
    if (press.moved) zoom(press.moved(event));
    else if (isClick(event)) app.send({ type: "pick", position: start });
    else app.send({ type: selecting ? "label_range" : "zoom", start, end });
    press.marker.remove();
    press = null;
  });

  // By the count of clicks, since the first has replaced the elements that the second meets.
  document.addEventListener("mousedown", (event) => {
    if (event.detail !== 2 || !onPlot(event)) return;
    press = null;
    zoom([0, 1]);
  });

  // One request at a time: what the wheel adds meanwhile is sent when that is answered.
  async function scrollLanes(event) {
    const isHere = (area) => {
      const { top, bottom } = area.getBoundingClientRect();
      return top <= event.clientY && event.clientY <= bottom;
    };
    const area = [...byId("timeline").querySelectorAll("[data-scroll]")].find(isHere);
    if (!area) return;
    const { what, first, last } = JSON.parse(area.dataset.scroll);
    const busy = scrolled !== null;
    const step = (event.deltaY * (event.deltaMode ? 30 : 1)) / LANE_PIXELS;
    scrolled = clamp((scrolled ?? first) + (busy ? step : Math.sign(step) * Math.max(Math.abs(step), 1)), 0, last);
    if (busy) return;
    for (let sent = first; sent !== Math.round(scrolled); ) {
      sent = Math.round(scrolled);
      await app.send({ type: "scroll", what, to: sent });
    }
    scrolled = null;
  }

  function onWheel(event) {
    if (!drawing || !event.target.closest?.("#timeline")) return;
    event.preventDefault();
    if (!onPlot(event)) return scrollLanes(event);
    const [start, end] = wheeled || drawing.window;
    const pixels = event.deltaMode ? 30 : 1;
    const size = clamp((end - start) * Math.exp(event.deltaY * pixels * 0.003), 1e-9, 1);
    const sideways = ((event.deltaX * pixels) / drawing.width) * size;
    const anchor = position(event.clientX, [start, end]) + sideways;
    wheeled = windowAt(anchor - share(event.clientX) * size, size);
    preview(wheeled);
    clearTimeout(wheelTimer);
    wheelTimer = setTimeout(() => {
      const asked = wheeled;
      zoom(asked).then(() => {
        if (wheeled === asked) wheeled = null;
        if (app.screen.isOpen()) preview(wheeled || drawing.window);
      });
    }, WHEEL_PAUSE_MS);
  }

  app.timeline = {
    show({ drawings, view }) {
      drawing = drawings.timeline || (byId("timeline").firstChild && drawing);
      selecting = view.selecting;
      byId("timeline").classList.toggle("selecting", selecting);
      byId("timeline").addEventListener("wheel", onWheel, { passive: false });
      if (drawing) preview(wheeled || drawing.window);
    },
  };
})(window.faultlabel);
