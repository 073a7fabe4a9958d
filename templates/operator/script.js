// One view holds no more tunnel than a rig reaches, in metres.
const LONGEST_VIEW = 8;
// The size of the far end of a view, as a share of the near end.
const FAR_END = 0.34;
// An arch's straight walls, as a share of its height.
const WALL = 0.4;
const USUAL_PROPORTION = 1.2;
// Between the points of a drawn edge, in metres.
const EDGE_STEP = 0.1;
const OTHER_SIDE = { left: 'right', right: 'left' };

const $ = selector => document.querySelector(selector);
const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const element = (tag, ...content) => {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
};
const canvas = $('canvas');
const pen = canvas.getContext('2d');

// A region's stretches that hold lining or an area to spray, each as the bounds of one view.
function viewsOf(region) {
  region.tiles = region.runs.replace(/(\D)(\d+)/g, (_, letter, count) => letter.repeat(count));
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  const include = box => box.forEach((at, k) => bounds[k] = (k < 2 ? Math.min : Math.max)(bounds[k], at));
  eachRun(region, (letter, box) => include(box));
  region.areas.forEach(area => include(area.bounds));
  const [from, left, to, right] = bounds;
  const count = !(to > from) ? 0 : region.tunnel ? Math.ceil((to - from) / LONGEST_VIEW - 0.01) || 1 : 1;
  const at = k => from + (to - from) * k / count;
  const views = Array.from({ length: count }, (_, k) => ({ region, bounds: [at(k), left, at(k + 1), right] }));
  return region.tunnel?.face < 0 ? views : views.reverse();
}

// Calls `visit` with the letter and the bounds of each run of like tiles in a ring.
function eachRun({ tiles, origin, tile, shape }, visit, from = -Infinity, to = Infinity) {
  for (let i = 0; i < shape[0]; i++) {
    const [near, far] = [Math.max(from, origin[0] + i * tile[0]), Math.min(to, origin[0] + (i + 1) * tile[0])];
    if (near >= far) continue;
    for (const run of tiles.slice(i * shape[1], (i + 1) * shape[1]).matchAll(/([^n])\1*/g)) {
      visit(run[1], [near, origin[1] + run.index * tile[1], far, origin[1] + (run.index + run[0].length) * tile[1]]);
    }
  }
}

// The right half of a smooth section, from the crown down, by the share of its length. A rough one would hide lining.
function halfSection({ closed, proportion }) {
  const width = proportion ?? USUAL_PROPORTION;
  const steps = 200;
  const rise = closed ? 1 : 2 * (1 - WALL);
  const turn = (closed ? 1 : 0.5) * Math.PI / steps;
  const points = Array.from({ length: steps + 1 }, (_, k) => [width * Math.sin(k * turn), 1 - rise * (1 - Math.cos(k * turn))]);
  if (!closed) points.push([width, -1]);
  const lengths = [0];
  points.slice(1).forEach(([x, y], k) => lengths.push(lengths[k] + Math.hypot(x - points[k][0], y - points[k][1])));
  return share => {
    const length = Math.min(share, 1) * lengths.at(-1);
    const k = Math.max(1, lengths.findIndex(reached => reached >= length));
    const part = (length - lengths[k - 1]) / (lengths[k] - lengths[k - 1]);
    return [0, 1].map(axis => points[k - 1][axis] + part * (points[k][axis] - points[k - 1][axis]));
  };
}

// From chainage and arc to right and up, looking along the tunnel.
function alongTunnel({ region, bounds: [from, left, to, right] }) {
  const section = halfSection(region.tunnel);
  const reach = region.tunnel.closed ? region.shape[1] * region.tile[1] / 2 : Math.max(-left, right);
  const eye = region.tunnel.closed ? 0 : -0.55;
  return (chainage, arc) => {
    if (region.tunnel.closed) arc -= 2 * reach * Math.round(arc / (2 * reach));
    const scale = 1 - (1 - FAR_END) * (facing > 0 ? chainage - from : to - chainage) / (to - from);
    const [x, y] = section(Math.abs(arc) / reach);
    return [scale * x * Math.sign(arc) * facing, eye + scale * (y - eye)];
  };
}

// The same for a piece that lies flat: turned and mirrored as it is seen from the air, and never squeezed.
function flat({ region }) {
  const [[a, b], [c, d]] = region.axes ?? [[1, 0], [0, 1]];
  const [angle, hand] = [Math.atan2(b, a), Math.sign(a * d - b * c) || 1];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return (u, v) => [u * cos - hand * v * sin, u * sin + hand * v * cos];
}

function edge([from, left, to, right]) {
  const steps = Math.ceil((right - left) / EDGE_STEP) || 1;
  const arcs = Array.from({ length: steps + 1 }, (_, k) => left + (right - left) * k / steps);
  return [...arcs.map(arc => [from, arc]), ...arcs.reverse().map(arc => [to, arc])];
}

// A view's projection, fitted to the canvas with a `margin` in pixels.
function fitted(view, margin) {
  const project = view.region.tunnel ? alongTunnel(view) : flat(view);
  const points = edge(view.bounds).map(place => project(...place));
  const [[x0, x1], [y0, y1]] = [0, 1].map(axis => [Math.min, Math.max].map(end => end(...points.map(point => point[axis]))));
  const scale = Math.min((canvas.width - 2 * margin) / (x1 - x0), (canvas.height - 2 * margin) / (y1 - y0));
  return (u, v) => {
    const [x, y] = project(u, v);
    return [canvas.width / 2 + scale * (x - (x0 + x1) / 2), canvas.height / 2 - scale * (y - (y0 + y1) / 2)];
  };
}

