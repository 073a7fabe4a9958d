// The screen that opens or starts a project, and adds to it.

const projectForms = {};

const openProject = () => projectForms.overview.fields.project.value;
const chosenAddition = () => projectForms[$('[name=addition]:checked').value];

// Shows the rounds of the project that is chosen, and offers them for a respray.
async function refreshProject() {
  const { overview, respray } = projectForms;
  let rounds = null;
  try {
    if (openProject()) ({ rounds } = await ask(named('project', openProject())));
  } catch ({ message }) {
    overview.fields.project.complain(message);
  }
  $('#additions').hidden = !rounds;
  $('#new-project').open = !rounds;
  $('#rounds').textContent = !rounds ? '' : rounds.length ? `Rounds: ${rounds.join(', ')}` : 'It has no round yet.';
  overview.actions.hidden = !rounds?.length;
  const name = respray.fields.name.control;
  const chosen = rounds?.includes(name.value) ? name.value : '';
  name.replaceChildren(...['', ...rounds ?? []].map(round => new Option(round || 'Choose a round', round)));
  name.value = chosen;
}

function additionForm(kind) {
  const form = new Form(kind, kind, result => {
    // What is left in the form would otherwise be added to the next round.
    Object.values(form.fields).forEach(field => field.set(''));
    refreshProject();
    showResult(result);
  });
  form.extra = () => ({ project: openProject() });
  return projectForms[kind] = form;
}

function setUpAdditions() {
  const design = ['design', { label: 'A new design', help: "It replaces the project's design, for every round." }];
  const round = additionForm('round');
  round.node.append(
    element('div', { class: 'card' },
      round.row([['name', { label: "The round's name", help: 'Such as R12.' }], 'date', 'delivered']),
      round.row(['rock', 'lining'], 'pair large'),
      round.row(['bolts', 'holes', design]),
      round.folded(['lined-to', 'unit', 'control'])),
    round.footer('Add the round', swapButton(round)));
  const respray = additionForm('respray');
  respray.node.append(
    element('div', { class: 'card' },
      respray.row([['name', { label: 'The round that was sprayed again', choices: [] }], 'date', 'delivered']),
      respray.row([['lining', { label: 'The scan after the respray', help: 'Let it take in some lining that was not sprayed again.' }]], 'pair large'),
      respray.row([['bolts', { help: "All the round's bolts, in place of those that it had." }], 'holes', design]),
      respray.folded(['unit'])),
    respray.footer('Add the respray'));
  $('#additions fieldset').onchange = () => [round, respray].forEach(form => form.node.hidden = form !== chosenAddition());
}

function setUpProject() {
  const overview = projectForms.overview = new Form('overview', 'overview', showResult);
  overview.actions = overview.footer('See the overview');
  overview.actions.hidden = true;
  const choice = overview.row([['project', { type: 'project', label: "The project's folder" }]], 'pair');
  choice.append(element('p', { id: 'rounds', role: 'status' }));
  overview.node.append(choice, overview.actions);
  overview.node.addEventListener('input', refreshProject);
  $('#result-overview').onclick = () => overview.node.requestSubmit();

  const start = new Form('new-project', 'new_project', ({ folder }) => {
    overview.fields.project.set(folder);
    overview.fields.project.control.focus();
  });
  const name = ['folder', { label: 'A name for its folder', help: "It is made in the app's folder." }];
  start.node.append(start.row([name, 'axis', 'design']), start.footer('Start the project'));
  setUpAdditions();
}
