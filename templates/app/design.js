// The design as a form. The file's text is the only state: the app puts each change into it.

// The others are folded at first.
const USUAL_TABLES = ['lining', 'bolts', 'block'];
const TABLE_TITLES = { project: 'Names for the report', factors: 'Partial factors', capacity: 'Rules for the capacity' };
const UNIT_ENDING = /_(mm|m|m2|mpa|kn_m3|deg|years)$/;
const YES_OR_NO = { true: 'yes', false: 'no' };
// In bytes. It is more than the app takes, so a scan that is dropped by mistake is refused without being sent whole.
const LARGEST_DESIGN = 3e6;

const design = {
  fields: {},
  // The text as it was opened or typed, and what the fields have changed in it since.
  base: '',
  changes: {},
  // The file in the app's folder that it came from, and the text that was last opened or saved.
  file: null,
  kept: '',
  // The app's latest answer, and the promise of the next.
  state: null,
  pending: Promise.resolve(),
  name: null,
  // The field at fault, and the text that the mean to spray was found for.
  faulty: null,
  textOfMean: null,
};

function designField({ name, help, limits, unit, choices, default: usual }) {
  const words = capitalised(name.split('.')[1].replace(UNIT_ENDING, '').replaceAll('_', ' '));
  const range = limits ? ` From ${limits[0]} to ${`${limits[1]} ${unit}`.trim()}.` : '';
  const field = new Field(`design-${name.replace('.', '-')}`, {
    label: unit ? `${words}, ${unit}` : words,
    help: capitalised(help).replace(/\.?$/, '.') + range,
    choices: choices.length ? ['', ...choices] : undefined,
  });
  if (limits) field.control.inputMode = 'decimal';
  if (usual && !choices.length) field.control.placeholder = `${usual} if left empty`;
  for (const option of field.control.options ?? []) option.text = YES_OR_NO[option.value] ?? (option.value || 'not given');
  field.node.addEventListener('input', () => {
    design.changes[name] = field.value;
    refreshDesign(name);
  });
  return design.fields[name] = field;
}

// Keys with a value in the template come first. The rest are seldom needed.
function designTable(table, keys, given) {
  const row = keys => element('div', { class: 'fields' }, ...keys.map(key => designField(key).node));
  const isUsual = USUAL_TABLES.includes(table);
  const seldom = keys.filter(key => isUsual && !given[key.name]);
  const more = seldom.length ? element('details', {}, element('summary', {}, 'More'), row(seldom)) : '';
  const title = element('summary', {}, TABLE_TITLES[table] ?? capitalised(table));
  return Object.assign(element('details', { class: 'card' }, title, row(keys.filter(key => !seldom.includes(key))), more), { open: isUsual });
}

// A value that the file gives is never folded away in a table that is open.
function fillDesignFields(values) {
  for (const [name, field] of Object.entries(design.fields)) {
    const value = values?.[name] ?? '';
    const isSame = option => option.value.toLowerCase() === value.replaceAll(' ', '').toLowerCase();
    field.value = [...field.control.options ?? []].find(isSame)?.value ?? value;
    field.control.disabled = !values;
    if (value) field.node.closest('details details')?.setAttribute('open', '');
  }
}

function showPanel({ panel, values }) {
  const number = name => Number((values[name] ?? app.keys.find(key => key.name === name).default).replaceAll('_', ''));
  const { capacity } = panel;
  drawPanel($('#drawing'), {
    along: panel.spacing_m[0],
    around: panel.spacing_m[1],
    thickness: capacity.thickness_mm / 1e3,
    plate: number('bolts.plate_mm') / 1e3,
    inset: number('block.inset_m'),
    band: number('block.band_m'),
    angle: number('block.side_angle_deg'),
    height: parseFloat(capacity.working.find(step => step.name === 'Block height').result),
  });
  const [headline, utilisation] = panel.text.split('\n');
  $('#capacity').replaceChildren(headline, ' ', utilisation);
  $('#capacity').className = capacity.verdict === 'pass' ? '' : 'bad';
  const modes = Object.entries(capacity.capacity_kn).filter(([mode]) => mode !== 'system');
  $('#modes').replaceChildren(...modes.map(([mode, kn]) => element('div', {}, element('small', {}, capitalised(mode)), `${kn.toFixed(1)} kN`)));
  $('#design-warnings').replaceChildren(...panel.warnings.map(warning => element('li', {}, warning)));
  const command = `shotcrete capacity --thickness ${capacity.thickness_mm} --design FILE`;
  $('#working').textContent = `${panel.text}\n\nOn the command line: ${command}`;
}

function showDesignState() {
  const changed = design.state.text !== design.kept;
  const source = design.file ?? (design.kept === app.template ? "Example values. Put in the project's own" : 'A dropped file');
  $('#design-state').textContent = `${source}. ${changed ? 'Your changes are not saved.' : design.file ? 'It is saved.' : ''}`;
}

