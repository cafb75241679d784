// The mouse on the timeline and its overview. Positions run from 0 to 1 along the unit.
"use strict";

(function (app) {
  const CLICK_PIXELS = 4;
  const WHEEL_PAUSE_MS = 70;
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
  const zoom = ([start, end]) => app.send({ type: "zoom", start, end });

  function windowAt(start, size) {
    start = clamp(start, 0, 1 - size);
    return [start, start + size];
  }

  // Moves the brush, and stretches the old picture to a window until the new one comes.
  function preview([start, end]) {
    Object.assign(byId("brush").style, { left: `${start * 100}%`, width: `${(end - start) * 100}%` });
    const [from, to] = drawing.window;
    const scale = (to - from) / (end - start);
    const shift = ((from - start) / (end - start)) * drawing.width;
    byId("timeline").querySelector(".content").setAttribute("transform", `matrix(${scale} 0 0 1 ${shift} 0)`);
  }

  // A drag inside the brush moves it, one outside draws a new one, and a click centres it.
  function brushed(event) {
    const box = byId("overview-box").getBoundingClientRect();
    const [from, to] = [press.x, event.clientX].map((x) => clamp((x - box.left) / box.width, 0, 1));
    const [start, end] = drawing.window;
    const moves = press.onBrush && end - start < 1;
    if (!isClick(event) && !moves) return [Math.min(from, to), Math.max(from, to) + 1e-6];
    return windowAt(moves ? start + to - from : to - (end - start) / 2, end - start);
  }

  function panned(event) {
    const [start, end] = drawing.window;
    return windowAt(start + ((press.x - event.clientX) / drawing.width) * (end - start), end - start);
  }

  document.addEventListener("pointerdown", (event) => {
    const overview = event.target.closest?.("#overview-box");
    const plot = event.target.closest?.("#timeline") && drawing && event.clientX >= plotLeft();
    if (event.button !== 0 || !drawing || !(overview || plot)) return;
    const moved = overview ? brushed : event.shiftKey ? panned : null;
    const marker = app.element("div", { className: "dragged" });
    press = { x: event.clientX, onBrush: event.target.id === "brush", moved, marker };
    document.activeElement?.blur();
  });

  document.addEventListener("pointermove", (event) => {
    const timeline = !press && drawing && event.target.closest?.("#timeline");
    const top = timeline && timeline.getBoundingClientRect().top;
    app.showTip(timeline ? drawing.tips : [], timeline && event.clientX - plotLeft(), event.clientY - top, event);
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
    if (event.detail !== 2 || !event.target.closest?.("#timeline")) return;
    press = null;
    zoom([0, 1]);
  });

  function onWheel(event) {
    if (!drawing || !event.target.closest?.("#timeline")) return;
    event.preventDefault();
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
