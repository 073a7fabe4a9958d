// Where each region's map lies in space: a lattice of points, from corner to corner of the map.

const hasSpace = grids.every((on) => on.surface);
/** Normals are taken over this many nodes either way, so that rough rock does not fray the cut-away walls. */
const NORMAL_REACH = 3;

const plus = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]];
const minus = (a, b) => plus(a, b, -1);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => plus([0, 0, 0], a, 1 / (Math.hypot(...a) || 1));

const surfaceOf = onceEach((on) => {
  const [rings, around] = on.surface.shape;
  const points = unpack(on.surface.points, Float32Array);
  const node = (i, j) => {
    const k = 3 * (clamp(i, 0, rings - 1) * around + clamp(j, 0, around - 1));
    return [points[k], points[k + 1], points[k + 2]];
  };
  /** A map is seen from the air side, so this points into the air. */
  const normal = (i, j) => unit(cross(minus(node(i + NORMAL_REACH, j), node(i - NORMAL_REACH, j)), minus(node(i, j + NORMAL_REACH), node(i, j - NORMAL_REACH))));
  const normals = new Float32Array(points.length);
  for (let k = 0; k < rings * around; k++) normals.set(normal(Math.floor(k / around), k % around), 3 * k);
  const step = [on.size[0] / (rings - 1), on.size[1] / (around - 1)];
  const inNodes = ([chainage, arc]) => {
    const up = arc - on.origin[1];
    return [(chainage - on.origin[0]) / step[0], (on.closed ? (up + on.size[1]) % on.size[1] : up) / step[1]];
  };
  return {
    rings, around, points, normals,
    /** The map's cells from one node to the next. */
    cells: step.map((length, axis) => length / on.cell[axis]),
    normalAt: (place) => normal(...inNodes(place).map(Math.round)),
    pointAt(place) {
      const [u, v] = inNodes(place);
      const [i, j] = [clamp(Math.floor(u), 0, rings - 2), clamp(Math.floor(v), 0, around - 2)];
      const [first, second] = [i, i + 1].map((ring) => plus(node(ring, j), minus(node(ring, j + 1), node(ring, j)), v - j));
      return plus(first, minus(second, first), u - i);
    },
  };
});

/** A sample of the points of the lining that is judged, and the mean of their normals. */
const lining = once(() => {
  const MOST_SAMPLES = 5000;
  const stride = Math.ceil(Math.sqrt(grids.reduce((sum, on) => sum + on.roles.length, 0) / MOST_SAMPLES));
  const sample = (isWanted) => grids.flatMap((on) => {
    const found = [];
    for (let i = 0; i < on.shape[0]; i += stride) {
      for (let j = 0; j < on.shape[1]; j += stride) {
        const place = [on.centre(0, i), on.centre(1, j)];
        if (isWanted(on.roles[i * on.shape[1] + j])) found.push([surfaceOf(on).pointAt(place), surfaceOf(on).normalAt(place)]);
      }
    }
    return found;
  });
  const own = sample((role) => role === OWN);
  const samples = own.length ? own : sample(() => true);
  return { points: samples.map(([point]) => point), normal: samples.reduce((sum, [, normal]) => plus(sum, normal, 1 / samples.length), [0, 0, 0]) };
});
