// Draws one region's map.

const shown = { layer: layers[0], panel: null, chainage: null, respray: false, inSpace: false };
const PLACEMENT = '#9600aa';
/** The respray areas' yellow lets the thickness show through. */
const [TO_SPRAY, SPRAY_OPACITY] = [[240, 228, 66], 0.56];
let frameRequest = 0;

function redrawMap() {
  cancelAnimationFrame(frameRequest);
  frameRequest = requestAnimationFrame(shown.inSpace ? drawSpace : drawMap);
}

/** The pairs of places between which the required thickness changes. */
const zoneBorders = onceEach((on) => {
  const [borders, [rings, around], { required }] = [[], on.shape, on];
  const corner = (i, j) => [on.centre(0, i - 0.5), on.centre(1, j - 0.5)];
  for (let k = 0; data.required.length > 1 && k < rings * around; k++) {
    const i = Math.floor(k / around);
    const j = k % around;
    if (i && required[k] !== required[k - around]) borders.push([corner(i, j), corner(i, j + 1)]);
    if (j && required[k] !== required[k - 1]) borders.push([corner(i, j), corner(i + 1, j)]);
  }
  return borders;
});

const hatching = once(() => {
  const tile = Object.assign(element('canvas'), { width: 6, height: 6 });
  const pen = tile.getContext('2d');
  trace(pen, [[0, 6], [6, 0]]);
  stroke(pen, '#555', 1);
  return pen.createPattern(tile, 'repeat');
});

function box(low, high) {
  const [[left, bottom], [right, top]] = [view.pixel(low), view.pixel(high)];
  return [left, top, right - left, bottom - top];
}

function label(pen, text, [x, y]) {
  const half = pen.measureText(text).width / 2 + 2;
  pen.fillStyle = '#ffffffd0';
  pen.fillRect(x - half, y - 7, 2 * half, 14);
  [pen.fillStyle, pen.textAlign] = [INK, 'center'];
  pen.fillText(text, x, y + 1);
}

function drawCells(pen, low, high) {
  const cells = (place, round) => place.map((at, axis) => clamp(round((at - grid.origin[axis]) / grid.cell[axis]), 0, grid.shape[axis]));
  const step = view.scales().map((perMetre, axis) => Math.ceil(1 / (perMetre * devicePixelRatio * grid.cell[axis])));
  // Pixels keep their cells while the map is dragged.
  const [from, to] = [cells(low, Math.floor).map((at, axis) => at - (at % step[axis])), cells(high, Math.ceil)];
  const picture = paint(shown.layer, from, to, step);
  const corner = (pixels) => pixels.map((count, axis) => grid.centre(axis, from[axis] + count * step[axis] - 0.5));
  pen.drawImage(picture, ...box(corner([0, 0]), corner([picture.width, picture.height])));
}

/**
 * Each verdict has a mark of its own, so that none depends on colour. `path` starts the panel's outline, with lines from
 * its centre to its corners if it is told to. `centre` is null where that is out of sight.
 */
function mark(pen, { panel, path, centre, width }) {
  const { verdict } = panel;
  path(verdict === 'fail' && !panel.isPlacement);
  if (panel.isPlacement) return stroke(pen, PLACEMENT, 3);
  if (verdict === 'fail' || width > 6) stroke(pen, verdict === 'pass' ? '#19191980' : INK, { fail: 2, thin: 1.5 }[verdict] ?? 0.8);
  const sign = { thin: '▽', unverified: '?' }[verdict] ?? '';
  const whole = `${panel.row + 1}${entry(panel, 'Verdict').endsWith('±') ? '±' : ''}${sign}`;
  const text = centre && !shown.respray && width > 12 && (width > pen.measureText(whole).width + 7 ? whole : sign);
  if (text) label(pen, text, centre);
}

function markChosen(pen, { path }) {
  path(false);
  stroke(pen, shown.panel.isPlacement ? PLACEMENT : INK, 7);
  stroke(pen, '#ffe14d', 3);
}

function labelArea(pen, { name, depth }, centre, width) {
  if (width > 18) label(pen, `${name}${width > 52 ? ` +${depth}` : ''}`, centre);
}

