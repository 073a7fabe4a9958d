// Fields, and the forms that become jobs.

const UNITS = ['', 'm', 'cm', 'mm', 'ft', 'us-ft'];
// What a field is in every form that has it. Its name is that of its flag.
const FIELDS = {
  rock: { type: 'scan', label: 'The scan before spraying', help: 'The rock: LAS, LAZ, E57, PLY, a mesh or text.' },
  lining: { type: 'scan', label: 'The scan after spraying', help: 'The lining, over the same stretch.' },
  bolts: { type: 'file', label: 'Bolts', help: 'A table of x, y, z. Without it, the worst place for a panel decides.' },
  axis: { type: 'file', label: 'Axis', help: 'The centre line, as points or LandXML. It gives the chainage.' },
  holes: { type: 'file', label: 'Drilled holes', help: 'A drilling log, to compare with the scans.' },
  design: { type: 'file', label: 'Design', help: 'Without it, example values are used, which are not your design.' },
  round: { type: 'tick', label: 'There is older lining behind', help: 'It is not judged again.' },
  'find-bolts': { type: 'tick', label: 'Find the bolts in the scans', help: 'Their plates or heads must show.' },
  'no-register': { type: 'tick', label: 'Take the coordinates as they are', help: 'The scans are not fitted to each other.' },
  control: { type: 'file', label: 'Control points', help: 'Points that were picked in both scans.' },
  'lined-to': { label: 'The older lining ends at chainage, m', help: 'Such as 1240.5.' },
  delivered: { label: 'Concrete delivered, m³', help: 'It gives the rebound.' },
  unit: { choices: UNITS, label: 'The unit of the scans', help: 'Left empty: what the files say, or else metres.' },
  chainage: { label: 'Check only this stretch, m', help: 'Such as 120..135.' },
  stable: { label: 'A stretch that was not sprayed, m', help: 'The scans are fitted on it. Such as 100..105.' },
  date: { type: 'date', label: 'The day of the scan', help: 'Left empty, it counts after all earlier scans.' },
};

// A labelled control with its help and a place for its error. It sends `input` when its value changes.
class Field {
  constructor(id, { type = 'text', label, help = '', choices, flag }) {
    this.type = type;
    this.title = label;
    this.control = this.makeControl(choices);
    this.control.id = id;
    this.control.setAttribute('aria-describedby', `${id}-error ${id}-help`);
    this.error = element('p', { id: `${id}-error`, class: 'error', role: 'alert' });
    const caption = element('label', { id: `${id}-label`, for: id }, label, flag ? element('code', {}, flag) : '');
    this.node = element('div', { class: 'field' }, caption, this.error, element('small', { id: `${id}-help` }, help));
    if (type === 'tick') caption.prepend(this.control);
    else caption.after(this.holdsFile ? this.makeDropZone() : this.control);
    this.node.addEventListener('input', () => this.complain(''));
  }

  get holdsFile() {
    return ['file', 'scan', 'project'].includes(this.type);
  }

  makeControl(choices) {
    if (choices) return element('select', {}, ...choices.map(choice => new Option(choice, choice)));
    if (!this.holdsFile) return element('input', { type: this.type === 'tick' ? 'checkbox' : this.type, autocomplete: 'off' });
    return button('', async () => {
      const chosen = await pick(this.title, this.type);
      if (chosen) this.set(chosen);
    }, { class: 'zone' });
  }

  makeDropZone() {
    const clear = () => {
      this.set('');
      this.control.focus();
    };
    this.clear = button('×', clear, { class: 'clear', 'aria-label': `Remove: ${this.title}` });
    this.control.setAttribute('aria-labelledby', `${this.control.id}-label ${this.control.id}`);
    this.value = '';
    if (this.type !== 'project') {
      this.node.ondragover = () => this.node.classList.add('over');
      this.node.ondragleave = () => this.node.classList.remove('over');
      this.node.ondrop = event => {
        this.node.classList.remove('over');
        // Several files are for the form to share out.
        if (event.dataTransfer.files.length !== 1) return;
        event.preventDefault();
        event.stopPropagation();
        if (!event.dataTransfer.items[0].webkitGetAsEntry()?.isDirectory) this.set(event.dataTransfer.files[0]);
        else this.complain("A folder cannot be dropped. Put it in the app's folder, and choose it there.");
      };
    }
    return element('div', { class: 'file' }, this.control, this.clear);
  }

