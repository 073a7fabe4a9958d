// The cross-section of the main region at a chainage: the lining's shape, and its thickness against arc.

const SECTION_WIDTH = 520;
const sectionPoints = mainGrid?.sections && unpack(mainGrid.sections.points, Int16Array);

function shape(tag, attributes, text = '') {
  const node = document.createElementNS($('#outline').namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const caption = (text, x, y, anchor = 'middle') => shape('text', { x, y, 'text-anchor': anchor }, text);

/** A line that breaks at each null. */
function line(points, attributes) {
  const d = points.map((point, k) => (point ? `${points[k - 1] ? 'L' : 'M'}${point.map((at) => at.toFixed(1))}` : '')).join('');
  return shape('path', { d, fill: 'none', stroke: INK, ...attributes });
}

function fill(svg, height, shapes) {
  svg.setAttribute('viewBox', `0 0 ${SECTION_WIDTH} ${height}`);
  svg.toggleAttribute('hidden', !shapes.length);
  svg.replaceChildren(...shapes);
}

function cellsOf(ring) {
  return Array.from({ length: mainGrid.shape[1] }, (_, j) => {
    const k = ring * mainGrid.shape[1] + j;
    return { thickness: mainGrid.thickness[k], required: mainGrid.required[k], colour: css(colourOf(DIVERGING, mainGrid.roles[k], thicknessLevels(mainGrid)[k])) };
  });
}

/** Each cell's point in metres, or null. A long tunnel keeps the shape of only some rings, and the nearest stands in. */
function pointsOf(ring) {
  if (!sectionPoints) return [];
  const [{ stride, step }, around] = [mainGrid.sections, mainGrid.shape[1]];
  const start = 2 * around * Math.min(Math.round(ring / stride), sectionPoints.length / (2 * around) - 1);
  return Array.from({ length: around }, (_, j) => {
    const point = [...sectionPoints.subarray(start + 2 * j, start + 2 * j + 2)];
    return point[0] === -0x8000 ? null : point.map((at) => at * step);
  });
}

/** Returns how many times the thickness is enlarged, or 0 if the shape is not known. */
function drawOutline(cells, points) {
  const known = points.filter(Boolean);
  if (known.length < 3) return fill($('#outline'), 0, []), 0;
  const half = [0, 1].map((axis) => Math.max(0.5, ...known.map((point) => Math.abs(point[axis]))));
  const required = Math.max(...cells.map((cell) => cell.required)) / 1e3;
  const times = [10, 5, 2].find((factor) => factor * required < 0.16 * Math.max(...half)) ?? 1;
  const reach = half.map((size) => size + 2.4 * times * required);
  const scale = Math.min(SECTION_WIDTH / 2 / reach[0], 150 / reach[1]);
  const height = 2 * reach[1] * scale + 20;
  const window = Math.ceil(0.6 / mainGrid.cell[1]);
  const outward = points.map((point, j) => {
    const near = points.slice(Math.max(j - window, 0), j + window + 1).filter(Boolean);
    if (!point || near.length < 2 || Number.isNaN(cells[j].thickness)) return null;
    const [dx, dy] = [0, 1].map((axis) => near.at(-1)[axis] - near[0][axis]);
    const perMillimetre = times / 1e3 / (Math.hypot(dx, dy) || 1);
    return (depth) => [SECTION_WIDTH / 2 + (point[0] - dy * depth * perMillimetre) * scale, reach[1] * scale - (point[1] + dx * depth * perMillimetre) * scale];
  });
  const curve = (depth) => outward.map((at, j) => at?.(depth(cells[j])));
  const bars = outward.flatMap((at, j) => (at ? [line([at(0), at(cells[j].thickness)], { stroke: cells[j].colour, 'stroke-width': 1.5 * mainGrid.cell[1] * scale + 0.5 })] : []));
  const sides = mainGrid.sections.crown ? [caption('left', 4, height / 2, 'start'), caption('right', SECTION_WIDTH - 4, height / 2, 'end')] : [];
  fill($('#outline'), height, [
    ...bars,
    line(curve(() => 0), { 'stroke-width': 1.5 }),
    line(curve((cell) => cell.required), { 'stroke-dasharray': '4 3' }),
    line([-1, 1].map((side) => [(SECTION_WIDTH + side * scale) / 2, height - 18]), { 'stroke-width': 2 }),
    caption('1 m', SECTION_WIDTH / 2, height - 3),
    ...sides,
  ]);
  return times;
}

function drawProfile(cells) {
  const [left, top, right, bottom] = [50, 8, SECTION_WIDTH - 12, 138];
  const most = 1.1 * Math.max(...cells.map((cell) => Math.max(cell.thickness || 0, 1.5 * cell.required)));
  const x = (arc) => left + ((arc - mainGrid.origin[1]) / mainGrid.size[1]) * (right - left);
  const y = (thickness) => bottom - (thickness / most) * (bottom - top);
  const curve = (key) => cells.map((cell, j) => (cell[key] >= 0 ? [x(mainGrid.centre(1, j)), y(cell[key])] : null));
  const bars = cells.map(({ thickness, colour }, j) => {
    const level = y(thickness >= 0 ? thickness : most);
    return shape('rect', { x: x(mainGrid.centre(1, j - 0.5)), y: level, width: (right - left) / cells.length + 0.5, height: bottom - level, fill: colour });
  });
  fill($('#profile'), bottom + 38, [
    ...bars,
    line(curve('thickness'), { 'stroke-width': 0.7 }),
    line(curve('required'), { 'stroke-dasharray': '4 3' }),
    line([[left, top], [left, bottom], [right, bottom]]),
    ...ticks(0, most, most / 5).map((value) => caption(value, left - 5, y(value) + 4, 'end')),
    ...ticks(mainGrid.origin[1], mainGrid.end[1], mainGrid.size[1] / 10).map((arc) => caption(arc, x(arc), bottom + 15)),
    caption(mainGrid.axisNames[1], (left + right) / 2, bottom + 33),
    shape('text', { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)`, 'text-anchor': 'middle' }, 'Thickness, mm'),
  ]);
}

function showSection(chainage) {
  const ring = clamp(Math.floor((chainage - mainGrid.origin[0]) / mainGrid.cell[0]), 0, mainGrid.shape[0] - 1);
  const cells = cellsOf(ring);
  shown.chainage = mainGrid.centre(0, ring);
  [$('#slider').value, $('#chainage').value] = [ring, Number(fixed(shown.chainage, 3))];
  const times = drawOutline(cells, pointsOf(ring));
  drawProfile(cells);
  const measured = cells.map((cell) => cell.thickness).filter((thickness) => thickness >= 0);
  $('#section-note').textContent = [
    measured.length ? `The thinnest cell here is ${fixed(Math.min(...measured), 1)} mm.` : 'Nothing was measured here.',
    times ? `Seen towards rising chainage, with the thickness enlarged ${times} times.` : '',
    'The required thickness is dashed, and gaps are grey.',
    `The dotted line on the map${hasRegions ? ' of region 1' : ''} shows the place.`,
  ].join(' ');
  redrawMap();
}
