// A panel with its bolts and its loose block, to scale and seen from the side and above.

// How far a metre round the tunnel goes to the right and up, beside a metre along it.
const DEPTH = [0.5, 0.36];
// The part of the drawing that the shapes may fill: left, top, right and bottom.
const ROOM = [50, 18, 360, 192];
// A bolt is drawn only this far into the rock, as a share of the spacing.
const BOLT_STUB = 0.3;

function shape(tag, attributes, ...content) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...content);
  return made;
}

// Lengths are in metres.
function drawPanel(svg, { along, around, thickness, plate, inset, band, height, angle }) {
  const stub = BOLT_STUB * Math.min(along, around);
  const [wide, top] = [along + DEPTH[0] * around, Math.max(DEPTH[1] * around + stub, DEPTH[1] * around / 2 + height)];
  const scale = Math.min((ROOM[2] - ROOM[0]) / wide, (ROOM[3] - ROOM[1]) / (top + thickness));
  const left = (ROOM[0] + ROOM[2] - scale * wide) / 2;
  const at = ([x, y, z = 0]) => [left + scale * (x + DEPTH[0] * y), ROOM[3] - scale * (thickness + z + DEPTH[1] * y)];
  const path = (style, ...outlines) => shape('path', { class: style, d: outlines.map(points => `M${points.map(at).join('L')}Z`).join('') });
  const label = (text, place, [dx, dy]) => shape('text', { x: at(place)[0] + dx, y: at(place)[1] + dy }, text);
  const corners = edge => [[edge, edge], [along - edge, edge], [along - edge, around - edge], [edge, around - edge]];
  const [bolts, middle] = [corners(0), [along / 2, around / 2]];
  const [apex, below] = [[...middle, height], corner => [...corner, -thickness]];
  const sides = bolts.map((corner, k) => [corner, bolts[(k + 1) % 4]]);
  const plateAt = bolt => {
    const [cx, cy] = at(below(bolt));
    return shape('ellipse', { class: 'plate', cx, cy, rx: scale * plate / 2, ry: DEPTH[1] * scale * plate / 2 });
  };
  svg.ariaLabel = `A panel of ${along} by ${around} m under a loose block that is ${height.toFixed(2)} m high`;
  svg.replaceChildren(
    ...bolts.map(plateAt),
    ...sides.slice(0, 2).map(([from, to]) => path('lining', [from, to, below(to), below(from)])),
    path('lining', bolts),
    path('band', corners(inset - band / 2), corners(inset + band / 2)),
    ...sides.map(side => path('block', [...side, apex])),
    ...bolts.map(bolt => path('bolt', [below(bolt), [...bolt, stub]])),
    path('measure', [middle, apex]),
    label(`block ${height.toFixed(2)} m high, sides at ${angle}°`, apex, [0, -6]),
    label(`${along} m along`, below([along / 2, 0]), [0, 18]),
    label(`${around} m around`, below([along, around / 2]), [52, 14]),
    label(`${Math.round(1e3 * thickness)} mm`, below([0, 0]), [-28, -6]));
}
