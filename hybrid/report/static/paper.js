// What only the print has: the whole forest, and for each period enough maps to label every block.
"use strict";

(() => {
  const MARGIN = 34, USUAL_HEIGHT = 430, FULL_HEIGHT = 800; // in the units of a sheet
  const LEGIBLE = 16, AMPLE = 48; // the width of a typical block's box
  const FEW_LABELS = 25, MOST_LABELS = 110; // for a sheet of the usual height, and for a full one
  const CLEARCUT = "#4a7fb5", ELSEWHERE = "#a9b0ac", GROUND = "#f1f1ec";
  const byId = (id) => document.getElementById(id);
  const sizeOf = ([left, top, right, bottom]) => Math.sqrt((right - left) * (bottom - top));
  const { fitting, around, wholeForest } = sheet;
  const located = (items) => items.map((item) => ({ ...item, box: shapes.boxOf(item.stands) })).filter(({ box }) => box);
  const typical = (items) => items.map(({ box }) => sizeOf(box)).sort((a, b) => a - b)[items.length >> 1];

  // The first of these views in which the blocks are large enough, and all find room for a label.
  function firstLegible(items, views) {
    for (const view of items.length <= MOST_LABELS ? views : []) {
      const layout = typical(items) * view.scale >= LEGIBLE && sheet.layOut(view, items);
      if (layout && !layout.unplaced) return layout;
    }
    return null;
  }

  // Halve the blocks, where there is a gap between them, until each part fits a sheet.
  function layouts(items, isAll) {
    const box = shapes.boxOf(items.flatMap(({ stands }) => stands));
    const most = fitting(box, FULL_HEIGHT, MARGIN), ample = Math.min(most, AMPLE / typical(items));
    const parts = [Math.min(ample, fitting(box, USUAL_HEIGHT, MARGIN)), ample, most].map((scale) => around(box, scale, MARGIN, 200));
    const isAmple = (view) => items.length <= FEW_LABELS && typical(items) * view.scale >= 1.25 * LEGIBLE;
    const views = [...[...(isAll ? [wholeForest(USUAL_HEIGHT)] : []), parts[0]].filter(isAmple), ...parts.slice(1)];
    const layout = firstLegible(items, views) ?? (items.length === 1 && sheet.layOut(parts[2], items));
    if (layout) return [layout];
    const axis = (box[2] - box[0]) / sheet.WIDTH > (box[3] - box[1]) / FULL_HEIGHT ? 0 : 1;
    const middle = ({ box: own }) => own[axis] + own[axis + 2];
    const sorted = items.toSorted((a, b) => middle(a) - middle(b));
    const worth = (k) => (middle(sorted[k]) - middle(sorted[k - 1]) + (box[axis + 2] - box[axis]) / 10) * k * (sorted.length - k);
    let cut = 1;
    for (let k = 2; k < sorted.length; k++) cut = worth(k) > worth(cut) ? k : cut;
    return [...layouts(sorted.slice(0, cut), false), ...layouts(sorted.slice(cut), false)];
  }

  const figure = (title, picture, keys) => element("figure", element("figcaption", title), picture, Object.assign(element("ul", ...keys), { className: "legend" }));

  // Cells that the rows of the cut list have on paper alone.
  function addColumn(details, title, textOf) {
    const cell = (tag, text) => Object.assign(element(tag, text), { className: "added" });
    for (const row of details.querySelectorAll("tr")) {
      const name = row.querySelector("button")?.textContent;
      row.cells[0].after(name ? cell("td", textOf(name)) : cell("th", title));
    }
  }

  function drawPeriod(details, zoning) {
    const period = Number(details.dataset.period), all = plan.work(period), items = located(all);
    const marked = plan.offenders(period), sheetOf = new Map(), found = items.length && data.sheets ? layouts(items, true) : [];
    const tint = (zone) => (zone >= 0 ? `color-mix(in srgb, ${zoning.keys[zone].colour} 16%, white)` : GROUND);
    const colourOf = ({ clearcut }) => (clearcut ? CLEARCUT : data.colours.thinned);
    details.querySelector(".sheets").replaceChildren(...found.map((layout, k) => {
      const number = `${period}${found.length > 1 ? `.${k + 1}` : ""}`, own = new Set(layout.items);
      for (const { name } of own) sheetOf.set(name, number);
      const [left, top, right, bottom] = layout.view.box;
      const others = items.filter((item) => !own.has(item) && item.box[0] < right && item.box[2] > left && item.box[1] < bottom && item.box[3] > top);
      const raised = [...others.map(({ stands }) => ({ stands, fill: ELSEWHERE })), ...layout.items.map((item) => ({ stands: item.stands, fill: colourOf(item), weight: 2 }))];
      const { picture, zones } = sheet.draw(layout, { fillOf: (stand) => tint(zoning?.of[stand]), zoning, raised, marked, seam: "#b9bfba" });
      const keys = [
        layout.items.some(({ clearcut }) => clearcut) && swatched("Clear-cut", { background: CLEARCUT }),
        layout.items.some(({ clearcut }) => !clearcut) && swatched("Thinned", { background: data.colours.thinned }),
        others.length && swatched("On another map of this period", { background: ELSEWHERE }),
        marked.size && swatched("Breaks a rule", { border: `3px solid ${data.colours.broken}` }),
        ...(zones.length <= layers.MOST_KEYS ? zones : []).map((zone) => zone >= 0 && swatched(`${zoning.title} ${zoning.names[zone]}`, { background: tint(zone) })),
      ];
      const title = `${shapes.metres ? "Map" : "Diagram"} ${number}: period ${dated(period)}${found.length > 1 ? `, ${k + 1} of ${found.length}` : ""}`;
      return figure(title, picture, keys.filter(Boolean));
    }));
    const standsOf = new Map(all.map(({ name, stands }) => [name, stands]));
    const zonesOf = (name) => [...new Set(standsOf.get(name).map((stand) => zoning.names[zoning.of[stand]]))].filter(Boolean).join(", ");
    if (zoning) addColumn(details, zoning.title, zonesOf);
    if (found.length > 1 || items.length < all.length) addColumn(details, "Map", (name) => sheetOf.get(name) ?? "no shape");
  }

  // As the screen has it, with labels if there is room for all; and then each way of zoning it.
  function drawForest() {
    const { period, fills, marked } = standMap.look(), view = wholeForest(560), shown = plan.view().zoning;
    const periods = period ? [period] : data.timelines ? [] : data.years.map((_, k) => k + 1);
    const items = located(periods.flatMap(plan.work)), bare = () => sheet.layOut(view, []), seam = "#ffffffb0";
    const layout = (items.length && firstLegible(items, [view])) || bare();
    byId("paper-map").replaceChildren(sheet.draw(layout, { fillOf: (stand) => fills[stand], zoning: shown, marked, seam }).picture);
    const others = Object.values(layers.views).filter(({ zoning }) => zoning && zoning !== shown);
    byId("paper-zones").replaceChildren(...others.map(({ zoning, keyOf, keys }) => {
      const { picture } = sheet.draw(bare(), { fillOf: (stand) => keyOf(stand).colour, zoning, marked: new Set(), seam });
      return figure(`Zones: ${zoning.title}`, picture, keys.map(({ label, colour }) => swatched(label, { background: colour })));
    }));
  }

  let only = null, undo = null;
  function prepare() {
    if (undo) return;
    const zoning = plan.view().zoning ?? layers.views["zone-0"]?.zoning;
    const all = [...document.querySelectorAll("details[data-period]")];
    const wanted = only ? [only] : all.filter((details) => details.open || "print" in details.dataset);
    const changed = all.filter((details) => details.open !== wanted.includes(details));
    const toggle = () => changed.forEach((details) => (details.open = !details.open));
    toggle();
    document.body.classList.toggle("one-period", Boolean(only));
    if (!only) drawForest();
    for (const details of wanted) drawPeriod(details, zoning);
    undo = () => {
      toggle();
      document.body.classList.remove("one-period");
      for (const added of document.querySelectorAll(".added, .sheets > *, #paper-map > *")) added.remove();
      only = undo = null;
    };
  }

  addEventListener("beforeprint", prepare);
  addEventListener("afterprint", () => undo?.());
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? prepare() : undo?.()));
  document.addEventListener("click", ({ target }) => {
    if (!target.matches("button.print")) return;
    only = target.closest("details");
    print();
  });
})();
