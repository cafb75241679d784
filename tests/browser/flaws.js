// Lists what is wrong with the page as it stands: text cut off without an ellipsis, lanes that
// read the same, and texts or controls that overlap.
() => {
  const flaws = new Set();
  const root = document.querySelector("dialog[open]") || document.body;
  const say = (node) => `“${(node.textContent || node.ariaLabel || node.id).trim().slice(0, 50)}”`;
  const shows = (element) => element.checkVisibility({ visibilityProperty: true, opacityProperty: true });
  const SLACK = 1.5; // pixels

  // The part of a box that its ancestors let through, and whether one cut it without saying so.
  function visiblePart(box, element) {
    let { left, right, top, bottom } = box;
    let [cut, scrolls] = [false, { x: false, y: false }];
    for (let parent = element; parent && parent !== document.body; parent = parent.parentElement) {
      const style = getComputedStyle(parent);
      if (style.overflowX === "visible" && style.overflowY === "visible") continue;
      const edge = (parent.querySelector(":scope > .area") || parent).getBoundingClientRect();
      const marked = style.textOverflow === "ellipsis" || style.webkitLineClamp !== "none";
      scrolls.x ||= marked || /auto|scroll/.test(style.overflowX);
      scrolls.y ||= style.webkitLineClamp !== "none" || /auto|scroll/.test(style.overflowY);
      // A grid scrolls by a bar of its own.
      if (parent.matches(".ag-header, .ag-header *:not(.ag-header-cell *)")) scrolls.x = true;
      cut ||= !scrolls.x && (left < edge.left - SLACK || right > edge.right + SLACK);
      cut ||= !scrolls.y && (top < edge.top - 2 * SLACK || bottom > edge.bottom + 2 * SLACK);
      [left, right] = [Math.max(left, edge.left), Math.min(right, edge.right)];
      [top, bottom] = [Math.max(top, edge.top), Math.min(bottom, edge.bottom)];
    }
    cut ||= right > left && (left < -SLACK || right > innerWidth + SLACK);
    return { left, right, top, bottom, cut };
  }

  function noteOverlaps(items, slackY) {
    const seen = items.filter(({ part }) => part.right > part.left && part.bottom > part.top);
    seen.forEach((a, at) => {
      for (const b of seen.slice(at + 1)) {
        const across = Math.min(a.part.right, b.part.right) - Math.max(a.part.left, b.part.left);
        const down = Math.min(a.part.bottom, b.part.bottom) - Math.max(a.part.top, b.part.top);
        if (across > SLACK && down > slackY && !a.node.contains(b.node) && !b.node.contains(a.node)) {
          flaws.add(`${say(a.node)} overlaps ${say(b.node)}`);
        }
      }
    });
  }

  const [texts, walker, range] = [[], document.createTreeWalker(root, NodeFilter.SHOW_TEXT), new Range()];
  for (let node; (node = walker.nextNode()); ) {
    const element = node.parentElement;
    const unseen = element.closest(".toast, .tip, script, style, #js-plotly-tester, [aria-live], .ag-measurement-container");
    if (!node.data.trim() || unseen || !shows(element)) continue;
    range.selectNodeContents(node);
    const lines = [...range.getClientRects()].filter((box) => box.width);
    if (element.matches(".tag") && lines.length > 1) flaws.add(`${say(node)} breaks in two`);
    const isTurned = /rotate\((?!0[,)])/.test(element.closest("text")?.getAttribute("transform") || "");
    for (const box of lines) {
      const part = visiblePart(box, element);
      if (part.cut) flaws.add(`${say(node)} is cut off`);
      if (!isTurned) texts.push({ node, part });
    }
  }
  noteOverlaps(texts, 4); // a line's box is taller than its letters

  const controls = [...root.querySelectorAll("button, a, input, textarea, .progress")].filter(shows);
  noteOverlaps(controls.map((node) => ({ node, part: visiblePart(node.getBoundingClientRect(), node.parentElement) })), SLACK);

  const lanes = [...root.querySelectorAll("#timeline .lane")].filter(shows).map((lane) => lane.firstChild.textContent);
  if (new Set(lanes).size < lanes.length) flaws.add(`Lanes read the same: ${lanes}`);
  for (const box of root.querySelectorAll(".other-tab, .labels, .tabs, .detail-column, .tools, .top")) {
    if (box.scrollWidth > box.clientWidth + SLACK) flaws.add(`${box.className} is wider than its place`);
  }
  return [...flaws];
}
