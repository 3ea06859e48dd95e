// One printed map, as SVG: sharp on paper, and with labels that can be searched for in a PDF.
"use strict";

const sheet = (() => {
  const WIDTH = 700; // units across the page: about four to a millimetre
  const INK = "#1d2a26", INSET = 78;

  function svg(tag, attributes, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    for (const child of children) made.append(child);
    return made;
  }

  // What a sheet shows: the middle of `box`, at `scale` units to each of the map's.
  function viewOf([left, top, right, bottom], scale, height) {
    const x = (left + right - WIDTH / scale) / 2, y = (top + bottom - height / scale) / 2;
    return { scale, height, box: [x, y, x + WIDTH / scale, y + height / scale], at: (u, v) => [(u - x) * scale, (v - y) * scale] };
  }

  const fitting = ([left, top, right, bottom], height, margin) => Math.min((WIDTH - 2 * margin) / (right - left), (height - 2 * margin) / (bottom - top));
  const around = (box, scale, margin, least = 0) => viewOf(box, scale, Math.max(least, (box[3] - box[1]) * scale + 2 * margin));
  const wholeForest = (height) => around(shapes.extent, fitting(shapes.extent, height, 14), 14, 90);

  function pathOf(stands, { at, scale }) {
    const parts = [], xy = (x, y) => at(x, y).map((own) => own.toFixed(1)).join(" ");
    const pen = {
      moveTo: (x, y) => parts.push(`M${xy(x, y)}`),
      lineTo: (x, y) => parts.push(`L${xy(x, y)}`),
      closePath: () => parts.push("Z"),
      arc(x, y, radius) {
        const bend = `A${(radius * scale).toFixed(1)} ${(radius * scale).toFixed(1)} 0 1 0 `;
        parts.push(bend + xy(x - radius, y), bend + xy(x + radius, y));
      },
    };
    for (const stand of stands) shapes.trace(pen, stand, 0.7 / scale);
    return parts.join("");
  }

  function grouped(stands, keyOf) {
    const groups = new Map();
    for (const stand of stands) (groups.get(keyOf(stand)) ?? groups.set(keyOf(stand), []).get(keyOf(stand))).push(stand);
    return [...groups];
  }

  // Stands that are filled over a heavy line keep it only around the outside of them all.
  function bordered(stands, view, fillOf, weight, seam) {
    const fills = grouped(stands, fillOf).map(([fill, own]) => ({ fill, d: pathOf(own, view) }));
    const border = weight ? [svg("path", { d: fills.map(({ d }) => d).join(""), fill: "none", stroke: INK, "stroke-width": weight })] : [];
    return [...border, ...fills.map(({ fill, d }) => svg("path", { d, fill, stroke: seam ?? fill, "stroke-width": 0.4 }))];
  }

  // Where the pieces of a block are on the sheet. Pieces that lie apart each get a label.
  function spotsOf(item, view) {
    return shapes.pieces(item.stands, 5 / view.scale).map(({ x, y, room, box }, k) => {
      const [u, v] = view.at(x, y);
      return { item, first: !k, x: u, y: v, room: room * view.scale, box: [...view.at(box[0], box[1]), ...view.at(box[2], box[3])] };
    });
  }

  // The labels of `items`, and how many of those have none. A view of a part of the forest has an inset, in a free corner.
  function layOut(view, items) {
    const spots = items.flatMap((item) => spotsOf(item, view)), placer = labeller(WIDTH, view.height);
    const corners = [[WIDTH - INSET - 4, 4], [4, 4], [WIDTH - INSET - 4, view.height - INSET - 4], [4, view.height - INSET - 4]];
    const isClear = ([x, y]) => !spots.some(({ box }) => box[0] < x + INSET + 4 && box[2] > x - 4 && box[1] < y + INSET + 4 && box[3] > y - 4);
    const shares = [0, 1].map((k) => (Math.min(view.box[k + 2], shapes.extent[k + 2]) - Math.max(view.box[k], shapes.extent[k])) / (shapes.extent[k + 2] - shapes.extent[k]));
    const corner = Math.min(...shares) < 0.85 && corners.find(isClear);
    if (corner) placer.reserve([...corner, corner[0] + INSET, corner[1] + INSET]);
    const turn = (spot) => (spot.first ? 0 : 1e6) - spot.room;
    const labels = spots.toSorted((a, b) => turn(a) - turn(b)).map((spot) => ({ spot, label: placer.place(spot.item.name, spot, spots) }));
    const unplaced = labels.filter(({ spot, label }) => spot.first && !label).length;
    return { view, items, spots, placer, corner, unplaced, labels: labels.map(({ label }) => label).filter(Boolean) };
  }

  function lettering({ text, x, y, width, from }, className) {
    const words = svg("text", { x: x.toFixed(1), y: (y + 3.6).toFixed(1), class: className }, text);
    const ground = svg("rect", { x: x - width / 2, y: y - 5.5, width, height: 11, rx: 2, fill: "#fff", "fill-opacity": className === "name" ? 1 : 0.85 });
    if (!from) return [ground, words];
    const line = svg("path", { d: `M${from.x} ${from.y}L${x} ${y}`, stroke: "#000", "stroke-width": 0.7, class: "leader" });
    return [line, svg("circle", { cx: from.x, cy: from.y, r: 1.5, fill: "#000", stroke: "#fff", "stroke-width": 0.5 }), ground, words];
  }

  // The whole forest as coarse cells, made once.
  let cells;
  function inset([x, y], view) {
    const [left, top, right, bottom] = shapes.extent, scale = (INSET - 8) / Math.max(right - left, bottom - top);
    const at = (u, v) => [INSET / 2 + (u - (left + right) / 2) * scale, INSET / 2 + (v - (top + bottom) / 2) * scale];
    cells ??= [...new Set(shapes.within(shapes.extent).map((stand) => {
      const [u, v, s, t] = [...at(...shapes.boxes.subarray(4 * stand)), ...at(...shapes.boxes.subarray(4 * stand + 2))].map(Math.round);
      return `M${u} ${v}h${s - u || 1}v${t - v || 1}h-${s - u || 1}Z`;
    }))].join("");
    const [u, v] = at(...view.box);
    return svg("svg", { x, y, width: INSET, height: INSET },
      svg("rect", { width: INSET, height: INSET, fill: "#fff", stroke: INK }),
      svg("path", { d: cells, fill: data.colours.uncut }),
      svg("rect", { x: u, y: v, width: (WIDTH / view.scale) * scale, height: (view.height / view.scale) * scale, fill: "none", stroke: "#000", "stroke-width": 1.2 }));
  }

  function scaleBar({ scale, height }) {
    const room = (150 / scale) * shapes.metres, power = 10 ** Math.floor(Math.log10(room));
    const metres = [5, 2, 1].find((step) => step * power <= room) * power, length = (metres / shapes.metres) * scale;
    return [
      svg("rect", { x: 0, y: height + 8, width: length, height: 3, fill: INK }),
      svg("text", { x: length + 6, y: height + 13 }, `${metres >= 1000 ? `${metres / 1000} km` : `${amount(metres)} m`}. North is up.`),
    ];
  }

  // `look` has `fillOf` a stand, any `zoning` to outline and name, `raised` blocks and `marked` stands.
  function draw({ view, spots, placer, corner, labels }, { fillOf, zoning, raised = [], marked, seam }) {
    const visible = shapes.within(view.box), isVisible = new Set(visible), links = [];
    const detailed = shapes.typicalWidth * view.scale >= 5;
    if (detailed) shapes.eachLink(view.box, (x, y, u, v) => links.push(`M${view.at(x, y).map(Math.round)}L${view.at(u, v).map(Math.round)}`));
    const zones = grouped(visible, (stand) => zoning?.of[stand] ?? -1).sort(([a], [b]) => a - b);
    const names = zones.filter(([zone]) => zone >= 0).map(([zone, stands]) => {
      const inner = stands.flatMap((stand) => spotsOf({ stands: [stand] }, view).slice(0, 1));
      const mean = (axis) => inner.reduce((sum, spot) => sum + spot[axis], 0) / inner.length, x = mean("x"), y = mean("y");
      const busy = new Set(raised.flatMap(({ stands: own }) => own)), offset = (spot) => Math.hypot(spot.x - x, spot.y - y);
      for (const spot of inner.filter(({ item }) => !busy.has(item.stands[0])).sort((a, b) => offset(a) - offset(b)).slice(0, 60)) {
        const label = placer.place(zoning.names[zone], spot, spots, true);
        if (label) return label;
      }
      return null;
    });
    const offending = visible.filter((stand) => marked.has(stand));
    const parts = [
      svg("path", { d: links.join(""), stroke: "#8b9590", "stroke-width": 0.5 }),
      ...zones.flatMap(([zone, stands]) => bordered(stands, view, fillOf, zone >= 0 && shapes.metres && (detailed ? 1.3 : 0.6), detailed ? seam : null)),
      ...raised.filter(({ stands }) => stands.some((stand) => isVisible.has(stand))).flatMap(({ stands, fill, weight }) => bordered(stands, view, () => fill, weight)),
      svg("path", { d: pathOf(offending, view), fill: "none", stroke: data.colours.broken, "stroke-width": detailed ? 2 : 1 }),
      ...names.filter(Boolean).flatMap((label) => lettering(label, "zone")),
      ...labels.flatMap((label) => lettering(label, "name")),
      ...(corner ? [inset(corner, view)] : []),
    ];
    const map = svg("svg", { width: WIDTH, height: view.height, "fill-rule": "evenodd", "stroke-linejoin": "round" });
    for (const part of parts) map.append(part);
    const border = svg("rect", { x: 0.3, y: 0.3, width: WIDTH - 0.6, height: view.height - 0.6, fill: "none", stroke: "#8b9590", "stroke-width": 0.6 });
    const picture = svg("svg", { viewBox: `0 0 ${WIDTH} ${view.height + 18}`, class: "sheet" }, map, border, ...(shapes.metres ? scaleBar(view) : []));
    return { picture, zones: zones.map(([zone]) => zone) };
  }

  return { WIDTH, fitting, around, wholeForest, layOut, draw };
})();