// `edited` names the field that was typed in. Without it, the text has changed, and the fields follow.
function refreshDesign(edited) {
  return design.pending = design.pending.then(async () => {
    const state = design.state = await ask('design/edit', { text: design.base, changes: design.changes });
    if (edited) $('#design-text').value = state.text;
    else fillDesignFields(state.values);
    const { field, message = '' } = state.fault ?? {};
    const cause = message.replace(/^line \d+: /, '');
    design.faulty = design.fields[field ?? edited];
    Object.values(design.fields).forEach(field => field.complain(field === design.faulty ? cause : ''));
    $('#design-text-error').textContent = message;
    if (message && !design.faulty) $('#design-source').open = true;
    $('#panel').classList.toggle('stale', !state.panel);
    $('#mean').classList.toggle('stale', state.text !== design.textOfMean);
    if (state.panel) showPanel(state);
    else Object.assign($('#capacity'), { className: 'bad', textContent: `There is no capacity until this is corrected. ${cause}` });
    showDesignState();
    $('#trouble').textContent = '';
  }).catch(({ message }) => $('#trouble').textContent = message);
}

async function loadDesign(text, file) {
  Object.assign(design, { base: text, kept: text, changes: {}, file });
  $('#design-text').value = text;
  await refreshDesign();
}

// Whether the design can be used. If not, the focus goes to what is wrong.
async function isDesignSound() {
  await design.pending;
  if (design.state.fault) design.faulty ? design.faulty.reveal() : $('#design-text').focus();
  return !design.state.fault;
}

async function openDesign(field) {
  const source = field.value;
  field.value = '';
  if (!source || design.state.text !== design.kept && !confirm('Your changes to the design are not saved. Open another one?')) return;
  try {
    const isDropped = source instanceof File;
    const { text } = await (isDropped ? ask('design/decode', source.slice(0, LARGEST_DESIGN)) : ask(named('design', source)));
    design.name.value = isDropped ? source.name : source;
    await loadDesign(text, isDropped ? null : source);
    await isDesignSound();
  } catch ({ message }) {
    field.complain(message);
  }
}

// Gives the file's name if it was saved.
async function saveDesign(replace = false) {
  if (!await isDesignSound()) return;
  const [name, text] = [design.name.value, design.state.text];
  try {
    await ask('design/save', { name, text, replace: replace || name === design.file });
  } catch ({ status, message }) {
    if (status === 409 && confirm(`${name} is there already. Replace it?`)) return saveDesign(true);
    design.name.complain(name ? message : 'The file needs a name. Give one, such as design.toml.');
    return design.name.reveal();
  }
  design.name.complain('');
  Object.assign(design, { file: name, kept: text });
  showDesignState();
  return name;
}

async function useDesign() {
  const name = await saveDesign();
  if (!name) return;
  checkForm.fields.design.set(name);
  showScreen('check');
}

function setUpMean() {
  // The design may be changed while the job runs.
  let sent;
  const form = new Form('mean', 'design', ({ text, warnings, folder }) => {
    const [headline, ...lines] = text.split('\n');
    const sheet = element('a', { href: addressOf(`${folder}/calculation.html`), target: '_blank' }, 'Open the calculation sheet');
    $('#mean').replaceChildren(
      element('p', {}, headline),
      element('p', { class: 'outdated notice' }, 'The values have changed. Find the mean again.'),
      element('ul', { class: 'warnings' }, ...warnings.map(warning => element('li', {}, warning))),
      element('details', {}, element('summary', {}, 'More figures'), element('pre', {}, lines.join('\n'))),
      sheet);
    design.textOfMean = sent;
    $('#mean').classList.toggle('stale', design.state.text !== sent);
    $('#mean').scrollIntoView({ block: 'nearest' });
    sheet.focus({ preventScroll: true });
  });
  form.isReady = async () => {
    const isSound = await isDesignSound();
    if (!running) sent = design.state.text;
    return isSound;
  };
  form.extra = () => ({ design: new File([design.state.text], design.file?.split('/').at(-1) ?? 'design.toml') });
  const scatter = form.row([
    ['cov', { label: 'COV', help: "How uneven the lining is. A check's report gives it." }],
    ['theta', { label: 'θ, m', help: 'The size of its thin and thick patches.' }],
  ]);
  scatter.addEventListener('input', () => {
    design.textOfMean = sent = null;
    $('#mean').classList.add('stale');
  });
  form.node.append(scatter, form.footer('Find the mean to spray'));
}

async function setUpDesign() {
  const { values } = await ask('design/edit', { text: app.template });
  const tableOf = key => key.name.split('.')[0];
  const tables = new Set([...USUAL_TABLES, ...app.keys.map(tableOf)]);
  $('#design-fields').append(...[...tables].map(table => designTable(table, app.keys.filter(key => tableOf(key) === table), values)));
  const source = new Field('design-open', { type: 'file', label: 'Open a design file' });
  source.node.addEventListener('input', () => openDesign(source));
  design.name = new Field('design-name', { label: "Save it as" });
  design.name.value = 'design.toml';
  $('#design-file').append(
    element('div', { class: 'fields' }, source.node, design.name.node),
    element('div', { class: 'buttons' }, element('button', { class: 'main' }, 'Save'), button('Save, and check a round with it', useDesign)));
  $('#design-file').onsubmit = event => {
    event.preventDefault();
    saveDesign();
  };
  $('#design-text').oninput = ({ target }) => {
    Object.assign(design, { base: target.value, changes: {} });
    refreshDesign();
  };
  addEventListener('beforeunload', event => design.state.text !== design.kept && event.preventDefault());
  setUpMean();
  await loadDesign(app.template, null);
}
