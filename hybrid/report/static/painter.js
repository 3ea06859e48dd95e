// Paints stands on a canvas. One Leaflet object for each stand would be too slow for large forests.
"use strict";

const painter = (() => {
  const SPECK = 4; // stands narrower than this many pixels are painted as their boxes
  const DOT = 9; // the width in pixels of the dot on a stand that must not be overlooked
  const DETAILED = 9; // borders and links appear once a typical stand is this many pixels wide

  // A view has the map position of the canvas's corner, and `scale` pixels to each map unit.
  function begin(canvas, { left, top, scale, density }) {
    const context = canvas.getContext("2d");
    context.resetTransform();
    context.clearRect(0, 0, canvas.width, canvas.height);
    const zoom = scale * density;
    context.setTransform(zoom, 0, 0, zoom, -left * zoom, -top * zoom);
    context.lineJoin = "round";
    const spill = 16 / scale;
    return [context, [left - spill, top - spill, left + canvas.width / zoom + spill, top + canvas.height / zoom + spill]];
  }

  function line(context, x, y, u, v) {
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(u, v);
    context.stroke();
  }

  function outline(context, stands, colour, pixels, scale) {
    for (const [style, width] of [["#fff", pixels + 2], [colour, pixels]]) {
      context.strokeStyle = style;
      context.lineWidth = width / scale;
      for (const stand of stands) {
        context.beginPath();
        shapes.trace(context, stand);
        context.stroke();
      }
    }
  }

  // `look` holds each stand's colour in `fills`, the offending stands in `marked`, and any that must show at any scale in `dotted`.
  function paint(canvas, view, look) {
    const [context, box] = begin(canvas, view);
    const { scale } = view;
    const { boxes } = shapes;
    const detailed = shapes.typicalWidth * scale >= DETAILED;
    const visible = shapes.within(box);
    context.lineWidth = 0.7 / scale;
    context.strokeStyle = "#8b9590";
    if (detailed) shapes.eachLink(box, (x, y, u, v) => line(context, x, y, u, v));
    context.strokeStyle = shapes.metres ? "#ffffffb0" : "#00000040";
    const byColour = {};
    for (const stand of visible) (byColour[look.fills[stand]] ??= []).push(stand);
    for (const [colour, stands] of Object.entries(byColour)) {
      context.fillStyle = colour;
      for (const stand of stands) {
        const x = boxes[4 * stand], y = boxes[4 * stand + 1];
        const width = boxes[4 * stand + 2] - x, height = boxes[4 * stand + 3] - y;
        if (Math.max(width, height) * scale < SPECK) {
          context.fillRect(x, y, width, height);
          continue;
        }
        context.beginPath();
        shapes.trace(context, stand, 1 / (scale * view.density));
        context.fill("evenodd");
        if (detailed) context.stroke();
      }
    }
    context.strokeStyle = "#fff";
    context.lineWidth = 1 / scale;
    for (const stand of visible.filter((own) => look.dotted?.has(own))) {
      const [left, top, right, bottom] = boxes.subarray(4 * stand, 4 * stand + 4);
      if (Math.max(right - left, bottom - top) * scale >= DOT) continue;
      context.beginPath();
      context.arc((left + right) / 2, (top + bottom) / 2, DOT / 2 / scale, 0, 2 * Math.PI);
      context.fillStyle = look.fills[stand];
      context.fill();
      context.stroke();
    }
    outline(context, visible.filter((stand) => look.marked.has(stand)), data.colours.broken, detailed ? 2.5 : 1.5, scale);
  }

  // A stand that breaks a rule keeps its red, and only has it heavier.
  function highlight(canvas, view, stands, pointed, marked) {
    const [context, box] = begin(canvas, view);
    context.strokeStyle = "#111";
    context.lineWidth = 1.2 / view.scale;
    shapes.eachLink(box, (x, y, u, v, a, b) => (a === pointed || b === pointed) && line(context, x, y, u, v));
    const own = pointed === undefined ? [] : [pointed], isMarked = (stand) => marked.has(stand);
    outline(context, stands.filter((stand) => !isMarked(stand)), "#111", 1.5, view.scale);
    outline(context, own.filter((stand) => !isMarked(stand)), "#111", 3, view.scale);
    outline(context, [...stands, ...own].filter(isMarked), data.colours.broken, 4, view.scale);
  }

  return { paint, highlight };
})();
