// Two schedules, as the map sees them in place of plan.js. A period of 0 means all periods at once.
"use strict";

const plan = (() => {
  const { stands, colours, unit } = data;
  const MOST_ROWS = 10, MOST_DOTS = 60;
  const key = (label, colour) => ({ label, colour });
  const kinds = Object.fromEntries(Object.entries(data.kinds).map(([kind, words]) => [kind, key(words[0].toUpperCase() + words.slice(1), colours.moves[kind])]));
  const alike = key("Treated alike", colours.alike);
  const untreated = key("Untreated in both", colours.untreated);
  const onlyFirst = key("Only in plan A", colours.moves.dropped);
  const onlySecond = key("Only in plan B", colours.moves.added);
  const moves = new Map(data.moves);

  // By stand and period, the action of each plan: 0 for none.
  const deeds = stands.id.map(() => []);
  data.deeds.forEach((own, side) => {
    for (const [stand, period, action] of own) (deeds[stand][period] ??= [0, 0])[side] = action;
  });

  function keyOf(stand, period) {
    if (!period) return kinds[moves.get(stand)] ?? (deeds[stand].length ? alike : untreated);
    const [first, second] = deeds[stand][period] ?? [0, 0];
    if (first === second) return first ? alike : untreated;
    return first && second ? kinds.other : first ? onlyFirst : onlySecond;
  }

  const changed = (period) => [...moves.keys()].filter((stand) => ![alike, untreated].includes(keyOf(stand, period)));

  function keys(period) {
    const shown = new Set(changed(period).map((stand) => keyOf(stand, period)));
    const possible = period ? [onlyFirst, onlySecond, kinds.other] : Object.values(kinds);
    return [...possible.filter((own) => shown.has(own)), alike, untreated];
  }

  function describe(stand, period) {
    const row = (title, ...cells) => element("tr", element("th", title), ...cells.map((cell) => element("td", cell)));
    const rows = deeds[stand].flatMap(([first, second], t) => {
      const names = [first, second].map((action) => data.actions[action] || "\u2013");
      return [row(`Period ${dated(t)}`, ...(first === second ? names : names.map((name) => element("b", name))))];
    });
    const header = element("tr", ...["", "Plan A", "Plan B"].map((title) => element("th", title)));
    const more = rows.length > MOST_ROWS ? [row(`and ${rows.length - MOST_ROWS} more`)] : [];
    return element(
      "div",
      element("strong", `Stand ${stands.id[stand]}`),
      element("div", `${amount(stands.area[stand])} ${unit}. ${keyOf(stand, period).label}${period ? `, in period ${period}` : ""}.`),
      element("table", ...(rows.length ? [header] : []), ...rows.slice(0, MOST_ROWS), ...more),
    );
  }

  function caption(period) {
    if (!period) return "All periods: each stand's colour shows what plan B does with the first action that differs.";
    const count = changed(period).length;
    return `Period ${dated(period)}: ${amount(count)} stand${count === 1 ? " is" : "s are"} treated otherwise.`;
  }

  const withId = (id) => stands.id.flatMap((own, stand) => (own === id ? [stand] : []));
  return {
    keyOf, keys, describe, caption, changed, withId,
    notFound: "No stand has this name.",
    named: () => undefined,
    dotted: (period) => new Set(changed(period).length > MOST_DOTS ? [] : changed(period)),
    offenders: () => new Set(),
    openingOf: () => undefined,
  };
})();
