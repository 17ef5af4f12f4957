// The map. Everything of one colour is one path, so a feeder of thousands of buses is redrawn within a frame.
(() => {
  const byId = (id) => document.getElementById(id);
  const { buses, branches, loads, devices, depots, sources, layers, isPlaced } = JSON.parse(byId("map-data").textContent);
  const drawing = byId("drawing"), tip = byId("tip");
  const INK = "#222", GREY = "#8a8a8a", NEW = "#d55e00", MARGIN = 26, TOP = 46, REACH = 14, MOST_OF_A_KIND = 150, MOST_NAMES = 90;
  const SYMBOLS = {
    source: "m0-9 2.4 6 6.3.3-5 4 1.7 6.2-5.4-3.5-5.4 3.5 1.7-6.2-5-4 6.3-.3z",
    depot: "m0-9 8 7v9h-16v-9z",
    breaker: "m-4.5-4.5h9v9h-9z",
    recloser: "m0-6.5 6.5 6.5-6.5 6.5-6.5-6.5z",
    "cutout-recloser": "m0-7 4 7-4 7-4-7z",
    sectionalizer: "m-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
    fuse: "m-4.5-3.5h9l-4.5 8z",
    switch: "m0-2 3-3 2 2-3 3 3 3-2 2-3-3-3 3-2-2 3-3-3-3 2-2z",
  };
  const ties = new Set(branches.open);
  const extent = [0, 1].map((axis) => [...buses.at, ...branches.bend, ...depots.map((own) => own.at)].reduce((most, at) => Math.max(most, at[axis]), 0));
  const column = isPlaced ? Infinity : buses.at.reduce((least, [x]) => Math.min(least, x || least), Infinity);
  const marks = grouped([...sources.map((bus) => ({ kind: "source", at: buses.at[bus] })), ...devices,
    ...depots.map((own) => ({ ...own, kind: "depot" }))].sort((one, other) => !!one.isNew - !!other.isNew),
    (own) => (own.isOpen ? "open " : "") + own.kind + (own.isNew ? ", new or automated" : ""));
  const RING = "m-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0";
  const loadsAt = grouped(loads.bus.map((_, load) => load), (load) => String(buses.at[loads.bus[load]]));
  let layer = layers[0], width, height, fitted, zoom = 1, centre = extent.map((own) => own / 2), shownMarks = [], drag, isDue;

  function grouped(items, keyOf) {
    const groups = new Map();
    for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
    return groups;
  }

  // Users' names go in as text, never as markup.
  function add(parent, tag, text = "", attributes = {}) {
    const isSvg = tag === "svg" || parent instanceof SVGElement;
    const element = isSvg ? document.createElementNS(drawing.namespaceURI, tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  const onScreen = ([x, y]) => [
    width / 2 + (x - centre[0]) * fitted[0] * zoom,
    (height + TOP - MARGIN) / 2 - (y - centre[1]) * fitted[1] * zoom,
  ];
  const isInView = ([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height;
  const written = (at) => onScreen(at).map((own) => own.toFixed(1)).join(" ");
  const course = (branch) => [buses.at[branches.ends[branch][0]], branches.bend[branch], buses.at[branches.ends[branch][1]]];
  const lines = (chosen) => chosen.map((branch) => "M" + course(branch).map(written).join("L")).join("");
  const inClass = (number) => layer.classes.flatMap((own, place) => (own === number ? [place] : []));
  const stroke = (d, colour, size, more = {}) => add(drawing, "path", "", {
    d, fill: "none", stroke: colour, "stroke-width": size, "stroke-linecap": "round", "stroke-linejoin": "round", ...more,
  });

  function symbol(parent, own, places) {
    const colour = own.isNew || own.kind === "depot" ? NEW : INK, shaped = (shape) => places.map((at) => `M${at}${shape}`).join("");
    if (own.isNew) add(parent, "path", "", { d: shaped(RING), fill: "none", stroke: NEW, "stroke-width": 1.8, class: "new" });
    add(parent, "path", "", { d: shaped(SYMBOLS[own.kind]), fill: own.isOpen ? "#fff" : colour, stroke: own.isOpen ? colour : "#fff" });
  }

  function fit() {
    width = drawing.parentElement.clientWidth;
    const wanted = ((width - 2 * MARGIN) * extent[1]) / (extent[0] || 1) + TOP + MARGIN;
    height = Math.round(Math.min(Math.max(wanted, isPlaced ? 240 : Math.min(240 + buses.at.length * 3, 420)), 640, 1.3 * width));
    fitted = [(width - 2 * MARGIN) / (extent[0] || 1), (height - TOP - MARGIN) / (extent[1] || 1)];
    if (isPlaced) fitted.fill(Math.min(...fitted));
    drawing.setAttribute("viewBox", `0 0 ${width} ${height}`);
    draw();
  }

  function draw() {
    drawing.replaceChildren();
    drawing.classList.toggle("zoomed", zoom > 1);
    tip.hidden = true;
    const all = branches.name.map((_, branch) => branch);
    const inView = buses.at.flatMap((at, bus) => (isInView(onScreen(at)) ? [bus] : []));
    const room = Math.sqrt((width * height) / (inView.length + 1)) / 2.2;
    const size = Math.min(Math.max(Math.min(room, 0.8 * column * fitted[0] * zoom), 4), 14);
    stroke(lines(all.filter((branch) => !ties.has(branch))), GREY, size / 8);
    stroke(lines([...ties]), GREY, size / 8, { "stroke-dasharray": "3 5" });
    if (inView.length <= MOST_NAMES) stroke(inView.map((bus) => `M${written(buses.at[bus])}h0`).join(""), GREY, 4.5);
    layer.colours.forEach((colour, number) => {
      const d = layer.isOnBranches ? lines(inClass(number)) : inClass(number).map((load) => `M${written(buses.at[loads.bus[load]])}h0`).join("");
      stroke(d, colour, layer.isOnBranches ? (size * (2.5 + number * 0.8)) / 12 + 1 : size, { class: "figures" });
    });
    drawMarks();
    if (inView.length <= MOST_NAMES) drawNames(inView, size);
  }

  function drawMarks() {
    shownMarks = [];
    byId("symbols").replaceChildren();
    for (const [name, all] of marks) {
      const visible = all.filter((own) => isInView(onScreen(own.at))), areTooMany = visible.length > MOST_OF_A_KIND;
      if (!areTooMany) {
        symbol(drawing, all[0], visible.map((own) => written(own.at)));
        shownMarks.push(...visible);
      }
      const key = add(byId("symbols"), "li");
      symbol(add(key, "svg", "", { viewBox: "-10 -10 20 20" }), all[0], ["0 0"]);
      key.append(` ${name}${areTooMany ? " (zoom in to see)" : ""}`);
    }
  }

  // Each name takes the first side of its bus on which it covers nothing and is no nearer to another bus. Those of loads choose first.
  function drawNames(inView, size) {
    const around = ([x, y], reach) => [x - reach, y - reach, x + reach, y + reach];
    const loaded = new Set(loads.bus), ruler = document.createElement("canvas").getContext("2d");
    const taken = shownMarks.map((own) => around(onScreen(own.at), own.isNew ? 9 : 5));
    taken.push([width - 112, 0, width, 38], ...inView.filter((bus) => loaded.has(bus)).map((bus) => around(onScreen(buses.at[bus]), size / 2 - 1)));
    const isNearest = (bus, point) => inView.every((other) => distance(point, buses.at[other]) > distance(point, buses.at[bus]) - 1);
    ruler.font = `11px ${getComputedStyle(drawing).fontFamily}`;
    for (const bus of inView.sort((one, other) => loaded.has(other) - loaded.has(one))) {
      const [x, y] = onScreen(buses.at[bus]), long = ruler.measureText(buses.name[bus]).width, gap = size / 2 + 1;
      const middle = Math.max(Math.min(x - long / 2, width - long - 3), 3);
      const sides = [[middle, y - gap - 12], [middle, y + gap], [x + gap, y - gap - 10], [x - gap - long, y + gap - 2], [x + gap, y + 2]];
      const box = sides.map(([left, top]) => [left - 2, top, left + long + 2, top + 12]).find((own) =>
        isInView(own) && isInView(own.slice(2)) && isNearest(bus, [(own[0] + own[2]) / 2, (own[1] + own[3]) / 2]) &&
        !taken.some((other) => own[0] < other[2] && other[0] < own[2] && own[1] < other[3] && other[1] < own[3]));
      if (box) {
        taken.push(box);
        add(drawing, "text", buses.name[bus], { x: box[0] + 2, y: box[1] + 10 });
      }
    }
  }

  function choose(chosen) {
    layer = chosen;
    const scale = byId("scale");
    scale.replaceChildren();
    add(scale, "b", layer.title);
    const colours = add(scale, "div"), bounds = add(scale, "div");
    for (const colour of layer.colours) add(colours, "i").style.background = colour;
    const step = Math.max(...layer.bounds.map((own) => own.length)) * layer.bounds.length > 44 ? 2 : 1;
    layer.bounds.forEach((bound, place) => add(bounds, "span", place % step ? "" : bound));
    fit();
  }

  const distance = (point, at) => Math.hypot(...onScreen(at).map((own, axis) => own - point[axis]));

  function distanceToBranch([x, y], branch) {
    const points = course(branch).map(onScreen);
    return Math.min(...[0, 1].map((leg) => {
      const [[x0, y0], [x1, y1]] = points.slice(leg), dx = x1 - x0, dy = y1 - y0;
      const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
      return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
    }));
  }

  function nearest(items, distanceTo) {
    let found = { away: REACH };
    items.forEach((item, place) => {
      const away = distanceTo(item, place);
      if (away < found.away) found = { item, place, away };
    });
    return found.place === undefined ? { away: Infinity } : found;
  }

  const figuresOf = (place, isOnBranches) =>
    layers.filter((own) => own.isOnBranches === isOnBranches).map((own) => `${own.title}: ${own.texts[place]}`);

  // Each entry is a heading and its lines.
  function described(point) {
    const load = nearest([...loadsAt.values()], (own) => distance(point, buses.at[loads.bus[own[0]]]));
    const device = nearest(shownMarks.filter((own) => own.name), (own) => distance(point, own.at));
    const branch = nearest(branches.name, (_, place) => distanceToBranch(point, place) - (layer.isOnBranches ? layer.classes[place] / 10 : 0));
    if (device.away < Math.min(load.away, 8)) {
      const { name, kind, isOpen, branch: on } = device.item;
      return [[name, kind === "depot" ? "waits here" : `${isOpen ? "open " : ""}${kind} on ${branches.name[on]}`]];
    }
    if (load.item && !(layer.isOnBranches && branch.item)) {
      const worst = [...load.item].sort((one, other) => (layer.isOnBranches ? 0 : layer.classes[other] - layer.classes[one]));
      const entries = worst.slice(0, 2).map((own) =>
        [`Load ${loads.name[own]} at bus ${buses.name[loads.bus[own]]}`, `Customers: ${loads.customers[own]}`, ...figuresOf(own, false)]);
      return worst.length > 2 ? [...entries, [`and ${worst.length - 2} more here`]] : entries;
    }
    if (!branch.item) return [];
    const [from, to] = branches.ends[branch.place].map((bus) => buses.name[bus]);
    return [[branch.item, `From bus ${from} to ${to}`, `Faults (1/yr): ${branches.faults[branch.place]}`, ...figuresOf(branch.place, true)]];
  }

  function pointOf(event) {
    const box = drawing.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  function explain([x, y]) {
    tip.replaceChildren();
    for (const [heading, ...rows] of described([x, y])) {
      add(tip, "b", heading);
      for (const row of rows) add(tip, "div", row);
    }
    tip.hidden = !tip.firstChild;
    tip.style.left = `${Math.max(x + 14 + tip.offsetWidth < width ? x + 14 : x - 14 - tip.offsetWidth, 0)}px`;
    tip.style.top = `${y + 14 + tip.offsetHeight < height || y < tip.offsetHeight + 14 ? y + 14 : y - 14 - tip.offsetHeight}px`;
  }

  // Zoom about a point on the screen, which stays where it is, and then shift by so many pixels.
  function move(factor, about = onScreen(centre), shift = [0, 0]) {
    const middle = onScreen(centre), before = zoom;
    zoom = Math.min(Math.max(zoom * factor, 1), 2000);
    centre = centre.map((own, axis) => {
      const pixels = (about[axis] - middle[axis]) * (1 / before - 1 / zoom) - shift[axis] / zoom;
      return zoom === 1 ? extent[axis] / 2 : Math.min(Math.max(own + ((axis ? -1 : 1) * pixels) / fitted[axis], 0), extent[axis]);
    });
    isDue ||= requestAnimationFrame(() => { isDue = 0; draw(); });
  }

  drawing.onpointerdown = (event) => {
    explain(drag = pointOf(event));
    drawing.setPointerCapture(event.pointerId);
  };
  drawing.onpointermove = (event) => {
    const point = pointOf(event);
    if (!drag || zoom === 1) return explain(point);
    move(1, undefined, point.map((own, axis) => own - drag[axis]));
    drag = point;
  };
  drawing.onpointerup = drawing.onpointercancel = () => { drag = null; };
  drawing.onpointerleave = (event) => { tip.hidden ||= event.pointerType === "mouse"; };
  drawing.ondblclick = (event) => move(2, pointOf(event));
  drawing.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    move(2 ** Math.max(Math.min(-event.deltaY / 100, 1), -1), pointOf(event));
  }, { passive: false });
  [2, 0.5, 0].forEach((factor, place) => { byId("zoom").children[place].onclick = () => move(factor); });

  for (const own of layers) {
    const label = add(byId("layers"), "label");
    const choice = add(label, "input", "", { type: "radio", name: "layer", value: own.name, autocomplete: "off" });
    label.append(` ${own.name[0].toUpperCase()}${own.name.slice(1)}`);
    choice.checked = own === layer;
    choice.onchange = () => choose(own);
  }
  byId("live-map").hidden = false;
  choose(layer);
  addEventListener("resize", () => { if (drawing.parentElement.clientWidth !== width) fit(); });
  matchMedia("print").onchange = fit;
})();
