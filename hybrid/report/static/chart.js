// What every chart has in common.
"use strict";

const chart = (() => {
  Object.assign(Chart.defaults, { animation: false, locale: "en-US", color: "#44514c", borderColor: "#e7ebe8" });
  Chart.defaults.devicePixelRatio = Math.max(2, devicePixelRatio); // sharp on paper too
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  Chart.defaults.plugins.legend.position = "bottom";
  Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 14, sort: (a, b) => a.datasetIndex - b.datasetIndex });

  Chart.defaults.plugins.tooltip.callbacks.label = ({ dataset, raw }) => {
    const figures = raw === null ? "none" : [raw.y ?? raw].flat().map(amount).join(" to ");
    return dataset.label ? `${dataset.label}: ${figures}` : figures;
  };

  const axis = (text, more = {}) => ({ title: { display: true, text }, ...more });
  const bare = { grid: { display: false } };

  function draw(name, type, content, scales, plugins = {}) {
    new Chart(`chart-${name}`, { type, data: content, options: { aspectRatio: 1.65, scales, plugins } });
  }

  const labels = data.years.map((years, k) => (data.dated ? years : `${k + 1}`));
  const periods = axis(data.dated ? "Years" : "Period", bare);

  return { axis, bare, draw, labels, periods };
})();
