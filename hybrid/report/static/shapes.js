// Where the stands are: polygons from outlines.py or discs from diagram.py. Here y points down.
"use strict";

const shapes = (() => {
  const { discs, links, rings, points, steps, metres } = data.shapes;
  const count = data.stands.id.length;
  const boxes = new Float64Array(4 * count); // left, top, right and bottom of each stand
  const firstRing = new Int32Array(count + 1);
  const firstPoint = new Int32Array((points?.length ?? 0) + 1);
  const xy = Float64Array.from(steps ?? []);

  if (discs) {
    for (let stand = 0; stand < count; stand++) {
      const [x, y, radius] = discs.slice(3 * stand, 3 * stand + 3);
      boxes.set([x - radius, -y - radius, x + radius, -y + radius], 4 * stand);
    }
  } else {
    for (let k = 0; k < xy.length; k++) xy[k] = (k < 2 ? 0 : xy[k - 2]) + (k % 2 ? -xy[k] : xy[k]);
    points.forEach((size, ring) => (firstPoint[ring + 1] = firstPoint[ring] + 2 * size));
    rings.forEach((size, stand) => {
      firstRing[stand + 1] = firstRing[stand] + size;
      const box = noBox();
      for (let k = firstPoint[firstRing[stand]]; k < firstPoint[firstRing[stand + 1]]; k += 2) {
        extend(box, xy[k], xy[k + 1], xy[k], xy[k + 1]);
      }
      boxes.set(box, 4 * stand);
    });
  }

  function noBox() {
    return [Infinity, Infinity, -Infinity, -Infinity];
  }

  function extend(box, left, top, right, bottom) {
    box[0] = Math.min(box[0], left);
    box[1] = Math.min(box[1], top);
    box[2] = Math.max(box[2], right);
    box[3] = Math.max(box[3], bottom);
  }

  // The box around these stands, or null if none of them has a shape.
  function boxOf(stands) {
    const box = noBox();
    for (const stand of stands) extend(box, ...boxes.subarray(4 * stand, 4 * stand + 4));
    return box[0] <= box[2] ? box : null;
  }

  function within([left, top, right, bottom]) {
    const found = [];
    for (let k = 0; k < boxes.length; k += 4) {
      if (boxes[k] <= right && boxes[k + 1] <= bottom && boxes[k + 2] >= left && boxes[k + 3] >= top) found.push(k / 4);
    }
    return found;
  }

  // Add a stand's outline to a canvas path, leaving out detail that is finer than `grain`.
  function trace(path, stand, grain = 0) {
    if (discs) {
      const x = discs[3 * stand], y = -discs[3 * stand + 1], radius = discs[3 * stand + 2];
      path.moveTo(x + radius, y);
      path.arc(x, y, radius, 0, 2 * Math.PI);
      return;
    }
    for (let ring = firstRing[stand]; ring < firstRing[stand + 1]; ring++) {
      let last = firstPoint[ring];
      path.moveTo(xy[last], xy[last + 1]);
      for (let k = last + 2; k < firstPoint[ring + 1]; k += 2) {
        if (Math.abs(xy[k] - xy[last]) + Math.abs(xy[k + 1] - xy[last + 1]) < grain) continue;
        path.lineTo(xy[k], xy[k + 1]);
        last = k;
      }
      path.closePath();
    }
  }

  const probe = document.createElement("canvas").getContext("2d");
  function standAt(x, y) {
    return within([x, y, x, y]).findLast((stand) => {
      probe.beginPath();
      trace(probe, stand);
      return probe.isPointInPath(x, y, "evenodd");
    });
  }

  // The widest way across one ring of a stand, clear of its holes: its middle, and the `room` there.
  function spotIn(stand, [left, top, right, bottom]) {
    let best = { x: (left + right) / 2, y: (top + bottom) / 2, room: discs ? right - left : 0, worth: 0 };
    for (const share of discs ? [] : [0.5, 0.4, 0.6, 0.3, 0.7, 0.15, 0.85]) {
      const y = top + (bottom - top) * share + 1e-3, crossings = [];
      for (let ring = firstRing[stand]; ring < firstRing[stand + 1]; ring++) {
        for (let k = firstPoint[ring], j = firstPoint[ring + 1] - 2; k < firstPoint[ring + 1]; j = k, k += 2) {
          if (xy[k + 1] > y !== xy[j + 1] > y) crossings.push(xy[k] + ((xy[j] - xy[k]) * (y - xy[k + 1])) / (xy[j + 1] - xy[k + 1]));
        }
      }
      crossings.sort((a, b) => a - b);
      for (let k = 0; k < crossings.length; k += 2) {
        const x = (crossings[k] + crossings[k + 1]) / 2, room = crossings[k + 1] - crossings[k];
        const worth = room * (1 - Math.abs(share - 0.5) * 1.5);
        if (worth > best.worth && x >= left && x <= right) best = { x, y, room, worth };
      }
    }
    return best;
  }

  // The parts of some stands that lie over `gap` apart, largest first: each one's box, and a point inside it.
  function pieces(stands, gap) {
    const parts = stands.flatMap((stand) => {
      if (discs) return [{ stand, own: boxOf([stand]), size: discs[3 * stand + 2] }];
      return Array.from({ length: rings[stand] }, (_, ring) => {
        const own = noBox(), start = firstPoint[firstRing[stand] + ring], end = firstPoint[firstRing[stand] + ring + 1];
        let size = 0;
        for (let k = start, j = end - 2; k < end; j = k, k += 2) {
          extend(own, xy[k], xy[k + 1], xy[k], xy[k + 1]);
          size += xy[j] * xy[k + 1] - xy[k] * xy[j + 1];
        }
        return { stand, own, size: Math.abs(size) };
      });
    }).filter(({ own }) => own[0] <= own[2]).sort((a, b) => b.size - a.size);
    const touch = (a, b) => a[0] - gap <= b[2] && b[0] - gap <= a[2] && a[1] - gap <= b[3] && b[1] - gap <= a[3];
    const found = [], left = new Set(parts);
    for (const first of left) {
      const joined = [first], box = noBox();
      left.delete(first);
      for (const part of joined) {
        extend(box, ...part.own);
        for (const other of left) if (touch(part.own, other.own) && left.delete(other)) joined.push(other);
      }
      found.push({ ...spotIn(first.stand, first.own), box });
    }
    return found;
  }

  // Call back with both ends of each line between neighbours that may cross the box.
  function eachLink([left, top, right, bottom], visit) {
    for (let k = 0; k < (links?.length ?? 0); k += 2) {
      const a = 3 * links[k], b = 3 * links[k + 1];
      const x = discs[a], y = -discs[a + 1], u = discs[b], v = -discs[b + 1];
      if (Math.max(x, u) < left || Math.min(x, u) > right || Math.max(y, v) < top || Math.min(y, v) > bottom) continue;
      visit(x, y, u, v, links[k], links[k + 1]);
    }
  }

  const widths = data.stands.id.map((_, stand) => boxes[4 * stand + 2] - boxes[4 * stand]).filter((width) => width > 0);
  return {
    metres, boxes, boxOf, within, trace, standAt, pieces, eachLink,
    extent: boxOf(data.stands.id.keys()) ?? [0, 0, 1, 1],
    typicalWidth: Float64Array.from(widths).sort()[widths.length >> 1] ?? 1,
  };
})();
