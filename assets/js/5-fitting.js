// Shortens the lanes' names to their margin. Only the browser knows how wide a text is.
"use strict";

(function (app) {
  const GAP = 8; // pixels left of the longest name
  const ruler = document.createElement("canvas").getContext("2d");
  let family = null;

  function width(text, bold) {
    family ??= getComputedStyle(document.body).fontFamily;
    ruler.font = `${bold ? 650 : 400} 11px ${family}`;
    return ruler.measureText(text).width;
  }

  // The longest of `cut(1)`, `cut(2)` and so on that fits.
  function longest(name, cut) {
    let [low, high] = [1, Math.min(name.letters.length, 200)];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (width(cut(middle), name.bold) <= name.room) low = middle;
      else high = middle - 1;
    }
    return cut(low);
  }

  // In the middle, since related messages often differ only at their end.
  function shortened(name) {
    const { letters } = name;
    if (width(name.whole, name.bold) <= name.room) return name.whole;
    const part = (from, to) => letters.slice(from, to).join("");
    return longest(name, (n) => `${part(0, (n + 1) >> 1)}…${part(letters.length - (n >> 1))}`);
  }

  // Its beginning, and then the place where it first differs from the most alike of its `twins`.
  function toldApart(name, twins) {
    const { letters } = name;
    const shared = (twin) => letters.findIndex((letter, at) => letter !== twin.letters[at]);
    const differs = Math.max(...twins.map((twin) => (shared(twin) < 0 ? letters.length - 1 : shared(twin))));
    const part = (from, to) => letters.slice(from, to).join("");
    return longest(name, (n) => {
      const [head, from] = [Math.floor(n / 3), Math.max(differs - Math.floor(n / 3), 0)];
      const to = from > head ? from + n - head : n;
      return (from > head ? `${part(0, head)}…${part(from, to)}` : part(0, to)) + (to < letters.length ? "…" : "");
    });
  }

  // The first part of each text gives way. `margin` is the room left of the plot.
  app.fitNames = function (texts, margin) {
    const names = texts.map((text) => {
      const [first, ...rest] = text.childNodes;
      const taken = rest.reduce((sum, part) => sum + width(part.textContent, part.tagName), 0);
      const room = margin + Number(text.getAttribute("x")) - taken - GAP - (text.dataset.indent || 0);
      const name = { node: first, whole: first.textContent, bold: Boolean(first.tagName), room };
      name.letters = [...name.whole];
      name.shown = shortened(name);
      return name;
    });
    for (const name of names) {
      // Their rooms may differ a little, so like names need not be cut at the same letter.
      const [head, tail] = name.shown.split("…");
      const alike = (other) => other.whole.startsWith(head) && other.whole.endsWith(tail);
      const twins = name.shown === name.whole ? [] : names.filter((other) => other.whole !== name.whole && alike(other));
      name.node.textContent = twins.length ? toldApart(name, twins) : name.shown;
    }
  };
})(window.faultlabel);
