// Which part of the map is in sight.

/** The pixels that a picture may take, so that the worst panels are on the first screen too. */
function stageHeight() {
  const stage = $('.stage');
  const stacked = $('aside').offsetTop > stage.offsetTop;
  return clamp(innerHeight - (stage.getBoundingClientRect().top + scrollY) - (stacked ? 380 : 120), 300, 700);
}

const view = {
  canvas: $('#map'),
  /** The map's frame on the canvas: left, top, width and height. */
  frame: [0, 0, 1, 1],
  /** The place in the middle, and the pixels to a metre along the tunnel. */
  centre: [0, 1].map((axis) => grid.origin[axis] + grid.size[axis] / 2),
  scale: 0,
  least: 0,

  /** A long tunnel is stretched round its arc until it is zoomed in on. */
  scales() {
    return [this.scale, Math.max(this.scale, this.frame[3] / grid.size[1])];
  },
  pixel([chainage, arc]) {
    const [[left, top, width, height], [along, around]] = [this.frame, this.scales()];
    return [left + width / 2 + (chainage - this.centre[0]) * along, top + height / 2 - (arc - this.centre[1]) * around];
  },
  place([x, y]) {
    const [[left, top, width, height], [along, around]] = [this.frame, this.scales()];
    return [this.centre[0] + (x - left - width / 2) / along, this.centre[1] - (y - top - height / 2) / around];
  },
  /** The lowest and the highest place in sight. */
  bounds() {
    const [left, top, width, height] = this.frame;
    return [this.place([left, top + height]), this.place([left + width, top])];
  },

  isFitted() {
    return this.scale <= this.least;
  },

  resize() {
    if (this.canvas.hidden) return;
    const [left, top, right, bottom] = [52, 8, 20, 40];
    const width = this.canvas.clientWidth - left - right;
    const tallest = stageHeight();
    const wasFitted = this.isFitted();
    this.least = Math.min(width / grid.size[0], tallest / grid.size[1]);
    const height = Math.max(this.least * grid.size[1], 280);
    this.frame = [left, top, width, height];
    this.canvas.style.height = `${top + height + bottom}px`;
    this.move(this.centre, wasFitted ? this.least : this.scale);
  },
  move(centre, scale = this.scale) {
    this.scale = clamp(scale, this.least, Math.max(this.least, 40 / grid.cell[0]));
    this.centre = this.scales().map((perMetre, axis) => {
      const half = Math.min(this.frame[2 + axis] / perMetre, grid.size[axis]) / 2;
      return clamp(centre[axis], grid.origin[axis] + half, grid.end[axis] - half);
    });
    this.canvas.classList.toggle('zoomed', this.scale > this.least);
    redrawMap();
  },
  /** Zooms by `factor`, and brings the place that was at the pixel `from` to the pixel `to`. */
  drag(from, to, factor = 1) {
    const held = this.place(from);
    this.move(this.centre, this.scale * factor);
    const now = this.place(to);
    this.move(this.centre.map((at, axis) => at + held[axis] - now[axis]));
  },
  zoom(factor) {
    this.move(this.centre, this.scale * factor);
  },
  /** Brings a panel into sight, large enough to be read. */
  reveal(panel) {
    const [low, high] = this.bounds();
    const readable = 20 / (panel.high[0] - panel.low[0]);
    const inSight = panel.centre.every((at, axis) => low[axis] <= at && at <= high[axis]);
    if (!inSight || this.scale < readable / 2) this.move(panel.centre, Math.max(this.scale, readable));
  },
};
