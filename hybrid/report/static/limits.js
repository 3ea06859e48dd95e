// Each limit over time against its band, from the series of limits.py. Charts are drawn a few at a time.
"use strict";

(() => {
  const { colours } = data;
  const AT_FIRST = 6, AT_A_TIME = 24;
  const { labels } = chart;

  // A bar for each period, from its minimum to its maximum. An open end runs off the chart.
  function band(low, high, [bottom, top]) {
    const reach = top - bottom;
    return low.map((least, k) => (least === null && high[k] === null ? null : [least ?? bottom - reach, high[k] ?? top + reach]));
  }

  function range(series) {
    const known = series.flat().filter((y) => y !== null);
    const least = Math.min(...known), most = Math.max(...known);
    const edge = 0.12 * (most - least) || 0.1 * Math.abs(most) || 1;
    return [least >= 0 ? Math.max(0, least - edge) : least - edge, most + edge];
  }

  function allowed(low, high) {
    if (low === null) return `at most ${amount(high)}`;
    return high === null ? `at least ${amount(low)}` : `${amount(low)} to ${amount(high)}`;
  }

  function draw(limit, { title, note, series, missed }, holder) {
    const [amounts, low, high, ...nearest] = series;
    const [min, max] = range(series);
    const canvas = element("canvas");
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", `${limit.name} ${title}`);
    const caption = element("figcaption", ...(title ? [element("h4", title)] : []), Object.assign(element("p", note), { className: "note" }));
    holder.append(element("figure", caption, element("div", canvas)));
    const marks = amounts.map((_, k) => (missed.includes(k) ? colours.broken : colours.volume));
    const datasets = [
      { type: "line", data: amounts, borderColor: colours.volume, borderWidth: 2, pointBackgroundColor: marks, pointBorderColor: marks, pointRadius: marks.map((colour) => (colour === colours.broken ? 4 : 2)), clip: false },
      { data: band(low, high, [min, max]), backgroundColor: `${colours.band}33`, borderColor: colours.band, borderWidth: { top: 1.5, bottom: 1.5 }, borderSkipped: false, barPercentage: 1, categoryPercentage: 1, inflateAmount: 0, order: 1 },
      ...nearest.filter((ends, k) => ends.some((y, t) => y !== series[1 + k][t])).map((ends) => (
        { type: "line", data: ends, borderColor: "#1d2a26", borderWidth: 1.2, borderDash: [5, 3], stepped: "middle", pointRadius: 0 }
      )),
    ];
    const label = ({ datasetIndex, dataIndex: k, raw }) => {
      if (raw === null) return "";
      return datasetIndex === 1 ? `Allowed: ${allowed(low[k], high[k])}` : `${datasetIndex ? "Nearest: " : ""}${amount(raw)}`;
    };
    const scales = {
      x: { title: { display: true, text: data.dated ? "Years" : "Period" }, grid: { display: false }, ticks: { maxRotation: 0 } },
      y: { title: { display: true, text: limit.axis }, min, max, ticks: { includeBounds: false } },
    };
    const plugins = { legend: { display: false }, tooltip: { callbacks: { label } } };
    new Chart(canvas, { type: "bar", data: { labels, datasets }, options: { aspectRatio: 1.5, interaction: { mode: "index", intersect: false }, scales, plugins } });
  }

  data.charts.limits.forEach((limit, k) => {
    const holder = document.getElementById(`limit-${k}`);
    const button = document.getElementById(`more-${k}`);
    function drawMore(count) {
      const drawn = holder.children.length;
      for (const zone of limit.zones.slice(drawn, drawn + count)) draw(limit, zone, holder);
      const left = limit.zones.length - holder.children.length;
      const rest = limit.zones.slice(holder.children.length).map(({ title, note }) => element("li", `${title}: ${note}`));
      document.getElementById(`rest-${k}`).replaceChildren(...rest); // on paper, where no button adds their charts
      button.hidden = !left;
      button.textContent = `Show ${Math.min(left, AT_A_TIME)} more`;
    }
    button.addEventListener("click", () => {
      const drawn = holder.children.length;
      drawMore(AT_A_TIME);
      Object.assign(holder.children[drawn], { tabIndex: -1 }).focus();
    });
    drawMore(AT_FIRST);
  });
})();
