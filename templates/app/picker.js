// The dialog that chooses from the app's folder.

let lastPlace = [];

// Gives a name in the app's folder, a File from elsewhere, or undefined. `wants` is 'file', 'scan' or 'project'.
function pick(title, wants) {
  const dialog = $('#picker');
  return new Promise(resolve => {
    const choose = chosen => {
      dialog.close();
      resolve(chosen);
    };
    $('#picker-title').textContent = title;
    $('#picker-elsewhere').hidden = wants === 'project';
    $('#picker-elsewhere').onclick = () => $('#picker-file').click();
    $('#picker-file').value = '';
    $('#picker-file').onchange = ({ target }) => choose(target.files[0]);
    $('#picker-close').onclick = () => choose();
    dialog.oncancel = ({ target }) => target === dialog && resolve();
    $('#picker-list').replaceChildren();
    dialog.showModal();
    browse(wants === 'project' ? [] : lastPlace, wants, choose);
  });
}

async function browse(place, wants, choose) {
  const here = place.join('/') || '.';
  let entries = [];
  $('#picker-error').textContent = '';
  try {
    entries = await ask(named('folder', here));
    lastPlace = place;
  } catch ({ message }) {
    $('#picker-error').textContent = message;
  }
  const row = (name, about, onclick) => {
    const choice = button(name, onclick);
    choice.append(element('small', {}, about));
    return element('li', {}, choice);
  };
  const shown = entries.filter(entry => wants !== 'project' || entry.bytes === null);
  const rows = shown.map(({ name, bytes, is_project }) => {
    const path = [...place, name];
    if (bytes !== null) return row(name, size(bytes), () => choose(path.join('/')));
    if (is_project && wants === 'project') return row(name, 'project', () => choose(path.join('/')));
    return row(`${name} /`, 'folder', () => browse(path, wants, choose));
  });
  if (!rows.length) rows.push(element('li', {}, element('small', {}, 'There is nothing to choose in this folder.')));
  if (place.length) rows.unshift(row('← Back', '', () => browse(place.slice(0, -1), wants, choose)));
  $('#picker-place').textContent = [app.folder, ...place].join(' › ');
  $('#picker-list').replaceChildren(...rows);
  const isUsable = wants === 'project' ? entries.some(entry => entry.name === 'project.json') : wants === 'scan' && place.length;
  Object.assign($('#picker-folder'), {
    hidden: !isUsable,
    textContent: wants === 'project' ? 'Open this project' : 'Use all scans in this folder',
    onclick: () => choose(here),
  });
  ($('#picker-list button') ?? $('#picker-close')).focus();
}
