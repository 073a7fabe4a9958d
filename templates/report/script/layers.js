// What the map can show, and in which colours.
//
// A value becomes a level from 0 (worst) to 254 (best). Levels under BREAK do not meet the requirement.

const [BREAK, BEST, GAP] = [127, 254, 255];
const [INK, GAP_COLOUR] = ['#191919', [150, 150, 150]];
const css = (colour) => `rgb(${colour.slice(0, 3)})`;

function blend(stops, share) {
  const at = share * (stops.length - 1);
  const k = Math.min(Math.floor(at), stops.length - 2);
  return stops[k].map((from, channel) => Math.round(from + (stops[k + 1][channel] - from) * (at - k)));
}

const palette = (colour) => Array.from({ length: 256 }, (_, level) => (level === GAP ? GAP_COLOUR : colour(level)));
const DIVERGING = palette((level) => (level < BREAK ? blend(data.ramps.under, level / BREAK) : blend(data.ramps.over, level / BREAK - 1)));
const PURPLES = palette((level) => blend([[63, 0, 125], [175, 115, 220], [246, 244, 250]], level / BEST));
// Grey gaps must stand out against it.
const PALE = palette((level) => DIVERGING[level < BREAK ? level : BREAK + Math.floor((level - BREAK) / 3)]);
const GAPS_ONLY = palette(() => [0, 0, 0, 0]);

const paled = ([r, g, b, alpha = 255]) => [...[r, g, b].map((channel) => Math.round(channel + data.paling * (255 - channel))), alpha];
/** As one pixel of an image. */
const packed = ([r, g, b, alpha = 255]) => new Uint32Array(Uint8Array.of(r, g, b, alpha).buffer)[0];

/** The colour of a cell with this role and level. */
const colourOf = (colours, role, level) => data.roles[role].colour ?? (role === OVERLAP ? paled(colours[level]) : colours[level]);
/** The same as pixels, at 256 times the role plus the level. */
const pixelsOf = onceEach((colours) => Uint32Array.from({ length: 256 * data.roles.length }, (_, k) => packed(colourOf(colours, k >> 8, k & 255))));

/** `share` is 1 at the requirement, and the colours end at 0 and 2. */
const levelOf = (share) => (Number.isNaN(share) ? GAP : clamp(Math.floor(share * BREAK), 0, BEST));

function levelsOf(values, share) {
  const levels = new Uint8Array(values.length);
  for (let k = 0; k < values.length; k++) levels[k] = levelOf(share(values[k], k));
  return levels;
}

const thicknessLevels = onceEach((on) => levelsOf(on.thickness, (thickness, k) => thickness / on.required[k]));

const layers = (() => {
  const zoned = data.required.length > 1;
  const required = zoned ? 100 : data.required[0] ?? grid.required[0];
  const unit = zoned ? '% of required' : 'mm';
  const scale = [0, required / 2, `${required} required`, 1.5 * required, `≥ ${2 * required}`];
  const judged = (share) => (panel) => (panel.verdict === 'unverified' ? null : levelOf(share(panel)));
  const byPanel = { cells: thicknessLevels, colours: GAPS_ONLY, ramp: DIVERGING };
  const known = Float32Array.from(grids.flatMap((on) => [...on.uncertainty?.filter((value, k) => k % 7 === 0 && value >= 0) ?? []])).sort();
  const most = [1, 2, 4, 10].find((top) => top >= known[Math.floor(0.99 * known.length)]) ?? 20;
  return [
    { name: 'Thickness', title: `Thickness, ${unit}`, scale, cells: thicknessLevels, colours: DIVERGING },
    { name: 'Governing', title: `Governing thickness, ${unit}`, scale, ...byPanel, panel: judged((p) => p.governing / p.required) },
    {
      name: 'Utilisation', title: 'Load over capacity', scale: ['≥ 2', 1.5, '1 limit', 0.5, 0], ...byPanel,
      panel: judged((panel) => 2 - panel.utilisation),
    },
    {
      name: 'Uncertainty', title: 'One standard deviation, mm', scale: [`≥ ${most}`, 0.75 * most, most / 2, most / 4, 0],
      cells: grids.some((on) => on.uncertainty) && onceEach((on) => levelsOf(on.thickness, (_, k) => 2 - (2 * on.uncertainty?.[k]) / most)),
      colours: PURPLES,
    },
    {
      name: 'Coverage', title: 'Measured share of a panel, %', scale: [0, 40, '80 needed', 90, 100], ...byPanel, ramp: PALE,
      panel: ({ coverage }) => levelOf(coverage < 0.8 ? coverage / 0.8 : 1 + 5 * (coverage - 0.8)),
    },
  ];
})();

/** `roles` are those that the picture has, besides a region's own lining. */
function showLegend(layer, roles) {
  const bar = element('div');
  bar.style.background = `linear-gradient(to right, ${(layer.ramp ?? layer.colours).slice(0, GAP).map(css)})`;
  const key = (background, text) => {
    const swatch = element('i');
    swatch.style.background = background;
    return element('span', '', swatch, text);
  };
  const labels = element('p', '', ...layer.scale.map((label) => element('span', '', label)));
  const hatched = panels.some((panel) => layer.panel?.(panel) === null);
  $('#legend').replaceChildren(
    element('b', '', layer.title),
    element('div', 'ramp', bar, labels),
    key(css(GAP_COLOUR), 'not measured'),
    ...(hatched ? [key('repeating-linear-gradient(135deg, #555 0 1px, #fff 1px 4px)', 'unverified')] : []),
    ...roles.map((role) => key(css(colourOf(DIVERGING, role, levelOf(1.5))), data.roles[role].name)),
  );
}

/**
 * A picture of the cells from `from` to `to`, with `step` cells to a pixel. A pixel shows the worst of its cells, so that
 * a small bare patch cannot vanish. It is a gap if half of them are, unless that would hide a poor one. Only the cells
 * with the first of its roles count, so that lining shows before what is not lining.
 */
function paint({ cells, colours }, from, to, step) {
  const [levels, around, { roles }] = [cells(grid), grid.shape[1], grid];
  const [width, height] = [0, 1].map((axis) => Math.ceil((to[axis] - from[axis]) / step[axis]));
  const image = new ImageData(width, height);
  const table = pixelsOf(colours);
  const pixels = new Uint32Array(image.data.buffer);
  for (let x = 0, first = from[0]; x < width; x++, first += step[0]) {
    const last = Math.min(first + step[0], to[0]);
    for (let y = height - 1, low = from[1]; y >= 0; y--, low += step[1]) {
      const high = Math.min(low + step[1], to[1]);
      let worst = GAP;
      let balance = 0;
      let role = data.roles.length - 1;
      for (let i = first; i < last; i++) {
        for (let j = low; j < high; j++) {
          const k = i * around + j;
          if (roles[k] > role) continue;
          if (roles[k] < role) (role = roles[k]), (worst = GAP), (balance = 0);
          const level = levels[k];
          balance += level === GAP ? -1 : 1;
          if (level < worst) worst = level;
        }
      }
      pixels[y * width + x] = table[256 * role + (balance > 0 || worst < BREAK ? worst : GAP)];
    }
  }
  const sheet = Object.assign(element('canvas'), { width, height });
  sheet.getContext('2d').putImageData(image, 0, 0);
  return sheet;
}
