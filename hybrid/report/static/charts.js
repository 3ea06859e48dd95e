// The charts, from the series of charts.py.
"use strict";

(() => {
  const { charts, colours, unit } = data;
  const { axis, bare, draw, labels, periods } = chart;
  const INK = "#1d2a26";
  const METHODS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000"]; // Okabe and Ito
  const MARKS = ["circle", "triangle", "rect", "rectRot"];

  function drawOutput({ amounts, stock }, k) {
    const style = stock ? { borderColor: colours.volume, backgroundColor: `${colours.volume}33`, fill: true, pointRadius: 2 } : { backgroundColor: colours.volume };
    const datasets = [{ data: amounts, ...style }];
    draw(`output-${k}`, stock ? "line" : "bar", { labels, datasets }, { x: periods, y: { beginAtZero: true } }, { legend: { display: false } });
  }

  function drawFlow({ volume, thinned, bands, lines }) {
    const datasets = [
      { label: "Volume cut", data: volume, backgroundColor: colours.volume, barPercentage: 0.6, grouped: false, order: 3 },
      thinned && { label: "Of which thinned", data: thinned, backgroundColor: colours.thinned, barPercentage: 0.6, grouped: false, order: 2 },
      ...bands.map(({ label, open, ends }, k) => {
        const colour = colours.bands[k % colours.bands.length];
        return { label: open ? `${label}, with no upper end` : label, data: ends, backgroundColor: `${colour}55`, borderColor: colour, borderWidth: 1, borderSkipped: open && "top", minBarLength: 2, barPercentage: 1, grouped: false, order: 1 };
      }),
      ...lines.map(({ label, most, amounts }, k) => {
        const borderColor = lines.slice(0, k).some((line) => line.most === most) ? METHODS[k % METHODS.length] : INK;
        return { type: "line", label, data: amounts, borderDash: most ? [2, 3] : [6, 4], borderColor, backgroundColor: "#fff", borderWidth: 1.5, stepped: "middle", pointRadius: 2 };
      }),
    ];
    draw("flow", "bar", { labels, datasets: datasets.filter(Boolean) }, { x: periods, y: axis(titled("Volume", "volume"), { beginAtZero: true }) });
  }

  function drawSizes({ limit, width, bins, open, counts }) {
    const kinds = [
      ["within", "Within the limit", colours.volume],
      ["alone", "Oversize, cut alone", "#8fc7b8"],
      ["existing", "Cut before the plan", colours.band],
      ["over", "Over the limit", colours.broken],
    ];
    const datasets = kinds.filter(([kind]) => counts[kind]).map(([kind, label, backgroundColor]) => ({
      label, backgroundColor, barPercentage: 0.92, categoryPercentage: 1, order: 1,
      data: counts[kind].slice(0, bins).map((y, k) => ({ x: (k + 0.5) * width, y })),
    }));
    datasets.push({
      type: "line", label: `Limit, ${amount(limit)} ${unit}`, yAxisID: "rule", data: [{ x: limit, y: 0 }, { x: limit, y: 1 }],
      borderColor: INK, backgroundColor: "#fff", borderWidth: 1.5, borderDash: [6, 4], pointRadius: 0,
    });
    const callback = (x, k) => (k % 2 ? "" : amount(x) + (k === open ? "+" : ""));
    const ticks = { count: bins + 1, maxRotation: 0, autoSkip: false, callback };
    const title = ([{ dataIndex: k }]) => `${amount(k * width)} ${k === open ? `${unit} or more` : `to ${amount((k + 1) * width)} ${unit}`}`;
    draw("sizes", "bar", { datasets }, {
      x: axis(`Area (${unit})`, { type: "linear", min: 0, max: bins * width, offset: false, stacked: true, ticks, ...bare }),
      y: axis("Openings", { stacked: true, beginAtZero: true, ticks: { precision: 0 } }),
      rule: { axis: "y", display: false, min: 0, max: 1 },
    }, { tooltip: { callbacks: { title } } });
  }

  function drawAges({ labels, before, after }) {
    const datasets = [
      { label: "Now", data: before, backgroundColor: "#b4bdb8" },
      { label: "At the end of the plan", data: after, backgroundColor: colours.volume },
    ];
    draw("ages", "bar", { labels, datasets }, { x: axis("Age (years)", bare), y: axis(`Area (${unit})`) });
  }

  function drawTrace({ points, seconds }) {
    const marks = new Map();
    const all = [];
    const lines = [["value", "Best value", []], ["bound", "Bound", [6, 4]]].flatMap(([name, label, borderDash]) => {
      const steps = [];
      for (const { x, by, [name]: y } of points) {
        if (y === null || y === steps.at(-1)?.y) continue;
        steps.push({ x, y });
        all.push(y);
        if (!marks.has(by)) marks.set(by, []);
        marks.get(by).push({ x, y });
      }
      if (!steps.length) return [];
      steps.push({ x: Math.max(seconds, steps.at(-1).x), y: steps.at(-1).y });
      return { label, data: steps, borderDash, borderColor: INK, borderWidth: 1.3, showLine: true, stepped: true, pointRadius: 0, pointStyle: "line", order: 1 };
    });
    const methods = [...marks].map(([label, found], k) => ({
      label, data: found, backgroundColor: METHODS[k % METHODS.length], pointStyle: MARKS[k % MARKS.length], pointRadius: 4, borderWidth: 0,
    }));
    // A first poor schedule or loose bound would flatten the part of the run that matters.
    const ends = lines.map((line) => line.data.at(-1).y);
    const low = Math.min(...ends), high = Math.max(...ends);
    const reach = Math.max(0.1 * Math.abs(low), high - low);
    const range = {};
    if (reach && all.some((y) => y < low - reach)) range.min = low - reach;
    if (reach && all.some((y) => y > high + reach)) range.max = high + reach;
    draw("trace", "scatter", { datasets: [...lines, ...methods] }, {
      x: axis("Seconds", { min: 0, ...bare }),
      y: axis(titled("Value", "money"), { ...range, ticks: { includeBounds: false } }),
    }, { legend: { labels: { usePointStyle: true, boxHeight: 7 } } });
  }

  if (charts.flow) drawFlow(charts.flow);
  charts.outputs.forEach(drawOutput);
  drawSizes(charts.sizes);
  if (charts.ages) drawAges(charts.ages);
  if (charts.trace) drawTrace(charts.trace);
})();
