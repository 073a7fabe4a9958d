// Paints the lining in 3D, pixel by pixel. It needs no graphics card, and it can keep the worst cell of each pixel.
//
// Each cell has a rank: its level, or one of those below. Where cells meet in a pixel, the lowest rank shows.

/** An unverified panel, lining in no panel, and a cell that is not drawn. */
const [HATCHED, IN_NO_PANEL, UNSEEN] = [256, 257, 0xffff];
/** Added to the rank of a neighbour's cell, which only closes the crack at a seam. */
const FILLER = 512;
/** Two cells within this depth, in metres, are the same wall. */
const SAME_WALL = 0.3;
/** Nothing nearer to the eye than this is drawn, in metres. */
const NEAR = 0.15;
/** A wall that is seen edge-on keeps this share of its brightness. More shade would be read as thickness. */
const DIMMEST = 0.72;
/** Cells that are closer than this many pixels may fall between two pixels' centres. */
const FINE = 1.5;

/** Calls `visit` with each cell whose centre is in a panel or a respray area. */
function eachCellIn({ grid: on, outline, low, high }, visit) {
  const [from, to] = [low, high].map((corner) => corner.map((at, axis) => Math.floor((at - on.origin[axis]) / on.cell[axis])));
  for (let i = from[0]; i <= to[0]; i++) {
    for (let j = from[1]; j <= to[1]; j++) {
      const [x, y] = [on.centre(0, i), on.centre(1, j)];
      const k = on.index(x, y);
      if (k >= 0 && on.roles[k] <= OVERLAP && holds(outline, x, y)) visit(k);
    }
  }
}

const ranksOf = onceEach((layer) => onceEach((on) => {
  const levels = layer.cells(on);
  const rank = (k) => (layer.panel && levels[k] !== GAP ? IN_NO_PANEL : levels[k]);
  const ranks = new Uint16Array(levels.length).map((_, k) => (on.roles[k] > OVERLAP ? UNSEEN : rank(k) + (on.roles[k] === OVERLAP ? FILLER : 0)));
  for (const panel of layer.panel ? panelsOn(on).filter((it) => !it.isPlacement) : []) {
    const level = layer.panel(panel) ?? HATCHED;
    eachCellIn(panel, (k) => levels[k] === GAP || (ranks[k] = Math.min(ranks[k], level)));
  }
  return ranks;
}));

const toSprayOn = onceEach((on) => {
  const cells = new Uint8Array(on.roles.length);
  for (const area of areas) if (area.grid === on) eachCellIn(area, (k) => (cells[k] = 1));
  return cells;
});

/** The first node of each square of the lattice that has something of its own to show. */
const squaresOf = onceEach((ranks) => onceEach((on) => {
  const [{ rings, around, cells }, toSpray] = [surfaceOf(on), toSprayOn(on)];
  const isUsed = new Uint8Array(rings * around);
  for (let k = 0; k < ranks.length; k++) {
    if (ranks[k] >= FILLER && !toSpray[k]) continue;
    const [i, j] = [Math.floor(k / on.shape[1]), k % on.shape[1]];
    for (let a = Math.floor(i / cells[0]); a < Math.min((i + 1) / cells[0], rings - 1); a++) {
      for (let b = Math.floor(j / cells[1]); b < Math.min((j + 1) / cells[1], around - 1); b++) isUsed[a * around + b] = 1;
    }
  }
  return Uint32Array.from(isUsed.keys()).filter((node) => isUsed[node]);
}));

/** For each pixel: its depth, its cell's rank, region and index, its brightness, and whether it is to be sprayed. */
function emptyRaster([width, height]) {
  const count = width * height;
  return {
    width, height, depth: new Float32Array(count).fill(Infinity), rank: new Uint16Array(count).fill(UNSEEN),
    region: new Uint16Array(count), cell: new Uint32Array(count), light: new Float32Array(count), toSpray: new Uint8Array(count),
  };
}

/** Each node's pixel and depth, and how squarely its air side faces the eye. */
function projectNodes({ points, normals }) {
  const [{ ahead, right, up, eye }, focus, [width, height]] = [camera.axes(), camera.focus(), camera.size];
  const [xs, ys, zs, facing] = [0, 1, 2, 3].map(() => new Float32Array(points.length / 3));
  for (let n = 0, k = 0; k < points.length; n++, k += 3) {
    const x = points[k] - eye[0];
    const y = points[k + 1] - eye[1];
    const z = points[k + 2] - eye[2];
    zs[n] = x * ahead[0] + y * ahead[1] + z * ahead[2];
    xs[n] = width / 2 + (focus * (x * right[0] + y * right[1] + z * right[2])) / zs[n];
    ys[n] = height / 2 - (focus * (x * up[0] + y * up[1] + z * up[2])) / zs[n];
    facing[n] = -(x * normals[k] + y * normals[k + 1] + z * normals[k + 2]) / Math.sqrt(x * x + y * y + z * z);
  }
  return { xs, ys, zs, facing };
}

