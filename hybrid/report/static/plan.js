// The schedule as the other scripts see it. A period of 0 means the whole plan at once.
"use strict";

const plan = (() => {
  const { stands, colours, unit, timelines } = data;
  const key = (label, colour) => ({ label, colour });
  const cutIn = colours.periods.map((colour, k) => key(`Period ${dated(k + 1)}`, colour));
  const uncut = key("Not cut", colours.uncut);
  const unavailable = key("Cannot be cut", colours.unavailable);
  const cutting = key(timelines ? "Being clear-cut" : "Being cut", "#3b2a70");
  const thinning = key("Being thinned", colours.thinned);
  const greening = key("Greening up", colours.band);
  const regrown = key("Greened up", "#56b4e9");
  const standing = key("Standing", colours.uncut);
  const onlyThinned = key("Only thinned", colours.thinned);
  const unthinned = key("Not thinned", colours.uncut);
  const cutTimes = ["once", "twice", "three times", "four times or more"].map((times, k) => key(`Clear-cut ${times}`, ["#9ecae1", "#3182bd", "#3b2a70", "#111111"][k]));

  const isBlock = (name) => name[0] === "P";

  // The periods of each stand's clear-cuts, and of its other actions.
  const periodsOf = (isCut) => timelines.actions.map((own) => own.filter(([, , name]) => isBlock(name) === isCut).map(([period]) => period));
  const cuts = timelines ? periodsOf(true) : stands.cut.map((cut) => (cut ? [cut] : []));
  const thinnings = timelines ? periodsOf(false) : stands.cut.map(() => []);
  const anyThinning = thinnings.some((own) => own.length);
  const mostCuts = cuts.reduce((most, own) => Math.max(most, own.length), 0);

  // What the colours of the whole plan can show.
  const leftUncut = (stand) => (thinnings[stand].length ? onlyThinned : stands.available[stand] ? uncut : unavailable);
  const rest = [...(anyThinning ? [onlyThinned] : []), uncut];
  const byCut = (place, text) => ({ text, keys: [...cutIn, ...rest], keyOf: (stand) => cutIn[cuts[stand].at(place) - 1] ?? leftUncut(stand) });
  const views = {
    first: byCut(0, `the colour of the period in which it is ${timelines ? "first clear-cut" : "cut"}`),
    last: byCut(-1, "the colour of the period in which it is last clear-cut"),
    count: {
      text: "a colour for how often it is clear-cut",
      keys: [...cutTimes.slice(0, mostCuts), ...rest],
      keyOf: (stand) => cutTimes[Math.min(cuts[stand].length, cutTimes.length) - 1] ?? leftUncut(stand),
    },
    thinning: { text: "the colour of the period in which it is first thinned", keys: [...cutIn, unthinned], keyOf: (stand) => cutIn[thinnings[stand][0] - 1] ?? unthinned },
    ...layers.views,
  };
  let view = views.first;

  const keyOf = (stand, period) => (period && !view.lasting ? stateOf(stand, period) : view.keyOf(stand, period));

  function stateOf(stand, period) {
    const cut = cuts[stand].findLast((t) => t <= period);
    if (cut === period) return cutting;
    if (period <= stands.bareUntil[stand] || period < cut + stands.greenup[stand]) return greening;
    if (thinnings[stand].includes(period)) return thinning;
    if (cut || stands.bareUntil[stand]) return regrown;
    return leftUncut(stand) === unavailable && !cuts[stand].length ? unavailable : standing;
  }

  const states = [cutting, ...(anyThinning ? [thinning] : []), greening, regrown, standing];
  const keys = (period) => view.lasting ? view.keys : [...(period ? states : view.keys), unavailable];

  const faults = (period) => data.faults.filter(([when, , members]) => members.length && (!period || when === period));
  const offenders = (period) => new Set(faults(period).flatMap(([, , members]) => members));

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

  const MOST_ACTIONS = 8;
  function history(stand) {
    const own = timelines.actions[stand];
    const rows = own.slice(0, MOST_ACTIONS).map(([period, word, name, age, volume]) => {
      const facts = [timelines.words[word] + (age === null ? "" : ` at ${amount(age)}`), volume && `volume ${quantity(volume, "volume")}`, isBlock(name) ? `block ${name}` : name];
      return [`Period ${dated(period)}`, facts.filter(Boolean).join(", ")];
    });
    return [
      timelines.names?.[stand] && ["Prescription", timelines.names[stand]],
      ...(own.length ? rows : [["Harvest", leftUncut(stand).label.toLowerCase()]]),
      own.length > MOST_ACTIONS && ["Later", `${own.length - MOST_ACTIONS} more`],
      ["Value", quantity(stands.value[stand], "money")],
    ];
  }

  function oneCut(stand) {
    const cut = stands.cut[stand];
    return [
      ["Harvest", cut ? `period ${dated(cut)}, block ${stands.block[stand]}` : leftUncut(stand).label.toLowerCase()],
      cut && ["Volume", quantity(stands.volume[stand], "volume")],
      cut && ["Value", quantity(stands.value[stand], "money")],
    ];
  }

  // A cell for each period, in the colours of the slider's map.
  function timeline(stand, period) {
    const cells = data.years.map((_, k) => {
      const cell = element("i");
      cell.style.background = stateOf(stand, k + 1).colour;
      cell.classList.toggle("now", k + 1 === period);
      return cell;
    });
    return Object.assign(element("div", ...cells), { className: "timeline" });
  }

  function describe(stand, period) {
    const cut = !timelines && stands.cut[stand];
    const opening = openingOf(stand, period);
    const age = stands.age?.[stand];
    const rows = [
      ["Area", `${amount(stands.area[stand])} ${unit}`],
      age != null && ["Age", `${amount(age)} now` + (cut ? `, ${amount(age + data.yearsToCut[cut - 1])} when cut` : "")],
      ...(timelines ? history(stand) : oneCut(stand)),
      period && [timelines ? "Shown" : `Period ${period}`, stateOf(stand, period).label.toLowerCase()],
      ...layers.facts(stand, period),
      opening && [period ? "Opening" : "Largest opening", `${amount(opening.area)} ${unit} in period ${opening.period}`],
    ];
    const lines = rows.filter(Boolean).map(([name, text]) => element("tr", element("th", name), element("td", text)));
    const own = faults(period).filter(([, , members]) => members.includes(stand));
    return element(
      "div",
      element("strong", `Stand ${stands.id[stand]}`),
      ...(timelines ? [timeline(stand, period)] : []),
      element("table", ...lines),
      ...own.slice(0, 3).map(([, message]) => element("p", message)),
    );
  }

  function caption(period) {
    if (!period) return `${view.lasting ? "Each" : "All periods: each"} stand has ${view.text}.`;
    const [count, area, volume] = data.periods[period - 1];
    const years = `${data.dated ? "" : "years "}${data.years[period - 1]}`;
    const thinned = anyThinning ? ` ${amount(thinnings.filter((own) => own.includes(period)).length)} thinned,` : "";
    return `Period ${period}, ${years}: ${amount(count)} stand${count === 1 ? "" : "s"} ${timelines ? "clear-cut" : "cut"}, ${amount(area)} ${unit},${thinned} volume ${quantity(volume, "volume")}.${view.later ? ` ${view.later}` : ""}`;
  }

  // Each block and each thinning, by its name in the cut list.
  const named = new Map();
  stands.id.forEach((_, stand) => {
    for (const [period, , name] of timelines?.actions[stand] ?? (stands.cut[stand] ? [[stands.cut[stand], 0, stands.block[stand]]] : [])) {
      if (!named.has(name)) named.set(name, { name, period, clearcut: isBlock(name), stands: [] });
      named.get(name).stands.push(stand);
    }
  });

  return {
    keyOf, keys, offenders, openingOf, describe, caption,
    notFound: "No stand or block has this name.",
    withId: (id) => stands.id.flatMap((own, stand) => (own === id ? [stand] : [])),
    named: (name) => named.get(name),
    work: (period) => [...named.values()].filter((own) => own.period === period),
    view: () => view,
    setView: (name) => (view = views[name]),
  };
})();
