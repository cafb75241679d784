// Builds the server's drawings (see timeline/shapes.py and ui/elements.py) and shows their tips.
"use strict";

(function (app) {
  const TIP_REACH = 9; // pixels
  const tip = app.element("div", { className: "tip" });

  function build(shape, namespace = "http://www.w3.org/1999/xhtml") {
    if (typeof shape === "string") return shape;
    const { tag, children = [], ...attributes } = shape;
    if (tag === "svg") namespace = "http://www.w3.org/2000/svg";
    const element = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children.map((child) => build(child, namespace)));
    return element;
  }

  app.draw = function (box, { elements, shapes, beside, left, width, height }) {
    if (elements) return box.replaceChildren(...elements.map((element) => build(element)));
    const content = { tag: "g", class: "content", children: shapes };
    const area = { tag: "rect", class: "area", width, height, fill: "transparent" };
    const plot = { tag: "svg", width, height, children: [area, content] };
    const group = { tag: "g", transform: `translate(${left})`, children: [plot, ...beside] };
    const drawing = build({ tag: "svg", style: `min-height:${height}px`, children: [group] });
    app.fitNames([...drawing.querySelectorAll("text.lane")], left);
    box.replaceChildren(drawing);
    tip.remove();
  };

  // The text of the tip nearest to a point of the plot, if there is one in reach.
  app.tipAt = function (tips, x, y) {
    let [nearest, said] = [TIP_REACH, ""];
    for (const [left, right, top, bottom, text] of tips) {
      const distance = Math.hypot(Math.max(left - x, x - right, 0), Math.max(top - y, y - bottom, 0));
      if (distance < nearest) [nearest, said] = [distance, text];
    }
    return said;
  };

  // Beside the pointer, and within the window. `readings` are pairs of a name and a value.
  app.showTip = function (event, text, readings = []) {
    if (!text && !readings.length) return tip.remove();
    const row = ([name, value]) =>
      app.element(
        "div",
        { className: "reading" },
        name && app.element("span", { className: "clip" }, name),
        app.element("b", {}, value),
      );
    tip.replaceChildren(...readings.map(row), ...(text ? [app.element("p", {}, text)] : []));
    document.body.append(tip);
    const fits = event.clientX + tip.offsetWidth + 20 < innerWidth;
    tip.style.left = `${fits ? event.clientX + 14 : event.clientX - tip.offsetWidth - 14}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  };
})(window.faultlabel);
