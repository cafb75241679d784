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
    box.replaceChildren(build({ tag: "svg", children: [group] }));
    tip.remove();
  };

  // Shows the tip nearest to a point of the plot, if there is one in reach.
  app.showTip = function (tips, x, y, event) {
    let [nearest, said] = [TIP_REACH, null];
    for (const [left, right, top, bottom, text] of tips) {
      const distance = Math.hypot(Math.max(left - x, x - right, 0), Math.max(top - y, y - bottom, 0));
      if (distance < nearest) [nearest, said] = [distance, text];
    }
    if (!said) return tip.remove();
    tip.textContent = said;
    Object.assign(tip.style, { left: `${event.clientX + 12}px`, top: `${event.clientY + 14}px` });
    document.body.append(tip);
  };
})(window.faultlabel);
