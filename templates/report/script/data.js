// The check's data, and small helpers. Users' text only ever goes into textContent.

const data = JSON.parse(document.getElementById('data').textContent);
const $ = (selector) => document.querySelector(selector);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const fixed = (value, decimals) => (Number(value.toFixed(decimals)) + 0).toFixed(decimals);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function unpack(base64, Type) {
  if (base64 === null) return null;
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Type(bytes.buffer);
}

/** Round values that cover a range, no closer than `least`. */
function ticks(from, to, least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= least);
  const values = [];
  for (let k = Math.ceil(from / step - 1e-6); k * step <= to + 1e-6; k++) values.push(Number((k * step).toFixed(3)) + 0);
  return values;
}

function once(make) {
  let value;
  return () => (value ??= make());
}

/** As `once`, for each object that it is asked about. */
function onceEach(make) {
  const values = new Map();
  return (key) => values.get(key) ?? values.set(key, make(key)).get(key);
}

function expand(runs, Type, length) {
  const values = new Type(length);
  runs.reduce((start, [value, run]) => (values.fill(value, start, start + run), start + run), 0);
  return values;
}

/** The first two of `data.roles`. The rest are not lining to be judged. */
const [OWN, OVERLAP] = [0, 1];

/** Each region's cells, ring by ring. Thickness and uncertainty are in millimetres, and NaN where they are not known. */
const grids = data.regions.map(({ map, ...region }) => {
  const { origin, end, cell, shape, closed } = map;
  const roles = expand(map.roleRuns, Uint8Array, shape[0] * shape[1]);
  const tenths = (values, none) => {
    if (!values) return null;
    const all = new Float32Array(roles.length).fill(NaN);
    for (let k = 0, next = 0; k < all.length; k++) {
      const value = roles[k] <= OVERLAP ? values[next++] : none;
      if (value !== none) all[k] = value / 10;
    }
    return all;
  };
  const size = [end[0] - origin[0], end[1] - origin[1]];
  return {
    ...region, origin, end, cell, shape, closed, roles, size,
    usedRoles: new Set(map.roleRuns.map(([role]) => role)),
    required: expand(map.requiredRuns, Float32Array, roles.length),
    thickness: tenths(unpack(map.thickness, Uint16Array), 0xffff),
    uncertainty: tenths(unpack(map.uncertainty, Uint8Array), 0xff),
    /** A panel across a closed ring's seam shows at both edges of the map. */
    turns: closed ? [0, -size[1], size[1]] : [0],
    /** The cell at a place, or -1 off the map. */
    index(chainage, arc) {
      const size = this.size[1];
      const around = closed ? (((arc - origin[1]) % size) + size) % size : arc - origin[1];
      const [i, j] = [Math.floor((chainage - origin[0]) / cell[0]), Math.floor(around / cell[1])];
      return i >= 0 && j >= 0 && i < shape[0] && j < shape[1] ? i * shape[1] + j : -1;
    },
    centre: (axis, index) => origin[axis] + (index + 0.5) * cell[axis],
  };
});

const gridOf = (number) => grids.find((other) => other.number === number);
const mainGrid = grids.find((other) => other.isMain);
const hasRegions = grids.some((other) => !other.isMain);
/** The region that is on the map. */
let grid = grids[0];

/** Those of the table, and last the worst placement if there is one. */
const panels = data.panels.map((panel, row) => {
  const along = (pick, axis) => pick(...panel.outline.map((corner) => corner[axis]));
  const [low, high] = [Math.min, Math.max].map((pick) => [along(pick, 0), along(pick, 1)]);
  const isPlacement = row >= data.listed;
  const centre = [0, 1].map((axis) => panel.outline.reduce((sum, corner) => sum + corner[axis], 0) / panel.outline.length);
  return { ...panel, grid: gridOf(panel.region), row, low, high, centre, isPlacement, name: isPlacement ? 'Worst placement' : `Panel ${row + 1}` };
});

const panelsOn = onceEach((on) => panels.filter((panel) => panel.grid === on));

const areas = data.respray.map(({ region, bounds: [x0, y0, x1, y1], depth }, k) => ({
  grid: gridOf(region), name: `R${k + 1}`, depth, low: [x0, y0], high: [x1, y1], centre: [(x0 + x1) / 2, (y0 + y1) / 2],
  outline: [[x0, y0], [x1, y0], [x1, y1], [x0, y1]],
}));

function holds(outline, x, y) {
  return outline.every(([ax, ay], k) => {
    const [bx, by] = outline[(k + 1) % outline.length];
    return (bx - ax) * (y - ay) >= (by - ay) * (x - ax);
  });
}

function panelAt(on, [chainage, arc]) {
  const near = panelsOn(on).filter(({ low, high }) => low[0] <= chainage && chainage <= high[0]);
  return near.find((panel) => on.turns.some((turn) => holds(panel.outline, chainage, arc - turn)));
}

/** The text of a panel in the column with this heading; empty if there is no such column. */
const entry = (panel, heading) => panel.cells[data.columns.findIndex(([name]) => name === heading)] ?? '';

/** A context that draws in CSS pixels, as sharply as the screen allows. */
function context(canvas) {
  const [ratio, width, height] = [devicePixelRatio, canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  const pen = canvas.getContext('2d');
  pen.scale(ratio, ratio);
  pen.font = '12px system-ui, sans-serif';
  pen.textBaseline = 'middle';
  pen.imageSmoothingEnabled = false;
  return pen;
}

function trace(pen, points) {
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  pen.closePath();
}

function stroke(pen, colour, width, dashes = []) {
  [pen.strokeStyle, pen.lineWidth] = [colour, width];
  pen.setLineDash(dashes);
  pen.stroke();
}
