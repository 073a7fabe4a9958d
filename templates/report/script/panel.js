// The chosen panel: its thickness, its band and its calculation.

function drawCloseUp(panel) {
  const [canvas, on] = [$('#close-up'), panel.grid];
  const [pen, side] = [context(canvas), canvas.clientWidth];
  const middle = [0, 1].map((axis) => (panel.low[axis] + panel.high[axis]) / 2);
  const reach = 0.56 * Math.max(panel.high[0] - panel.low[0], panel.high[1] - panel.low[1]);
  const scale = side / (2 * reach);
  const pixel = ([chainage, arc]) => [side / 2 + (chainage - middle[0]) * scale, side / 2 - (arc - middle[1]) * scale];
  const [first, last] = [-reach, reach].map((offset) => middle.map((at, axis) => Math.floor((at + offset - on.origin[axis]) / on.cell[axis])));
  for (let i = first[0]; i <= last[0]; i++) {
    for (let j = first[1]; j <= last[1]; j++) {
      const k = on.index(on.centre(0, i), on.centre(1, j));
      pen.fillStyle = css(colourOf(DIVERGING, on.roles[k] ?? OWN, levelOf((on.thickness[k] ?? NaN) / panel.required)));
      pen.fillRect(...pixel([on.centre(0, i - 0.5), on.centre(1, j + 0.5)]), on.cell[0] * scale + 1, on.cell[1] * scale + 1);
    }
  }
  for (const edge of panel.band) {
    trace(pen, edge.map(pixel));
    stroke(pen, '#fff', 1.5);
    stroke(pen, INK, 1.5, [4, 3]);
  }
  trace(pen, panel.outline.map(pixel));
  stroke(pen, INK, 1.5);
  pen.fillStyle = INK;
  for (const bolt of panel.outline) {
    pen.beginPath();
    pen.arc(...pixel(bolt), 4, 0, 2 * Math.PI);
    pen.fill();
  }
}

function showFigures(panel) {
  const headings = ['Slab', 'Periphery', 'Governing', 'Uncertainty', 'Measured', 'Utilisation', 'Mode', 'Failure'];
  const figures = data.columns.filter(([heading]) => headings.includes(heading) && entry(panel, heading)).flatMap(([heading, unit]) => {
    const text = entry(panel, heading);
    const name = heading === 'Failure' ? 'P(failure)' : heading;
    return [element('dt', '', name), element('dd', '', unit.startsWith('mm') && text !== '–' ? `${text} mm` : text)];
  });
  const required = [element('dt', '', 'Required'), element('dd', '', `${panel.required} mm`)];
  $('#chosen dl').replaceChildren(element('dt', '', 'Verdict'), element('dd', 'badge', badge(entry(panel, 'Verdict'))), ...required, ...figures);
  const notes = ['Zone', 'Bolts', 'Remark'].filter((heading) => entry(panel, heading)).map((heading) => `${heading}: ${entry(panel, heading)}.`);
  const where = hasRegions ? [`It is in region ${panel.region}, ${panel.where}.`] : [];
  $('#chosen .note').textContent = [...where, 'The band along the block’s edge is dashed.', ...notes].join(' ');
}

function showCalculation(panel) {
  const rows = panel.steps.map(([numbers, result], k) => {
    const [name, formula, source] = data.labels[panel.labels][k];
    const working = element('td', '', formula, element('small', '', numbers));
    return element('tr', '', element('th', '', name), working, element('td', 'n', result), element('td', 'note', source));
  });
  $('#panel tbody').replaceChildren(...rows);
  $('#panel table').hidden = !rows.length;
}

function choose(panel) {
  shown.panel = panel;
  showRegion(panel.grid);
  for (const name of document.querySelectorAll('.chosen-name')) name.textContent = panel.name;
  [drawCloseUp, showFigures, showCalculation].forEach((show) => show(panel));
  markChosenRows();
  redrawMap();
}
