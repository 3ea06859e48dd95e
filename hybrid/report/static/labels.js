// Places the labels of one printed map, so that none covers another, or another's block.
"use strict";

function labeller(width, height) {
  const HEIGHT = 12, DIRECTIONS = 12, REACHES = [3, 9, 17, 28, 42];
  const ruler = element("canvas").getContext("2d");
  ruler.font = "bold 10px Arial, Helvetica, sans-serif";
  const taken = [], leaders = [];
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const around = (x, y, across, down) => [x - across / 2, y - down / 2, x + across / 2, y + down / 2];
  const isFree = (box) => box[0] >= 2 && box[1] >= 2 && box[2] <= width - 2 && box[3] <= height - 2 && !taken.some((own) => overlap(own, box));
  const dots = (x, y, u, v) => Array.from({ length: 12 }, (_, k) => around(x + ((u - x) * k) / 12, y + ((v - y) * k) / 12, 2, 2));

  // On its spot if that is roomy, or else nearby with a line to it. Null if there is no room.
  // `spot` has x, y and the `room` across it. `others` are spots, with the `box` that each is in.
  function place(text, spot, others, near = false) {
    const across = ruler.measureText(text).width + 4;
    const rivals = others.filter((other) => other !== spot && Math.abs(other.x - spot.x) + Math.abs(other.y - spot.y) < 400);
    const hides = (box) => rivals.some(({ x, y }) => overlap(box, around(x, y, 7, 7)));
    const fits = (box) => isFree(box) && !hides(box) && !leaders.some((dot) => overlap(dot, box));
    const keep = (x, y, led) => {
      taken.push(around(x, y, across, HEIGHT));
      if (led) leaders.push(...dots(spot.x, spot.y, x, y));
      return { text, x, y, width: across, from: led ? spot : null };
    };
    const roomy = near || (spot.room >= 0.9 * across && spot.box[3] - spot.box[1] >= 1.6 * HEIGHT);
    if (roomy && fits(around(spot.x, spot.y, across, HEIGHT))) return keep(spot.x, spot.y, false);
    if (near) return null;
    let best = null;
    for (const reach of REACHES) {
      for (let k = 0; k < DIRECTIONS; k++) {
        const angle = (2 * Math.PI * k) / DIRECTIONS;
        const x = spot.x + Math.cos(angle) * (reach + across / 2 + 3), y = spot.y + Math.sin(angle) * (reach + HEIGHT / 2 + 3);
        const box = around(x, y, across, HEIGHT);
        const covered = (among) => among.filter((other) => overlap(box, other.box)).length;
        const cost = reach + 40 * covered(rivals) + 12 * covered([spot]);
        if ((best && cost >= best.cost) || !fits(box) || overlap(box, around(spot.x, spot.y, 6, 6))) continue;
        if (!dots(spot.x, spot.y, x, y).some((dot) => taken.some((own) => overlap(own, dot)))) best = { x, y, cost };
      }
    }
    return best && keep(best.x, best.y, true);
  }

  return { place, reserve: (box) => taken.push(box) };
}
