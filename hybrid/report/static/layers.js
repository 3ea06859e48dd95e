// Views of the map that hold in any period: by zone and by age class, from layers.py.
"use strict";

const layers = (() => {
  const { stands, colours, ages } = data;
  const MOST_KEYS = 40;
  const FIRST_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"]; // Okabe and Ito
  const colourOf = (k) => FIRST_COLOURS[k] ?? `hsl(${Math.round(137.5 * k) % 360} 55% ${[38, 58, 76][k % 3]}%)`;

  function byZone({ title, names, of }) {
    const zones = names.map((label, k) => ({ label, colour: colourOf(k) }));
    const none = { label: `No ${title}`, colour: colours.uncut };
    const crowded = zones.length > MOST_KEYS;
    return {
      lasting: true,
      zoning: { title, names, of, keys: zones },
      text: `the colour of its ${title}${crowded ? "; point at a stand to see which it is" : ""}`,
      keys: [...(crowded ? [] : zones), ...(of.includes(-1) ? [none] : [])],
      keyOf: (stand) => zones[of[stand]] ?? none,
    };
  }

  const resets = stands.id.map(() => []);
  for (const [stand, period, age] of ages?.resets ?? []) resets[stand].push([period, age]);

  // At the end of a period; at 0, today. It is null where it is not known.
  function ageOf(stand, period) {
    const [since, age] = resets[stand].findLast(([t]) => t <= period) ?? [0, stands.age[stand]];
    return age === null ? null : age + (period - since) * ages.periodYears;
  }

  function byAge() {
    const { width } = ages, last = ages.colours.length - 1;
    const classes = ages.colours.map((colour, k) => ({ colour, label: k < last ? `${k * width} to under ${(k + 1) * width}` : `${k * width} years or more` }));
    const unknown = { label: "Age not known", colour: colours.uncut };
    return {
      lasting: true,
      text: "the colour of its age class today",
      later: "Ages are those at its end.",
      keys: [...classes, ...(stands.age.includes(null) ? [unknown] : [])],
      keyOf(stand, period) {
        const age = ageOf(stand, period);
        return age === null ? unknown : classes[Math.min(Math.floor(age / width + 1e-9), last)];
      },
    };
  }

  const views = Object.fromEntries(data.zones.map((zones, k) => [`zone-${k}`, byZone(zones)]));
  if (ages) views.age = byAge();

  // Rows for a stand's tooltip.
  const facts = (stand, period) => [
    ...data.zones.map(({ title, names, of }) => of[stand] >= 0 && [title, names[of[stand]]]),
    ages && period && ageOf(stand, period) !== null && [`Age after period ${period}`, amount(ageOf(stand, period))],
  ];

  return { views, facts, MOST_KEYS };
})();
