// Sends the text that is selected in the import page's sample, to be marked as a part of a record.
"use strict";

(function (app) {
  const sample = () => document.getElementById("sample");
  const letters = (range) => [...range.toString()].length; // as Python counts them

  // The page is drawn anew, but should stay where the user was looking.
  function keepPlace(old) {
    const [inside, outside] = [old.scrollTop, window.scrollY];
    const observer = new MutationObserver(() => {
      if (!sample() || sample() === old) return;
      observer.disconnect();
      sample().scrollTop = inside;
      window.scrollTo(0, outside);
    });
    observer.observe(document.body, { childList: true, subtree: true });
    setTimeout(() => observer.disconnect(), 60000);
  }

  app.local.mark_selection = function ({ token, part }) {
    const selection = window.getSelection();
    const range = selection.rangeCount ? selection.getRangeAt(0) : null;
    let [start, end] = [0, 0];
    if (range && sample().contains(range.startContainer)) {
      const before = document.createRange();
      before.setStart(sample(), 0);
      before.setEnd(range.startContainer, range.startOffset);
      start = letters(before);
      end = start + letters(range);
    }
    keepPlace(sample());
    return app.send({ type: "mark_part", token, part, start, end });
  };

  document.addEventListener("mousedown", (event) => {
    if (event.target.closest?.("button.part")) event.preventDefault(); // keeps the selection
  });
})(window.faultlabel);
