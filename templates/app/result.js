// The report in place, its files, and the operator's view of it.

const results = [];

const hasReport = result => result.files.some(file => file.name === 'report.html');

// A new frame, since a new address in the old one would enter the browser's history.
function frame(holder, title, path) {
  holder.replaceChildren(element('iframe', { title, src: addressOf(path), allow: 'fullscreen' }));
}

function selectResult(index) {
  const { kind, folder, files, command } = results[index];
  $('#results').selectedIndex = index;
  frame($('#report'), 'The report', `${folder}/report.html`);
  frame($('#operator-view'), "The operator's view", `${folder}/operator.html`);
  $('#result-folder').textContent = `These files are kept in ${folder}, in the app's folder. Click one to download it.`;
  $('#files').replaceChildren(...files.map(({ name, bytes }) => {
    const link = element('a', { href: addressOf(`${folder}/${name}`), download: name }, name);
    return element('li', {}, link, element('small', {}, size(bytes)));
  }));
  $('#result-command').replaceChildren(commandBox(command));
  $('#result-overview').hidden = !['round', 'respray'].includes(kind) || !openProject();
  const download = `operator-${folder.split('/').at(-1)}.html`;
  Object.assign($('#save-operator'), { href: addressOf(`${folder}/operator.html`), download });
  $('#operator-of').textContent = folder;
  document.querySelectorAll('nav a').forEach(link => link.hidden = false);
}

function listResult(result) {
  results.push(result);
  $('#results').append(new Option(`${result.folder}: ${result.outcome.replace('_', ' ')}`));
}

function showResult(result) {
  listResult(result);
  selectResult(results.length - 1);
  showScreen('result');
}

function setUpResults() {
  $('#results').onchange = ({ target }) => selectResult(target.selectedIndex);
  $('#full-screen').onclick = () => $('#operator-view iframe').requestFullscreen();
  app.results.filter(hasReport).forEach(listResult);
  if (results.length) selectResult(results.length - 1);
}