  // A File if one was dropped, and else text, which is empty for nothing.
  get value() {
    if (this.holdsFile) return this.file;
    return this.type === 'tick' ? (this.control.checked ? 'yes' : '') : this.control.value.trim();
  }

  set value(value) {
    if (this.holdsFile) {
      this.file = value;
      const invitation = this.type === 'project' ? 'Choose a project' : 'Drop a file here, or choose one';
      this.control.textContent = value instanceof File ? `${value.name} (${size(value.size)})` : value || invitation;
      this.control.classList.toggle('filled', !!value);
      this.clear.hidden = !value;
    } else {
      this.control[this.type === 'tick' ? 'checked' : 'value'] = value;
    }
  }

  // As if the user had entered it.
  set(value) {
    this.value = value;
    this.control.dispatchEvent(new Event('input', { bubbles: true }));
  }

  complain(message) {
    this.error.textContent = message;
    this.control.ariaInvalid = message ? 'true' : null;
  }

  reveal() {
    for (let folded = this.node; (folded = folded.parentNode.closest('details'));) folded.open = true;
    this.node.scrollIntoView({ block: 'center' });
    this.control.focus({ preventScroll: true });
  }
}

// A form that runs one kind of job. Nothing in it is cleared when the job fails.
class Form {
  fields = {};
  // Values that come from outside the form.
  extra = () => ({});
  // Whether those may be sent.
  isReady = async () => true;

  constructor(id, kind, onResult) {
    Object.assign(this, { id, kind, node: $(`#${id}-form`) });
    this.error = element('p', { class: 'error', role: 'alert' });
    this.command = element('div');
    this.node.addEventListener('input', afterPause(() => this.showCommand()));
    this.node.onsubmit = async event => {
      event.preventDefault();
      const result = await this.isReady() && await this.run();
      if (result) onResult(result);
    };
  }

  // A row of fields: each a name in FIELDS, or a name with its own description.
  row(entries, style = '') {
    const nodes = entries.map(entry => {
      const [name, own] = [entry].flat();
      this.fields[name] = new Field(`${this.id}-${name}`, { ...FIELDS[name], ...own });
      return this.fields[name].node;
    });
    return element('div', { class: `fields ${style}` }, ...nodes);
  }

  // Fields that are seldom needed. They show their flags, since messages name them so.
  folded(names) {
    const row = this.row(names.map(name => [name, { flag: `--${name}` }]));
    return element('details', {}, element('summary', {}, 'More'), row);
  }

  footer(label, ...others) {
    const submit = element('button', { class: 'main' }, label);
    return element('div', {}, this.error, element('div', { class: 'buttons' }, submit, ...others), this.command);
  }

  // What the app is told, and the files that are to follow.
  task() {
    const own = Object.entries(this.fields).map(([name, field]) => [name, field.value]);
    const given = [...own, ...Object.entries(this.extra())].filter(([, value]) => value);
    const files = given.filter(([, value]) => value instanceof File);
    const values = Object.fromEntries(given.map(([name, value]) => [name, value.name ?? value]));
    return { task: { kind: this.kind, values, dropped: files.map(([name]) => name) }, files };
  }

  async showCommand() {
    const { task, files } = this.task();
    const command = Object.keys(task.values).length && await ask('command', task).catch(() => '');
    this.command.replaceChildren(command ? commandBox(command, files.length ? 'Put the files there first.' : '') : '');
  }

  // Gives the result, or shows why there is none.
  async run() {
    this.error.textContent = '';
    Object.values(this.fields).forEach(field => field.complain(''));
    try {
      return await runJob(this.task());
    } catch ({ field, message }) {
      showScreen(this.node.closest('.screen').id.replace('-screen', ''));
      if (this.fields[field]) {
        this.fields[field].complain(message);
        this.fields[field].reveal();
      } else {
        this.error.textContent = message;
        this.error.scrollIntoView({ block: 'center' });
        this.node.querySelector('button:not([type])').focus({ preventScroll: true });
      }
    } finally {
      this.showCommand();
    }
  }
}