function paintRegion(raster, on, number, hidesNearWalls) {
  const { width, height, depth, rank, region, cell, light, toSpray } = raster;
  const [surface, ranks, sprayed] = [surfaceOf(on), ranksOf(shown.layer)(on), toSprayOn(on)];
  const [{ xs, ys, zs, facing }, { around, cells: [along, across] }, [rings, columns]] = [projectNodes(surface), surface, on.shape];
  const pixelSize = 1 / camera.focus();

  function put(pixel, z, k, brightness) {
    const own = ranks[k];
    const slack = SAME_WALL + z * pixelSize;
    if (own === UNSEEN || z > depth[pixel] + slack) return;
    const isNearer = z < depth[pixel] - slack;
    toSpray[pixel] = isNearer ? sprayed[k] : toSpray[pixel] | sprayed[k];
    // As on the map, only a poor cell may cover a gap.
    if (!isNearer && (own >= rank[pixel] || (rank[pixel] === GAP && own >= BREAK))) return;
    depth[pixel] = z;
    rank[pixel] = own;
    region[pixel] = number;
    cell[pixel] = k;
    light[pixel] = brightness;
  }

  /** The half of a square at its node `a`, which is (u, v) in cells. `b` lies `du` cells along, and `c` `dv` across. */
  function triangle(a, b, c, u, v, du, dv) {
    const bx = xs[b] - xs[a];
    const by = ys[b] - ys[a];
    const cx = xs[c] - xs[a];
    const cy = ys[c] - ys[a];
    const area = bx * cy - by * cx;
    const right = Math.min(width, Math.max(xs[a], xs[b], xs[c]));
    const bottom = Math.min(height, Math.max(ys[a], ys[b], ys[c]));
    const left = Math.max(0, Math.round(Math.min(xs[a], xs[b], xs[c])));
    for (let y = Math.max(0, Math.round(Math.min(ys[a], ys[b], ys[c]))); y + 0.5 <= bottom; y++) {
      for (let x = left; x + 0.5 <= right; x++) {
        const s = ((x + 0.5 - xs[a]) * cy - (y + 0.5 - ys[a]) * cx) / area;
        const t = ((y + 0.5 - ys[a]) * bx - (x + 0.5 - xs[a]) * by) / area;
        if (!(s >= 0 && t >= 0 && s + t <= 1)) continue;
        const z = 1 / ((1 - s - t) / zs[a] + s / zs[b] + t / zs[c]);
        const i = Math.min(rings - 1, (u + (du * s * z) / zs[b]) | 0);
        const j = Math.min(columns - 1, (v + (dv * t * z) / zs[c]) | 0);
        put(y * width + x, z, i * columns + j, (1 - s - t) * facing[a] + s * facing[b] + t * facing[c]);
      }
    }
  }

  /** Puts every cell of a square into the pixel that it falls in, so that a small bare patch cannot vanish. */
  function eachCell(a, b, c, u, v) {
    for (let i = Math.round(u); i < Math.min(rings, Math.round(u + along)); i++) {
      for (let j = Math.round(v); j < Math.min(columns, Math.round(v + across)); j++) {
        const s = (i + 0.5 - u) / along;
        const t = (j + 0.5 - v) / across;
        const x = xs[a] + s * (xs[b] - xs[a]) + t * (xs[c] - xs[a]);
        const y = ys[a] + s * (ys[b] - ys[a]) + t * (ys[c] - ys[a]);
        if (x >= 0 && y >= 0 && x < width && y < height) put((y | 0) * width + (x | 0), zs[a], i * columns + j, facing[a]);
      }
    }
  }

  for (const a of squaresOf(ranks)(on)) {
    const b = a + around;
    const c = a + 1;
    if (Math.min(zs[a], zs[b], zs[c], zs[b + 1]) < NEAR || (hidesNearWalls && facing[a] < 0)) continue;
    const u = Math.floor(a / around) * along;
    const v = (a % around) * across;
    triangle(a, b, c, u, v, along, across);
    triangle(b + 1, c, b, u + along, v + across, -along, -across);
    const area = Math.abs((xs[b] - xs[a]) * (ys[c] - ys[a]) - (ys[b] - ys[a]) * (xs[c] - xs[a]));
    const longest = Math.max(Math.abs(xs[b] - xs[a]), Math.abs(ys[b] - ys[a]), Math.abs(xs[c] - xs[a]), Math.abs(ys[c] - ys[a]));
    if (area <= FINE * longest * Math.max(along, across)) eachCell(a, b, c, u, v);
  }
}

function rasterise() {
  const raster = emptyRaster(camera.size);
  grids.forEach((on, number) => paintRegion(raster, on, number, !camera.isInside && $('#cut-away').checked));
  return raster;
}

function pictureOf({ width, height, rank, light, toSpray }) {
  const [image, colours] = [new ImageData(width, height), shown.layer.ramp ?? shown.layer.colours];
  const [bytes, white, hatch] = [image.data, [255, 255, 255], [85, 85, 85]];
  for (let pixel = 0; pixel < rank.length; pixel++) {
    if (rank[pixel] === UNSEEN) continue;
    const level = rank[pixel] % FILLER;
    const isLine = level === HATCHED && ((pixel % width) + Math.floor(pixel / width)) % 6 === 0;
    const colour = level <= GAP ? colours[level] : isLine ? hatch : white;
    const brightness = DIMMEST + (1 - DIMMEST) * Math.abs(light[pixel]);
    const yellow = shown.respray && toSpray[pixel] ? SPRAY_OPACITY : 0;
    for (let channel = 0; channel < 3; channel++) bytes[4 * pixel + channel] = brightness * (colour[channel] + yellow * (TO_SPRAY[channel] - colour[channel]));
    bytes[4 * pixel + 3] = 255;
  }
  const sheet = Object.assign(element('canvas'), { width, height });
  sheet.getContext('2d').putImageData(image, 0, 0);
  return sheet;
}
