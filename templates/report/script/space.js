// The 3D view: the lining with its panels and respray areas, and what is under the pointer.

/** A line follows the lining in steps of this many metres. */
const LINE_STEP = 0.15;
/** Narrower than this many pixels, only a panel that fails or is chosen gets its outline. */
const NARROWEST_PANEL = 6;
/** And narrower than this, it gets no label, since the labels would hide the lining. */
const NARROWEST_LABELLED = 22;
/** The compass: its distance from the corner and the length of its arms, in pixels. */
const [COMPASS_INSET, COMPASS_ARM] = [48, 26];
/** The picture that is on the screen. */
let raster = null;

function lineOn(on, from, to) {
  const steps = Math.max(1, Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / LINE_STEP));
  return Array.from({ length: steps + 1 }, (_, k) => surfaceOf(on).pointAt(from.map((at, axis) => at + ((to[axis] - at) * k) / steps)));
}

// Each of these is of a panel or of a respray area.
const middleOf = onceEach(({ grid: on, centre }) => surfaceOf(on).pointAt(centre));
const sidesOf = onceEach(({ grid: on, outline }) => outline.map((corner, k) => lineOn(on, corner, outline[(k + 1) % outline.length])));
const spokesOf = onceEach(({ grid: on, outline, centre }) => outline.map((corner) => lineOn(on, centre, corner)));

/** The index of the raster's pixel; -1 off the picture. */
const pixelAt = ([x, y]) => (x >= 0 && y >= 0 && x < raster.width && y < raster.height ? Math.floor(y) * raster.width + Math.floor(x) : -1);

/** Whether a projected point is on the wall that its pixel shows, and not behind it or on one that is cut away. */
const isSeen = (at) => Math.abs(raster.depth[pixelAt(at)] - at[2]) < 2 * (SAME_WALL + at[2] / camera.focus());

/** What `mark` needs of a panel or an area; null if it is out of sight. */
function inSight(pen, project, item) {
  const centre = project(middleOf(item));
  const side = item.high[0] - item.low[0];
  const reach = (camera.focus() * Math.hypot(side, item.high[1] - item.low[1])) / Math.max(centre[2], NEAR);
  if (centre[2] < -side || (centre[2] > side && camera.size.some((pixels, axis) => Math.abs(centre[axis] - pixels / 2) > pixels / 2 + reach))) return null;
  const path = (crossed) => {
    pen.beginPath();
    for (const line of [...sidesOf(item), ...(crossed ? spokesOf(item) : [])]) {
      line.map(project).reduce((wasSeen, at) => {
        const seen = isSeen(at);
        if (seen) pen[wasSeen ? 'lineTo' : 'moveTo'](at[0], at[1]);
        return seen;
      }, false);
    }
  };
  // A panel that is seen from the side has less room for its number.
  const slant = isSeen(centre) ? Math.abs(raster.light[pixelAt(centre)]) : 1;
  const width = (slant * side * camera.focus()) / Math.max(centre[2], NEAR);
  return { panel: item, path, width, centre: isSeen(centre) && width > NARROWEST_LABELLED ? centre : null };
}

function drawCompass(pen) {
  const { right, up } = camera.axes();
  const middle = [COMPASS_INSET, camera.size[1] - COMPASS_INSET];
  for (const [name, way] of [['E', [1, 0, 0]], ['N', [0, 1, 0]], ['up', [0, 0, 1]]]) {
    const end = (pixels) => [middle[0] + pixels * dot(way, right), middle[1] - pixels * dot(way, up)];
    trace(pen, [middle, end(COMPASS_ARM)]);
    stroke(pen, INK, 1.5);
    label(pen, name, end(1.4 * COMPASS_ARM));
  }
}

function drawSpace() {
  if (!camera.canvas.clientWidth) return;
  const [pen, project] = [context(camera.canvas), camera.projection()];
  try {
    raster = rasterise();
    pen.drawImage(pictureOf(raster), 0, 0);
  } catch {
    return giveUpSpace();
  }
  pen.lineJoin = pen.lineCap = 'round';
  const seen = (items) => items.map((item) => inSight(pen, project, item)).filter(Boolean);
  for (const it of seen(panels)) {
    if (it.width > NARROWEST_PANEL || it.panel.verdict === 'fail' || it.panel.isPlacement) mark(pen, it);
  }
  for (const { panel: area, path, centre, width } of seen(shown.respray ? areas : [])) {
    path(false);
    stroke(pen, INK, width > NARROWEST_PANEL ? 1.5 : 0.3);
    if (centre) labelArea(pen, area, centre, width);
  }
  seen(shown.panel ? [shown.panel] : []).forEach((it) => markChosen(pen, it));
  drawCompass(pen);
}

/** A panel across a seam lies on the neighbour's map, so it is looked for in the picture. */
function panelOver([x, y], depth, besides) {
  const project = camera.projection();
  return panels.find((panel) => {
    if (panel.grid === besides || Math.abs(project(middleOf(panel))[2] - depth) > panel.high[0] - panel.low[0]) return false;
    const edge = sidesOf(panel).flat().map(project);
    const crossings = edge.filter(([ax, ay], k) => {
      const [bx, by] = edge[(k + 1) % edge.length];
      return ay > y !== by > y && x < ax + ((bx - ax) * (y - ay)) / (by - ay);
    });
    return crossings.length % 2 === 1;
  });
}

/** The region, the place and the panel at a pixel; null off the lining. */
function foundInSpace(pixel) {
  const at = raster ? pixelAt(pixel) : -1;
  if (at < 0 || raster.rank[at] === UNSEEN) return null;
  const [on, k] = [grids[raster.region[at]], raster.cell[at]];
  const place = [on.centre(0, Math.floor(k / on.shape[1])), on.centre(1, k % on.shape[1])];
  return { on, place, panel: panelAt(on, place) ?? panelOver(pixel, raster.depth[at], on) };
}
