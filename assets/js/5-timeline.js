// The mouse on the timeline and its overview. Positions run from 0 to 1 along the unit.
"use strict";

(function (app) {
  const CLICK_PIXELS = 4;
  const DOUBLE_CLICK_MS = 350;
  let shown = [0, 1];
  let press = null;
  let click = {};

  const graph = () => document.querySelector("#timeline .js-plotly-plot");
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function position(x) {
    const { window: [start, end], width } = graph().layout.meta;
    return start + (x / width) * (end - start);
  }

  function drawWindow([start, end]) {
    const { style } = document.getElementById("brush");
    style.left = `${start * 100}%`;
    style.width = `${(end - start) * 100}%`;
  }

  app.timelineZoomed = function (change) {
    const [start, end] = [change?.["xaxis.range[0]"], change?.["xaxis.range[1]"]];
    if (start === undefined && end === undefined) return;
    const width = graph().layout.meta.width;
    app.send({ type: "zoom", start: position(start ?? 0), end: position(end ?? width) });
  };

  app.timelineSelected = function (selected) {
    if (!selected?.range) return;
    const [start, end] = selected.range.x.map(position);
    app.send({ type: "label_range", start, end });
  };

  // A drag inside the brush moves it, one outside draws a new one, and a click centres it.
  function brushed(event) {
    const share = (x) => clamp((x - press.box.left) / press.box.width, 0, 1);
    const [from, to] = [share(press.x), share(event.clientX)];
    const size = shown[1] - shown[0];
    const clicked = Math.abs(event.clientX - press.x) < CLICK_PIXELS;
    if (!clicked && !(press.onBrush && size < 1)) return [Math.min(from, to), Math.max(from, to)];
    const start = clamp(press.onBrush ? shown[0] + to - from : to - size / 2, 0, 1 - size);
    return [start, start + size];
  }

  function onPress(event) {
    const overview = event.target.closest?.("#overview-box");
    const plot = event.target.closest?.("#timeline .nsewdrag");
    press = event.button === 0 && (overview || plot) && {
      overview: Boolean(overview),
      onBrush: event.target.id === "brush",
      box: (overview || plot).getBoundingClientRect(),
      x: event.clientX,
      y: event.clientY,
    };
    if (press) document.activeElement?.blur();
  }

  // A click anywhere in the plot selects the nearest segment, however thin that is.
  function onRelease(event) {
    if (!press) return;
    if (press.overview) {
      const [start, end] = brushed(event);
      app.send({ type: "zoom", start, end });
    } else if (Math.hypot(event.clientX - press.x, event.clientY - press.y) < CLICK_PIXELS) {
      const [low, high] = graph().layout.xaxis.range;
      const x = low + ((press.x - press.box.left) / press.box.width) * (high - low);
      // Plotly covers the page during a press, so the browser sees no double click.
      const twice = event.timeStamp - click.time < DOUBLE_CLICK_MS && click.x === press.x;
      click = { time: event.timeStamp, x: press.x };
      app.send(twice ? { type: "zoom" } : { type: "pick", position: position(x) });
    }
    press = null;
  }

  document.addEventListener("pointerdown", onPress, true);
  document.addEventListener("pointerup", onRelease, true);
  document.addEventListener("pointermove", (event) => press?.overview && drawWindow(brushed(event)));

  app.timeline = {
    showWindow(window) {
      shown = window;
      drawWindow(window);
    },
  };
})(window.faultlabel);
