// The interactive map: Leaflet pans and zooms over tiles that the painter fills. It shows the `plan` of plan.js or moves.js.
"use strict";

const standMap = (() => {
  const byId = (id) => document.getElementById(id);
  const slider = byId("period");
  const density = Math.max(1, Math.round(devicePixelRatio));
  const place = (x, y) => L.latLng(-y, x);
  const boundsOf = ([left, top, right, bottom]) => L.latLngBounds(place(left, top), place(right, bottom));
  let period = 0;
  let look;
  let chosen = []; // the stands of the block or breach that was asked for
  let pinned; // the stand that was clicked or found, whose card stays
  let pointed; // the stand under the pointer, and where that is
  let pointer;

  const crs = L.extend({}, L.CRS.Simple, { distance: (a, b) => L.CRS.Simple.distance(a, b) * shapes.metres });
  const zooms = { minZoom: -30, maxZoom: Math.ceil(Math.log2(1500 / shapes.typicalWidth)) };
  const map = L.map("map", { crs, ...zooms, zoomSnap: 0, attributionControl: false, fadeAnimation: false, scrollWheelZoom: false });
  const showAll = () => map.fitBounds(boundsOf(shapes.extent), { padding: [16, 16], animate: false });
  showAll();
  map.setMinZoom(map.getZoom() - 2);
  if (shapes.metres) L.control.scale({ maxWidth: 160, imperial: data.unit === "acres" }).addTo(map);
  // The wheel scrolls the page until the reader has taken hold of the map.
  map.on("mousedown", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());

  // Leaflet would paint tiles at whole zoom levels and stretch them; this paints them as shown.
  const TILE = 512;
  const tiles = new Map();
  function paintTile({ x, y, z }, canvas) {
    const scale = 2 ** map.getZoom();
    const side = TILE / 2 ** z;
    const pixels = Math.min(Math.ceil(side * scale), 2 * TILE) * density;
    canvas.width = canvas.height = pixels;
    painter.paint(canvas, { left: x * side, top: y * side, scale: pixels / side / density, density }, look);
    canvas.dataset.zoom = map.getZoom();
  }
  const layer = L.gridLayer({ ...zooms, tileSize: TILE, updateWhenZooming: false, keepBuffer: 0, bounds: boundsOf(shapes.extent).pad(0.05) });
  layer.createTile = (coords) => {
    const canvas = element("canvas");
    tiles.set(canvas, coords);
    paintTile(coords, canvas);
    return canvas;
  };
  layer.on("tileunload", ({ tile }) => tiles.delete(tile));
  map.on("zoomend", () => {
    for (const [canvas, coords] of tiles) {
      const current = coords.z === Math.round(map.getZoom());
      if (current && Math.abs(canvas.dataset.zoom - map.getZoom()) > 0.1) paintTile(coords, canvas);
    }
  });

  const overlay = element("canvas");
  overlay.style.cssText = "position: absolute; pointer-events: none";
  map.getPane("overlayPane").append(overlay);
  function highlight() {
    const size = map.getSize();
    const corner = map.containerPointToLatLng([0, 0]);
    Object.assign(overlay, { width: size.x * density, height: size.y * density });
    overlay.style.width = `${size.x}px`;
    L.DomUtil.setPosition(overlay, map.containerPointToLayerPoint([0, 0]));
    const stand = pointed ?? pinned;
    const stands = chosen.length || stand === undefined ? chosen : (plan.openingOf(stand, period)?.members ?? []);
    painter.highlight(overlay, { left: corner.lng, top: -corner.lat, scale: 2 ** map.getZoom(), density }, stands, stand, look.marked);
  }
  map.on("zoomstart", () => (overlay.width = 0));


  function describe() {
    if (pointed !== undefined) return card.show(pointed, period, [pointer.x, pointer.y, pointer.x, pointer.y]);
    const box = pinned === undefined ? null : boundsOf(shapes.boxOf([pinned]));
    if (!box || !map.getBounds().intersects(box)) return card.hide();
    const [from, to] = [box.getNorthWest(), box.getSouthEast()].map((corner) => map.latLngToContainerPoint(corner));
    return card.show(pinned, period, [from.x, from.y, to.x, to.y]);
  }
  function refresh() {
    highlight();
    describe();
  }
  function point(stand, where) {
    const moved = stand !== pointed;
    [pointed, pointer] = [stand, where];
    (moved ? refresh : describe)();
  }
  function choose(stands, stand) {
    [chosen, pinned, pointed] = [stands, stand, undefined];
    refresh();
  }
  const standUnder = ({ latlng }) => shapes.standAt(latlng.lng, -latlng.lat);
  map.on("moveend", refresh);
  map.on("mousemove", (event) => point(standUnder(event), event.containerPoint));
  map.on("mouseout", () => point(undefined));
  map.on("click", (event) => choose([], standUnder(event) === pinned ? undefined : standUnder(event)));
  byId("map-section").addEventListener("keydown", ({ key, target }) => {
    if (key === "Escape") choose([]);
    const { lat, lng } = map.getCenter();
    if (key === "Enter" && target.id === "map") choose([], shapes.standAt(lng, -lat));
  });

  function show(wanted) {
    slider.value = period = wanted;
    const fills = data.stands.id.map((_, stand) => plan.keyOf(stand, period).colour);
    look = { period, fills, marked: plan.offenders(period), dotted: plan.dotted?.(period) };
    const barred = fills.includes(data.colours.unavailable);
    const keys = plan.keys(period).filter(({ colour }) => barred || colour !== data.colours.unavailable);
    const items = keys.map(({ label, colour }) => swatched(label, { background: colour }));
    if (look.marked.size) items.push(swatched("Breaks a rule", { border: `3px solid ${data.colours.broken}` }));
    byId("legend").replaceChildren(...items);
    byId("period-label").textContent = plan.caption(period);
    slider.setAttribute("aria-valuetext", period ? `Period ${period}` : "All periods");
    for (const [canvas, coords] of tiles) paintTile(coords, canvas);
    refresh();
  }

  // Show some stands in a period. They are `outlined` as a group, and a single one gets its card.
  function visit(stands, when, outlined) {
    const box = shapes.boxOf(stands);
    show(when);
    byId("map-section").scrollIntoView();
    if (box) map.fitBounds(boundsOf(box).pad(1.5), { animate: false });
    choose(outlined ? stands : [], box && stands.length === 1 ? stands[0] : undefined);
  }

  slider.addEventListener("input", () => {
    chosen = [];
    show(slider.valueAsNumber);
  });
  byId("view")?.addEventListener("change", ({ target }) => {
    show(plan.setView(target.value).lasting ? period : 0);
  });
  byId("whole").addEventListener("click", () => {
    showAll();
    choose([]);
  });
  byId("find").addEventListener("input", ({ target }) => target.setCustomValidity(""));
  byId("find").addEventListener("keydown", ({ key, target }) => {
    const text = target.value.trim();
    if (key !== "Enter" || !text) return;
    const stands = plan.withId(text), block = stands.length ? null : plan.named(text.toUpperCase());
    const found = block?.stands ?? stands;
    const trouble = found.length ? "This stand has no shape." : plan.notFound;
    target.setCustomValidity(shapes.boxOf(found) ? "" : trouble);
    if (target.reportValidity()) visit(found, block?.period ?? period, Boolean(block));
  });

  // The keyboard's focus goes to the map with the reader, and a button takes both back.
  let origin;
  document.addEventListener("click", ({ target }) => {
    if (!target.matches("button.link")) return;
    const block = target.dataset.stand ? { stands: [Number(target.dataset.stand)] } : plan.named(target.textContent);
    const [when, , members] = data.faults[target.dataset.fault] ?? [block.period, "", block.stands];
    origin = target;
    byId("back").hidden = false;
    visit(members, when ?? 0, true);
    byId("map").focus({ preventScroll: true });
  });
  byId("back").addEventListener("click", ({ target }) => {
    const details = origin.closest("details");
    if (details) details.open = true;
    target.hidden = true;
    origin.scrollIntoView({ block: "center" });
    origin.focus();
  });

  show(0);
  layer.addTo(map);
  return Object.assign(map, { look: () => look });
})();
