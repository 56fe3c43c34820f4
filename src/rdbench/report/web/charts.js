// Draws the charts that report/lines.py describes, with a tooltip and a legend that can be clicked.
const tip = document.querySelector("#tip");
const REACH = 24; // pixels from a line, within which it gets the tooltip
const drawn = new Map(); // the result of vegaEmbed, for each chart's element
const choices = new Map(); // the lines that are singled out, by the figure's name

function drawCharts(root) {
  for (const result of drawn.values()) result.finalize();
  drawn.clear();
  return Promise.all([...root.querySelectorAll(".chart")].map(setUp));
}

function setUp(place) {
  const figure = place.parentElement;
  const name = figure.dataset.name;
  const buttons = [...figure.querySelectorAll(".legend button")];
  const chosen = () => buttons.filter((each) => each.ariaPressed === "true").map((each) => each.value);
  for (const button of buttons) {
    button.ariaPressed = String(choices.get(name)?.includes(button.value) ?? false);
    button.onclick = () => {
      button.ariaPressed = String(button.ariaPressed !== "true");
      choices.set(name, chosen());
      draw(place, chosen());
    };
  }
  for (const button of figure.querySelectorAll("button.download")) {
    button.onclick = () => save(place, chosen(), name, button.textContent);
  }
  return draw(place, chosen());
}

// With no line chosen, it has all. `legends` are the channels that a saved chart has a legend for.
function described(place, chosen) {
  const { spec, hover, ranges, config } = JSON.parse(place.nextElementSibling.textContent);
  const dots = spec.layer.at(-1).encoding;
  const legends = [dots.fill, dots.shape].filter(Boolean);
  if (chosen.length) {
    spec.data.values = spec.data.values.filter((row) => chosen.includes(row.line));
    for (const channel of legends) channel.legend.values = chosen;
    if (dots.y.scale?.domain) narrow(spec, chosen.flatMap((line) => ranges[line]));
  }
  return { spec: { ...spec, config }, hover, legends };
}

// An axis that is not fixed follows the data by itself.
function narrow(spec, values) {
  const { domain, type } = spec.layer.at(-1).encoding.y.scale;
  const low = Math.max(domain[0], Math.min(...values));
  const high = Math.min(domain[1], Math.max(...values));
  const room = (high - low || Math.abs(high) / 100 || 1) / 10;
  for (const layer of spec.layer) {
    layer.encoding.y.scale.domain = type === "log" ? [low / 1.3, high * 1.3] : [low - room, high + room];
    layer.mark.clip = true;
  }
}

async function draw(place, chosen) {
  const { spec, hover, legends } = described(place, chosen);
  for (const channel of legends) channel.legend = null; // the page has one that can be clicked
  const rows = structuredClone(spec.data?.values);
  const height = place.closest(".cards") ? 150 : 300;
  const size = { width: "container", height, autosize: { type: "fit-x", contains: "padding" } };
  drawn.get(place)?.finalize();
  const result = await vegaEmbed(place, { ...size, ...spec }, { renderer: "svg", actions: false });
  drawn.set(place, result);
  if (!hover) return;
  place.onpointermove = place.onpointerdown = (event) => explain(event, place, result.view, rows, hover);
  place.onpointerleave = (event) => event.pointerType !== "touch" && hideTip();
}

async function save(place, chosen, name, ending) {
  const frame = { width: 420, height: 280, title: document.querySelector("h1").textContent };
  const spec = { ...frame, ...described(place, chosen).spec };
  const result = await vegaEmbed(element("div", ""), spec, { renderer: "svg", actions: false });
  const href = await result.view.toImageURL(ending, ending === "png" ? 2 : 1);
  const download = `${name}-${document.querySelector("#unit").value}.${ending}`;
  Object.assign(element("a", ""), { href, download }).click();
  result.finalize();
}

// Finds the line under the pointer, and tells of its nearest measured point.
function explain(event, place, view, rows, hover) {
  const frame = place.querySelector(".role-frame > g").getScreenCTM();
  const pointer = { x: event.clientX, y: event.clientY };
  const middle = (view.scale("x").bandwidth?.() ?? 0) / 2;
  const onScreen = rows
    .map((row) => ({ row, x: view.scale("x")(row[hover.x]) + middle, y: view.scale("y")(row[hover.y]) }))
    .filter(({ y }) => y >= -1 && y <= view.height() + 1)
    .map(({ row, x, y }) => ({ row, x: x + frame.e, y: y + frame.f }));
  const points = onScreen.filter(({ row }) => row.is_point);
  const path = onScreen.filter(({ row }) => row.is_path);
  const pieces = points.map((point) => [point, point]);
  for (let i = 1; i < path.length; i++) {
    if (path[i - 1].row.line === path[i].row.line) pieces.push([path[i - 1], path[i]]);
  }
  const piece = least(pieces, (ends) => distance(pointer, ...ends));
  if (!piece || distance(pointer, ...piece) > REACH) return hideTip();
  const own = points.filter(({ row }) => row.line === piece[0].row.line);
  const point = least(own, (each) => distance(pointer, each, each));
  if (!point) return hideTip();
  showTip(point, pointer, hover.tips);
}

function least(items, measure) {
  const sizes = items.map(measure);
  return items[sizes.indexOf(Math.min(...sizes))];
}

// From a point to the straight piece between two others.
function distance(point, start, end) {
  const dx = end.x - start.x;
  const dy = end.y - start.y;
  const along = ((point.x - start.x) * dx + (point.y - start.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.min(1, Math.max(0, along));
  return Math.hypot(start.x + share * dx - point.x, start.y + share * dy - point.y);
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showTip(point, pointer, fields) {
  const { row } = point;
  const parts = [element("b", row.line)];
  for (const [field, title] of fields) {
    const value = row[field];
    if (value === undefined || value === row.line) continue;
    parts.push(element("div", `${title}: ${typeof value === "number" ? Number(value.toPrecision(5)) : value}`));
  }
  const ring = element("i", "");
  ring.style = `left: ${point.x}px; top: ${point.y}px`;
  tip.replaceChildren(ring, ...parts);
  tip.hidden = false;
  const left = Math.min(pointer.x + 14, document.documentElement.clientWidth - tip.offsetWidth - 4);
  const below = pointer.y + 14;
  const top = below + tip.offsetHeight < innerHeight ? below : pointer.y - 14 - tip.offsetHeight;
  tip.style = `left: ${Math.max(4, left)}px; top: ${top}px`;
}

function hideTip() {
  tip.hidden = true;
}

addEventListener("scroll", hideTip);
