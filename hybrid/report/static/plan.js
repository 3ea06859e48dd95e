// The schedule as the other scripts see it. A period of 0 means the whole plan at once.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

function amount(number) {
  const size = Math.abs(number);
  return number.toLocaleString("en-US", { maximumFractionDigits: size >= 1000 ? 0 : size >= 0.1 ? 2 : 3 });
}

// Strings among the children become text nodes, so ids and names are never read as markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const plan = (() => {
  const { stands, colours, unit } = data;
  const key = (label, colour) => ({ label, colour });
  const dated = (period) => (data.dated ? `${period} (${data.years[period - 1]})` : period);
  const cutIn = colours.periods.map((colour, k) => key(`Period ${dated(k + 1)}`, colour));
  const uncut = key("Not cut", colours.uncut);
  const unavailable = key("Cannot be cut", colours.unavailable);
  const cutting = key("Being cut", "#3b2a70");
  const greening = key("Greening up", colours.band);
  const regrown = key("Greened up", "#56b4e9");
  const standing = key("Standing", colours.uncut);

  function keyOf(stand, period) {
    const cut = stands.cut[stand];
    if (!period) return cut ? cutIn[cut - 1] : stands.available[stand] ? uncut : unavailable;
    if (cut === period) return cutting;
    const earlier = cut > 0 && cut < period;
    if (period <= stands.bareUntil[stand] || (earlier && period < cut + stands.greenup[stand])) return greening;
    if (earlier || stands.bareUntil[stand]) return regrown;
    return cut || stands.available[stand] ? standing : unavailable;
  }

  const keys = (period) => [...(period ? [cutting, greening, regrown, standing] : [...cutIn, uncut]), unavailable];

  const faults = (period) => data.faults.filter(([when, , members]) => members.length && (!period || when === period));

  // The opening that a stand is part of in this period, or its largest over the whole plan.
  const openingsOf = stands.id.map(() => []);
  data.openings.forEach((openings, k) => {
    for (const [area, ...members] of openings) {
      const opening = { period: k + 1, area, members };
      for (const stand of members) openingsOf[stand].push(opening);
    }
  });
  function openingOf(stand, period) {
    const found = openingsOf[stand].filter((opening) => !period || opening.period === period);
    return found.sort((a, b) => b.area - a.area)[0];
  }

  function describe(stand, period) {
    const cut = stands.cut[stand];
    const opening = openingOf(stand, period);
    const age = stands.age?.[stand];
    const rows = [
      ["Area", `${amount(stands.area[stand])} ${unit}`],
      age != null && ["Age", `${amount(age)} now` + (cut ? `, ${amount(age + data.yearsToCut[cut - 1])} when cut` : "")],
      ["Harvest", cut ? `period ${dated(cut)}, block ${stands.block[stand]}` : keyOf(stand, 0).label.toLowerCase()],
      cut && ["Volume", amount(stands.volume[stand])],
      cut && ["Value", amount(stands.value[stand])],
      period && [`Period ${period}`, keyOf(stand, period).label.toLowerCase()],
      opening && [period ? "Opening" : "Largest opening", `${amount(opening.area)} ${unit} in period ${opening.period}`],
    ];
    const lines = rows.filter(Boolean).map(([name, text]) => element("tr", element("th", name), element("td", text)));
    const own = faults(period).filter(([, , members]) => members.includes(stand));
    return element(
      "div",
      element("strong", `Stand ${stands.id[stand]}`),
      element("table", ...lines),
      ...own.slice(0, 3).map(([, message]) => element("p", message)),
    );
  }

  function caption(period) {
    if (!period) return "All periods: each stand has the colour of the period in which it is cut.";
    const [count, area, volume] = data.periods[period - 1];
    const years = `${data.dated ? "" : "years "}${data.years[period - 1]}`;
    return `Period ${period}, ${years}: ${amount(count)} stand${count === 1 ? "" : "s"} cut, ${amount(area)} ${unit}, volume ${amount(volume)}.`;
  }

  const matching = (column, text) => column.flatMap((value, stand) => (value === text ? [stand] : []));

  return {
    keyOf, keys, faults, openingOf, describe, caption,
    withId: (id) => matching(stands.id, id),
    inBlock: (name) => matching(stands.block, name),
  };
})();
