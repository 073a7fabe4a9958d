// Where the 3D view looks from. Outside, it turns round a point; inside, it stands at that point and turns its head.

/** The focal length over the picture's height: a calm view from outside, and a wide one in a narrow tunnel. */
const [FOCUS_OUTSIDE, FOCUS_INSIDE] = [1.8, 0.6];
/** Radians for each pixel of a drag. */
const TURN = 0.006;
/** Just short of straight up, where left and right would be lost. */
const STEEPEST = 1.55;
/** The first view looks up at the roof from the side, and a little along the tunnel. In radians. */
const [FIRST_PITCH, FIRST_SKEW] = [0.9, 0.35];
/** Lining whose mean normal has more than this in plan is one wall, and is seen from the front. */
const ONE_WALL = 0.5;
/** The share of the picture that the whole lining takes. */
const FILL = 0.92;
/** In metres: the nearest that it comes from outside, and how far it stands from a panel, outside and inside. */
const [NEAREST, READING_DISTANCE, STANDING_DISTANCE] = [1.5, 18, 2];
/** Inside, zooming by a factor of e walks this many metres. */
const STRIDE = 3;

const camera = {
  canvas: $('#space'),
  size: [1, 1],
  target: null,
  /** The way that it looks: anticlockwise from x, and up from level. */
  yaw: 0,
  pitch: 0,
  distance: 0,
  /** The distance at which all is in sight. */
  fitted: 0,
  isInside: false,

  focus() {
    return this.size[1] * (this.isInside ? FOCUS_INSIDE : FOCUS_OUTSIDE);
  },
  axes() {
    const ahead = [Math.cos(this.yaw) * Math.cos(this.pitch), Math.sin(this.yaw) * Math.cos(this.pitch), Math.sin(this.pitch)];
    const right = [Math.sin(this.yaw), -Math.cos(this.yaw), 0];
    return { ahead, right, up: cross(right, ahead), eye: plus(this.target ?? [0, 0, 0], ahead, -this.distance) };
  },
  /** A function from a point to its pixel and its depth. */
  projection() {
    const [{ ahead, right, up, eye }, focus, [width, height]] = [this.axes(), this.focus(), this.size];
    return (point) => {
      const offset = minus(point, eye);
      const depth = dot(offset, ahead);
      return [width / 2 + (focus * dot(offset, right)) / depth, height / 2 - (focus * dot(offset, up)) / depth, depth];
    };
  },
  isFitted() {
    return !this.isInside && this.distance >= this.fitted;
  },

  resize() {
    this.canvas.style.height = `${stageHeight() + 20}px`;
    this.size = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.target) redrawMap();
    else this.fit();
  },
  stand(isInside, target, distance) {
    Object.assign(this, { isInside, target, distance });
    $('#inside').setAttribute('aria-pressed', isInside);
    $('#cut-away').disabled = isInside;
    redrawMap();
  },
  face(normal) {
    [this.yaw, this.pitch] = [Math.atan2(-normal[1], -normal[0]), clamp(Math.asin(-normal[2]), -STEEPEST, STEEPEST)];
  },
  fit() {
    const { points, normal } = lining();
    const middleAlong = (axis) => {
      const along = points.map((point) => dot(point, axis));
      return (Math.min(...along) + Math.max(...along)) / 2;
    };
    const course = minus(...[1, 0].map((end) => surfaceOf(grids[0]).pointAt([grids[0].origin[0] + end * grids[0].size[0], grids[0].origin[1] + grids[0].size[1] / 2])));
    if (Math.hypot(normal[0], normal[1]) > ONE_WALL) this.face(unit(normal));
    else [this.yaw, this.pitch] = [Math.atan2(course[1], course[0]) + Math.PI / 2 - FIRST_SKEW, FIRST_PITCH * clamp(-3 * normal[2], -1, 1)];
    // The worst panel must not start on a wall that is hidden.
    const worst = panels[$('#worst tbody tr')?.dataset.row];
    if (worst && dot(surfaceOf(worst.grid).normalAt(worst.centre), this.axes().ahead) > 0) this.yaw += Math.PI;
    const { ahead, right, up } = this.axes();
    const middle = [ahead, right, up].reduce((sum, axis) => plus(sum, axis, middleAlong(axis)), [0, 0, 0]);
    const needed = (offset) => {
      const share = Math.max(Math.abs(dot(offset, right)) / this.size[0], Math.abs(dot(offset, up)) / this.size[1]);
      return (2 * share * this.size[1] * FOCUS_OUTSIDE) / FILL - dot(offset, ahead);
    };
    this.fitted = Math.max(NEAREST, ...points.map((point) => needed(minus(point, middle))));
    this.stand(false, middle, this.fitted);
  },
  /** Stands in the air before a panel, or with none before the middle of the map. */
  enter(panel) {
    const [on, place] = panel ? [panel.grid, panel.centre] : [grid, grid.origin.map((at, axis) => at + grid.size[axis] / 2)];
    const normal = surfaceOf(on).normalAt(place);
    this.face(normal);
    this.stand(true, plus(surfaceOf(on).pointAt(place), normal, STANDING_DISTANCE), 0);
  },
  reveal(panel) {
    if (this.isInside) return this.enter(panel);
    this.face(surfaceOf(panel.grid).normalAt(panel.centre));
    this.stand(false, surfaceOf(panel.grid).pointAt(panel.centre), Math.min(this.distance, READING_DISTANCE));
  },

  /** Turns. If it `slides`, it moves instead, and zooms by `factor` towards the pixel `to`. */
  drag(from, to, factor, slides) {
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    if (!slides) {
      // Either way, what is nearest follows the pointer.
      const turn = this.isInside ? 1 / this.focus() : -TURN;
      [this.yaw, this.pitch] = [this.yaw + turn * dx, clamp(this.pitch + turn * dy, -STEEPEST, STEEPEST)];
      return redrawMap();
    }
    const { ahead, right, up } = this.axes();
    const perPixel = (this.isInside ? STANDING_DISTANCE : this.distance) / this.focus();
    const distance = this.isInside ? 0 : clamp(this.distance / factor, NEAREST, Math.max(this.distance, this.fitted));
    const nearer = this.isInside ? STRIDE * Math.log(factor) : this.distance - distance;
    const [x, y] = [0, 1].map((axis) => (nearer * (to[axis] - this.size[axis] / 2)) / this.focus() - [dx, dy][axis] * perPixel);
    this.stand(this.isInside, plus(plus(plus(this.target, right, x), up, -y), ahead, this.isInside ? nearer : 0), distance);
  },
  /** A factor of 0 shows all. */
  zoom(factor) {
    const middle = this.size.map((pixels) => pixels / 2);
    if (factor) this.drag(middle, middle, factor, true);
    else this.fit();
  },
};
