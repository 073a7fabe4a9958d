// What the first screen shows: which view, which region and which layer, and the values under the pointer.

const viewer = () => (shown.inSpace ? camera : view);

function updateLegend() {
  const roles = [...grid.usedRoles].filter((role) => role !== OWN).sort();
  showLegend(shown.layer, shown.inSpace ? [] : roles);
}

function showLayer(layer) {
  shown.layer = layer;
  for (const button of $('#layers').children) button.setAttribute('aria-pressed', button.textContent === layer.name);
  updateLegend();
  redrawMap();
}

function showRegion(next) {
  if (next === grid) return;
  grid = next;
  $('#region').value = grid.number;
  view.scale = 0;
  view.resize();
  updateLegend();
}

function showView(inSpace) {
  shown.inSpace = inSpace;
  document.documentElement.classList.toggle('spatial', inSpace);
  [view.canvas.hidden, camera.canvas.hidden, $('#pointer').hidden] = [inSpace, !inSpace, true];
  $('#show-space').setAttribute('aria-pressed', inSpace);
  $('#show-map').setAttribute('aria-pressed', !inSpace);
  updateLegend();
  try {
    viewer().resize();
  } catch (error) {
    if (!inSpace) throw error;
    giveUpSpace();
  }
}

/** A device may lack the memory for the 3D view, and the map must still work there. */
function giveUpSpace() {
  Object.assign($('#show-space'), { disabled: true, title: 'This browser cannot show the 3D view' });
  showView(false);
}

function readingAt(on, k) {
  const { name, colour } = data.roles[on.roles[k] ?? OWN];
  if (colour) return `Not judged: ${name}`;
  const spread = on.uncertainty?.[k] >= 0 ? ` ± ${fixed(on.uncertainty[k], 1)}` : '';
  const reading = on.thickness[k] >= 0 ? `${fixed(on.thickness[k], 1)}${spread} mm` : 'Not measured';
  return `${reading}; required ${Number(fixed(on.required[k], 1))} mm`;
}

/** `found` has the region, the place and the panel at the pixel, or is null. */
function showValues(pixel, found) {
  const [tip, { canvas }] = [$('#pointer'), viewer()];
  tip.hidden = !found;
  if (!found) return;
  const { on, place, panel } = found;
  const k = on.index(...place);
  const start = hasRegions ? `Region ${on.number}, ${on.isMain ? '' : 'map '}chainage` : 'Chainage';
  const lines = [`${start} ${fixed(place[0], 2)} m, arc ${fixed(place[1], 2)} m`, readingAt(on, k)];
  if (on.roles[k] === OVERLAP && !shown.inSpace) lines.push('This lining belongs to another region');
  if (panel) {
    lines.push(`${panel.name}: ${entry(panel, 'Verdict')}, ${entry(panel, 'Measured')} measured`);
    if (panel.verdict !== 'unverified') lines.push(`Governing thickness ${entry(panel, 'Governing')} mm; utilisation ${entry(panel, 'Utilisation')}`);
  }
  tip.textContent = lines.join('\n');
  const beside = (at, size, room) => Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16);
  tip.style.left = `${beside(pixel[0], tip.offsetWidth, canvas.clientWidth)}px`;
  tip.style.top = `${beside(pixel[1], tip.offsetHeight, canvas.clientHeight)}px`;
}
