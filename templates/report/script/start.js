// Wires the page together.

function chooseWithSection(panel) {
  choose(panel);
  if (panel.grid.isMain) showSection(panel.centre[0]);
}

function listenTo(target, foundAt) {
  listenToGestures(target, (pixel) => showValues(pixel, pixel && foundAt(pixel)), (pixel) => {
    const found = foundAt(pixel);
    if (found?.panel) choose(found.panel);
    if (found?.on.isMain) showSection(found.place[0]);
  });
}

function startSpace() {
  listenTo(camera, foundInSpace);
  camera.canvas.addEventListener('contextmenu', (event) => event.preventDefault());
  $('#show-space').addEventListener('click', () => showView(true));
  $('#show-map').addEventListener('click', () => showView(false));
  $('#inside').addEventListener('click', () => (camera.isInside ? camera.fit() : camera.enter(shown.panel)));
  $('#cut-away').addEventListener('change', redrawMap);
}

function startRegions() {
  const open = (next) => {
    showRegion(next);
    showView(false);
  };
  $('#region').append(...grids.map(({ number, name }) => new Option(`Region ${number}: ${name}`, number)));
  $('#region').addEventListener('change', (event) => open(gridOf(Number(event.target.value))));
  $('#regions tbody').addEventListener('click', (event) => {
    const next = grids[event.target.closest('tr')?.dataset.row];
    if (!next) return;
    open(next);
    $('.overview').scrollIntoView();
  });
  // On the screen, the plan gives way to the 3D view, and stands beside the table.
  const plan = [...document.querySelectorAll('.map .still')].map((part) => part.cloneNode(true));
  plan.forEach((part) => (part.className = 'note'));
  $('#regions .beside').append(element('figure', 'live', ...plan));
}

function startMap() {
  for (const layer of layers) {
    const button = element('button', '', layer.name);
    if (!layer.cells) Object.assign(button, { disabled: true, title: 'This map does not give it' });
    button.addEventListener('click', () => showLayer(layer));
    $('#layers').append(button);
  }
  $('#show-respray')?.addEventListener('change', (event) => {
    shown.respray = event.target.checked;
    redrawMap();
  });
  listenTo(view, foundOnMap);
  $('#zoom-in').addEventListener('click', () => viewer().zoom(2));
  $('#zoom-out').addEventListener('click', () => viewer().zoom(0.5));
  $('#zoom-fit').addEventListener('click', () => viewer().zoom(0));
  view.resize();
  // From afar every pixel holds some thin cell, and the panels tell more.
  showLayer(layers[view.least < 4 ? 1 : 0]);
  // A tablet's height changes as it scrolls, which must not move the map.
  let width = innerWidth;
  addEventListener('resize', () => {
    if (width === innerWidth) return;
    width = innerWidth;
    viewer().resize();
    if (shown.panel) drawCloseUp(shown.panel);
  });
}

function startSection() {
  $('#slider').max = mainGrid.shape[0] - 1;
  $('#slider').addEventListener('input', (event) => showSection(mainGrid.centre(0, event.target.valueAsNumber)));
  $('#chainage').addEventListener('change', (event) => showSection(event.target.value ? event.target.valueAsNumber : shown.chainage));
  showSection(mainGrid.origin[0] + mainGrid.size[0] / 2);
}

function startTables() {
  for (const heading of document.querySelectorAll('#panels thead th')) {
    heading.tabIndex = 0;
    heading.addEventListener('click', () => sortBy(heading));
    heading.addEventListener('keydown', (event) => event.key === 'Enter' && sortBy(heading));
  }
  for (const rows of [panelRows, $('#worst tbody')]) {
    rows.addEventListener('click', (event) => {
      const panel = panels[event.target.closest('tr')?.dataset.row];
      if (!panel) return;
      chooseWithSection(panel);
      viewer().reveal(panel);
      if (rows === panelRows) $('.overview').scrollIntoView();
    });
  }
  const worst = panels[worstFirst[0].dataset.row];
  chooseWithSection(worst);
  // What is signed must not depend on what was clicked.
  addEventListener('beforeprint', () => {
    choose(worst);
    showRows(worstFirst);
  });
}

document.documentElement.classList.add('scripted');
$('#section').hidden = !mainGrid;
for (const heading of document.querySelectorAll('main section[id]:not([hidden]) > h2')) {
  $('nav').append(Object.assign(element('a', '', heading.firstChild.textContent), { href: `#${heading.parentNode.id}` }));
}
$('#views').hidden = !hasSpace;
startMap();
if (hasSpace) startSpace();
if (hasRegions) startRegions();
if (mainGrid) startSection();
if (panels.length) startTables();
else $('aside').hidden = true;
showView(hasSpace && hasRegions);