function hatching() {
  const size = Math.round(10 * devicePixelRatio);
  const tile = Object.assign(element('canvas'), { width: size, height: size }).getContext('2d');
  tile.fillStyle = colour('ground');
  tile.fillRect(0, 0, size, size);
  Object.assign(tile, { strokeStyle: colour('gap'), lineWidth: size / 2.8 });
  tile.stroke(new Path2D([0, size, 2 * size].map(at => `M${at + size} ${-size}L${-size} ${at + size}`).join('')));
  return pen.createPattern(tile.canvas, 'repeat');
}

// The areas that reach into a view, cut to it, and deepest first.
function areasIn({ region, bounds: [from, , to] }) {
  const cut = ({ bounds: [a, left, b, right] }) => [Math.max(a, from), left, Math.min(b, to), right];
  const areas = region.areas.map(area => ({ ...area, cut: cut(area) }));
  return areas.filter(area => area.cut[2] - area.cut[0] > 1e-6).sort((a, b) => b.depth - a.depth);
}

function write(text, [x, y], size, fill = '#fff') {
  Object.assign(pen, { font: `700 ${size}px system-ui, sans-serif`, textAlign: 'center', textBaseline: 'middle' });
  Object.assign(pen, { fillStyle: fill, strokeStyle: '#000', lineWidth: size / 3.5, lineJoin: 'round' });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function draw(view) {
  [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map(size => size * devicePixelRatio);
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize) * devicePixelRatio;
  const pixel = fitted(view, rem);
  const trace = (path, bounds) => {
    edge(bounds).forEach((place, k) => path[k ? 'lineTo' : 'moveTo'](...pixel(...place)));
    path.closePath();
    return path;
  };
  const fills = { k: colour('thick'), e: colour('enough'), u: hatching(), t: colour('thin') };
  const paths = Object.fromEntries(Object.keys(fills).map(letter => [letter, new Path2D()]));
  const [from, left, to, right] = view.bounds;
  eachRun(view.region, (letter, bounds) => trace(paths[letter], bounds), from, to);
  for (const [letter, path] of Object.entries(paths)) {
    Object.assign(pen, { fillStyle: fills[letter], strokeStyle: fills[letter], lineWidth: 1 });
    pen.fill(path);
    pen.stroke(path);
  }
  if (view.region.tunnel) {
    const [near, far] = facing > 0 ? [from, to] : [to, from];
    const [x, top] = pixel(far, 0);
    const foot = pixel(far, Math.max(-left, right))[1];
    write(facing === view.region.tunnel.face ? 'To the face' : 'Ahead', [x, (top + foot) / 2 - 0.5 * rem], rem);
    write(`${far.toFixed(1)} m`, [x, (top + foot) / 2 + 0.8 * rem], rem);
    if (!view.region.tunnel.closed) write(`Here: ${near.toFixed(1)} m`, [x, pixel(near, Math.max(-left, right))[1] - 0.5 * rem], rem);
  }
  const areas = areasIn(view);
  for (const [stroke, width] of [['#fff', 0.36], ['#000', 0.22]]) {
    Object.assign(pen, { strokeStyle: stroke, lineWidth: width * rem, lineJoin: 'round' });
    areas.forEach(area => pen.stroke(trace(new Path2D(), area.cut)));
  }
  // The deepest is written last, so that nothing covers it.
  for (const { depth, cut } of areas.reverse()) {
    write(`+${depth}`, pixel((cut[0] + cut[2]) / 2, (cut[1] + cut[3]) / 2), 1.7 * rem);
  }
}

function describe(view) {
  const { region, bounds } = view;
  const stretch = ([from, , to]) => `${from.toFixed(1)} to ${to.toFixed(1)} m`;
  const way = facing > 0 ? 'rising' : 'falling';
  const looking = !region.tunnel ? (region.axes ? 'Laid flat, as you face it' : 'Laid flat, as in the report')
    : !region.tunnel.face ? `Facing ${way} chainage. The scans show no face.`
    : `Facing ${way} chainage, ${facing === region.tunnel.face ? 'towards' : 'away from'} the face`;
  const title = region.tunnel ? `Chainage ${stretch(bounds)}` : region.name;
  $('#where').replaceChildren(title, element('small', looking));
  const areas = areasIn(view);
  $('#areas').replaceChildren(...areas.map(area => {
    const side = (facing < 0 && OTHER_SIDE[area.side]) || area.side || `area ${area.number}`;
    return element('li', element('b', `+${area.depth} mm`), element('span', side, element('small', region.tunnel ? stretch(area.bounds) : '')));
  }));
  const others = regions.reduce((count, other) => count + other.areas.length, 0) - areas.length;
  $('#elsewhere').textContent = others ? `${others} more to spray in other views` : '';
  $('#next').textContent = `Next (${current + 1} of ${views.length})`;
  $('#back').hidden = $('#next').hidden = views.length < 2;
  $('#turn').hidden = !region.tunnel;
}

function show(step = 0) {
  if (!views.length) {
    $('#where').textContent = 'No lining was judged';
    $('nav').hidden = true;
    return;
  }
  current = (current + step + views.length) % views.length;
  describe(views[current]);
  if (canvas.clientWidth && canvas.clientHeight) draw(views[current]);
}

const regions = JSON.parse($('#data').textContent);
const views = regions.flatMap(viewsOf);
let facing = regions[0]?.tunnel?.face ?? 1;
let current = Math.max(0, views.findIndex(view => areasIn(view).length));

$('#back').onclick = () => show(-1);
$('#next').onclick = () => show(1);
$('#turn').onclick = () => {
  facing = -facing;
  show();
};
addEventListener('keydown', ({ key }) => key === 'ArrowRight' ? show(1) : key === 'ArrowLeft' && show(-1));
new ResizeObserver(() => show()).observe($('figure'));
show();
