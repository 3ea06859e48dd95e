// The interactive map: Leaflet pans and zooms over tiles that the painter fills.
"use strict";

const standMap = (() => {
  const byId = (id) => document.getElementById(id);
  const slider = byId("period");
  const density = Math.max(1, Math.round(devicePixelRatio));
  const place = (x, y) => L.latLng(-y, x);
  const boundsOf = ([left, top, right, bottom]) => L.latLngBounds(place(left, top), place(right, bottom));
  let period = 0;
  let look;
  let chosen = [];
  let pointed;

  const crs = L.extend({}, L.CRS.Simple, { distance: (a, b) => L.CRS.Simple.distance(a, b) * shapes.metres });
  const zooms = { minZoom: -30, maxZoom: Math.ceil(Math.log2(1500 / shapes.typicalWidth)) };
  const map = L.map("map", { crs, ...zooms, zoomSnap: 0, attributionControl: false, fadeAnimation: false, scrollWheelZoom: false });
  const showAll = () => map.fitBounds(boundsOf(shapes.extent), { padding: [16, 16], animate: false });
  showAll();
  map.setMinZoom(map.getZoom() - 2);
  if (shapes.metres) L.control.scale({ maxWidth: 160, imperial: data.unit === "acres" }).addTo(map);
  // The wheel scrolls the page until the reader has taken hold of the map.
  map.on("focus mousedown", () => map.scrollWheelZoom.enable());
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
    const stands = pointed === undefined ? chosen : (plan.openingOf(pointed, period)?.members ?? []);
    painter.highlight(overlay, { left: corner.lng, top: -corner.lat, scale: 2 ** map.getZoom(), density }, stands, pointed);
  }
  map.on("zoomstart", () => (overlay.width = 0));
  map.on("moveend", highlight);

  const tip = L.tooltip({ className: "stand-tip", opacity: 1, offset: [14, 0] });
  function point(stand, where) {
    if (stand === undefined) tip.close();
    else {
      if (stand !== pointed) tip.setContent(plan.describe(stand, period));
      tip.setLatLng(clearOfEdges(where)).openOn(map);
    }
    if (stand === pointed) return;
    pointed = stand;
    highlight();
  }
  function clearOfEdges(where) {
    const { x, y } = map.latLngToContainerPoint(where);
    const room = data.timelines ? 160 : 120;
    return map.containerPointToLatLng([x, Math.max(room, Math.min(y, map.getSize().y - room))]);
  }
  map.on("mousemove click", ({ latlng }) => point(shapes.standAt(latlng.lng, -latlng.lat), latlng));
  map.on("mouseout", () => point(undefined));

  function legendItem(label, style) {
    const swatch = element("i");
    swatch.className = "swatch";
    Object.assign(swatch.style, style);
    return element("li", swatch, label);
  }

  function show(wanted) {
    slider.value = period = wanted;
    const fills = data.stands.id.map((_, stand) => plan.keyOf(stand, period).colour);
    look = { fills, marked: new Set(plan.faults(period).flatMap(([, , members]) => members)) };
    const barred = fills.includes(data.colours.unavailable);
    const keys = plan.keys(period).filter(({ colour }) => barred || colour !== data.colours.unavailable);
    const items = keys.map(({ label, colour }) => legendItem(label, { background: colour }));
    if (look.marked.size) items.push(legendItem("Breaks a rule", { border: `3px solid ${data.colours.broken}` }));
    byId("legend").replaceChildren(...items);
    byId("period-label").textContent = plan.caption(period);
    slider.setAttribute("aria-valuetext", period ? `Period ${period}` : "All periods");
    point(undefined);
    for (const [canvas, coords] of tiles) paintTile(coords, canvas);
  }

  function visit(stands) {
    const box = shapes.boxOf(stands);
    if (!box) return;
    chosen = stands;
    byId("map-section").scrollIntoView();
    map.fitBounds(boundsOf(box).pad(1.5), { animate: false });
    point(undefined);
    if (stands.length === 1) point(stands[0], boundsOf(box).getCenter());
    highlight();
  }

  slider.addEventListener("input", () => show(slider.valueAsNumber));
  byId("view")?.addEventListener("change", ({ target }) => {
    show(plan.setView(target.value).lasting ? period : 0);
  });
  byId("whole").addEventListener("click", () => {
    chosen = [];
    showAll();
    highlight();
  });
  byId("find").addEventListener("input", ({ target }) => target.setCustomValidity(""));
  byId("find").addEventListener("keydown", ({ key, target }) => {
    const text = target.value.trim();
    if (key !== "Enter" || !text) return;
    const stands = plan.withId(text);
    const found = stands.length ? stands : plan.inBlock(text.toUpperCase());
    const trouble = found.length ? "This stand has no shape." : "No stand or block has this name.";
    target.setCustomValidity(shapes.boxOf(found) ? "" : trouble);
    if (target.reportValidity()) visit(found);
  });
  document.addEventListener("click", ({ target }) => {
    if (!target.matches("button.link")) return;
    const [when, , members] = data.faults[target.dataset.fault] ?? [0, "", plan.inBlock(target.textContent)];
    show(when ?? 0);
    visit(members);
  });

  let unfolded = [];
  addEventListener("beforeprint", () => {
    painter.paintForPaper(byId("paper-map"), look);
    unfolded = [...document.querySelectorAll("details[data-print]:not([open])")];
    for (const details of unfolded) details.open = true;
  });
  addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));

  show(0);
  layer.addTo(map);
  return map;
})();