function drawAxes(pen, [left, top, width, height], low, high) {
  const [along, around] = view.scales();
  pen.beginPath();
  pen.rect(left, top, width, height);
  [pen.fillStyle, pen.textAlign] = [INK, 'center'];
  for (const chainage of ticks(low[0], high[0], 60 / along)) {
    const [x] = view.pixel([chainage, 0]);
    pen.rect(x, top + height, 0.01, 4);
    pen.fillText(chainage, x, top + height + 13);
  }
  pen.fillText(`${grid.axisNames[0]}${around > 1.05 * along ? ' (not to the scale of the arc)' : ''}`, left + width / 2, top + height + 30);
  pen.textAlign = 'right';
  for (const arc of ticks(low[1], high[1], 32 / around)) {
    const [, y] = view.pixel([0, arc]);
    pen.rect(left - 4, y, 4, 0.01);
    pen.fillText(arc, left - 7, y);
  }
  stroke(pen, INK, 1);
  pen.rotate(-Math.PI / 2);
  pen.textAlign = 'center';
  pen.fillText(grid.axisNames[1], -top - height / 2, left - 43);
}

function drawGround(pen, low, high) {
  for (const [from, to] of grid.stable) {
    pen.fillStyle = '#ffffffc0';
    pen.fillRect(...box([from, low[1]], [to, high[1]]));
    if ((to - from) * view.scale > 75) label(pen, 'unchanged', view.pixel([(from + to) / 2, view.centre[1]]));
  }
  pen.beginPath();
  for (const [from, to] of zoneBorders(grid)) {
    pen.moveTo(...view.pixel(from));
    pen.lineTo(...view.pixel(to));
  }
  stroke(pen, '#00785a', 2.5);
}

function drawRespray(pen, low, high) {
  for (const area of areas.filter((it) => it.grid === grid && it.high[0] >= low[0] && it.low[0] <= high[0])) {
    const rectangle = box(area.low, area.high);
    pen.beginPath();
    pen.rect(...rectangle);
    pen.fillStyle = `rgb(${TO_SPRAY},${SPRAY_OPACITY})`;
    pen.fill();
    stroke(pen, INK, view.scale > 5 ? 1.5 : 0.3);
    labelArea(pen, area, view.pixel(area.centre), rectangle[2]);
  }
}

function drawMap() {
  if (!view.canvas.clientWidth) return;
  const [pen, [from, to]] = [context(view.canvas), view.bounds()];
  const low = from.map((at, axis) => Math.max(at, grid.origin[axis]));
  const high = to.map((at, axis) => Math.min(at, grid.end[axis]));
  const inSight = panelsOn(grid).filter((panel) => panel.high[0] > low[0] && panel.low[0] < high[0]).flatMap((panel) => grid.turns
    .filter((turn) => panel.high[1] + turn > low[1] && panel.low[1] + turn < high[1])
    .map((turn) => {
      const pixel = ([chainage, arc]) => view.pixel([chainage, arc + turn]);
      const [corners, centre] = [panel.outline.map(pixel), pixel(panel.centre)];
      const path = (crossed) => {
        trace(pen, corners);
        if (crossed) corners.forEach((corner) => (pen.moveTo(...centre), pen.lineTo(...corner)));
      };
      return { panel, path, corners, centre, width: (panel.high[0] - panel.low[0]) * view.scale };
    }));
  pen.save();
  pen.rect(...box(low, high));
  pen.clip();
  const filled = inSight.filter(({ panel }) => shown.layer.panel && !panel.isPlacement);
  // The worst go on top, for a map on which panels are narrower than a pixel.
  for (const { corners, level } of filled.map((it) => ({ ...it, level: shown.layer.panel(it.panel) })).sort((a, b) => b.level - a.level)) {
    trace(pen, corners);
    pen.fillStyle = level === null ? hatching() : css(shown.layer.ramp[level]);
    pen.fill();
  }
  drawCells(pen, low, high);
  drawGround(pen, low, high);
  inSight.forEach((it) => mark(pen, it));
  if (shown.respray) drawRespray(pen, low, high);
  if (shown.chainage !== null && grid.isMain) {
    pen.beginPath();
    [low[1], high[1]].forEach((arc) => pen.lineTo(...view.pixel([shown.chainage, arc])));
    stroke(pen, INK, 1, [2, 4]);
  }
  inSight.filter(({ panel }) => panel === shown.panel).forEach((it) => markChosen(pen, it));
  pen.restore();
  drawAxes(pen, box(low, high), low, high);
}

/** The region, the place and the panel at a pixel; null off the map. */
function foundOnMap(pixel) {
  const [place, [low, high]] = [view.place(pixel), view.bounds()];
  const within = (at, axis) => at >= Math.max(low[axis], grid.origin[axis]) && at < Math.min(high[axis], grid.end[axis]);
  return place.every(within) ? { on: grid, place, panel: panelAt(grid, place) } : null;
}
