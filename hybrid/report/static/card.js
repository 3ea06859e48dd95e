// A stand's card. It lies over the map and outside it, so that the map's edge cannot clip it.
"use strict";

const card = (() => {
  const GAP = 14, EDGE = 4;
  const frame = document.getElementById("map-frame");
  const sheet = Object.assign(element("div"), { className: "stand-tip" });
  sheet.setAttribute("role", "status");
  const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

  // Beside a box of the frame, in pixels; or above or below it where the frame is narrow.
  function place([left, top, right, bottom]) {
    const outer = frame.getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height } = sheet;
    const ceiling = Math.max(0, -outer.top) + EDGE, floor = Math.min(outer.height, innerHeight - outer.top) - EDGE;
    let x = [right + GAP, left - GAP - width].find((at) => at >= EDGE && at + width <= outer.width - EDGE);
    let y = (top + bottom - height) / 2;
    if (x === undefined) {
      x = (left + right - width) / 2;
      y = floor - bottom >= top - ceiling ? bottom + GAP : top - GAP - height;
    }
    sheet.style.left = `${clamp(x, EDGE, outer.width - EDGE - width)}px`;
    sheet.style.top = `${clamp(clamp(y, ceiling, floor - height), 0, outer.height - height)}px`;
  }

  let shown;
  function show(stand, period, box) {
    if (shown !== `${stand} ${period}`) sheet.replaceChildren(plan.describe(stand, period));
    shown = `${stand} ${period}`;
    if (!sheet.isConnected) frame.append(sheet);
    place(box);
  }

  return { show, hide: () => sheet.remove() };
})();
