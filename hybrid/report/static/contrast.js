// The charts of a comparison, and its map on paper.
"use strict";

(() => {
  const MOST_LABELS = 60, HEIGHT = 700;

  data.outputs.forEach(({ series, stock }, k) => {
    const datasets = series.map((amounts, side) => {
      const colour = data.colours.plans[side], line = { borderColor: colour, borderDash: side ? [] : [6, 4], pointRadius: 2, order: -side };
      return { label: `Plan ${"AB"[side]}`, data: amounts, backgroundColor: colour, ...(stock ? line : {}) };
    });
    chart.draw(`output-${k}`, stock ? "line" : "bar", { labels: chart.labels, datasets }, { x: chart.periods, y: { beginAtZero: true } });
  });

  // As the screen has it. The stands that changed are labelled, if they are few.
  function drawMap() {
    const { period, fills, marked } = standMap.look(), changed = plan.changed(period);
    const items = changed.length > MOST_LABELS ? [] : changed.map((stand) => ({ name: data.stands.id[stand], stands: [stand] }));
    const layout = sheet.layOut(sheet.wholeForest(HEIGHT), items.filter(({ stands }) => shapes.boxOf(stands)));
    document.getElementById("paper-map").replaceChildren(sheet.draw(layout, { fillOf: (stand) => fills[stand], marked, seam: "#ffffffb0" }).picture);
  }
  addEventListener("beforeprint", drawMap);
  matchMedia("print").addEventListener("change", ({ matches }) => matches && drawMap());
})();
