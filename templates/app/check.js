// The screen that checks one round.

// What a dropped file's name tells of its field. The first that fits counts.
const NAMED_FOR = [
  ['design', /\.toml$/i],
  ['bolts', /bolt.*\.(csv|tsv|txt|xlsx)$/i],
  ['holes', /(hole|drill).*\.(csv|tsv|txt|xlsx)$/i],
  ['axis', /(axis|alignment).*\.(csv|tsv|txt|xlsx)$|\.xml$/i],
];
const SOUNDS_LIKE_ROCK = /rock|before|blast|excav/i;
const SOUNDS_LIKE_LINING = /lining|after|shotcrete|spray/i;

let checkForm;
// The folder of the sample that is in the form, if one is.
let sampleFolder = null;

// Shares files out among a form's fields. Two scans go by their names, or else the older is the rock.
function shareOut(form, files) {
  const scans = [];
  for (const file of files) {
    const [name] = NAMED_FOR.find(([name, pattern]) => form.fields[name] && pattern.test(file.name)) ?? [];
    if (name) form.fields[name].set(file);
    else scans.push(file);
  }
  const hint = file => SOUNDS_LIKE_LINING.test(file.name) - SOUNDS_LIKE_ROCK.test(file.name);
  scans.sort((a, b) => hint(a) - hint(b) || a.lastModified - b.lastModified);
  const { rock, lining } = form.fields;
  if (scans.length > (rock ? 2 : 1)) {
    const names = scans.map(scan => scan.name).join(', ');
    lining.complain(`It is not clear what these files are: ${names}. Drop each on its own field.`);
  } else if (scans.length === 2) {
    [rock, lining].forEach((field, k) => field.set(scans[k]));
  } else if (scans.length) {
    const isRock = rock && (hint(scans[0]) ? hint(scans[0]) < 0 : !rock.value);
    (isRock ? rock : lining).set(scans[0]);
  }
}

function swapButton({ fields }) {
  return button('Swap the scans', () => {
    const rock = fields.rock.value;
    fields.rock.set(fields.lining.value);
    fields.lining.set(rock);
  });
}

// The sample goes into the form, so that it also shows how to fill that in.
async function checkSample({ folder }) {
  sampleFolder = null;
  const files = { rock: 'rock.laz', lining: 'shotcrete.laz', bolts: 'bolts.csv', design: 'design.toml' };
  Object.entries(checkForm.fields).forEach(([name, field]) => field.set(files[name] ? `${folder}/${files[name]}` : ''));
  sampleFolder = folder;
  checkForm.node.requestSubmit();
}

// A real round must not be judged by the sample's design or bolts, so they go when another scan comes.
function forgetSample() {
  const isOfSample = ({ value }) => sampleFolder && value.startsWith?.(`${sampleFolder}/`);
  const { rock, lining } = checkForm.fields;
  if (isOfSample(rock) && isOfSample(lining)) return;
  Object.values(checkForm.fields).filter(isOfSample).forEach(field => field.value = '');
  sampleFolder = null;
}

function setUpCheck() {
  const form = checkForm = new Form('check', 'check', showResult);
  const limit = `Drop both scans anywhere on this page, up to ${size(app.largest_upload)} each. They stay on this computer.`;
  form.node.append(
    element('div', { class: 'card' },
      element('small', {}, limit),
      form.row(['rock', 'lining'], 'pair large'),
      form.row([['round', { flag: '--round' }], ['find-bolts', { flag: '--find-bolts' }]], 'pair')),
    element('div', { class: 'card' },
      element('h2', {}, 'If you have them'),
      form.row(['bolts', 'axis', 'holes', 'design']),
      form.folded(['lined-to', 'delivered', 'unit', 'chainage', 'stable', 'control', 'no-register'])),
    form.footer('Check the lining', swapButton(form)));
  form.node.addEventListener('input', forgetSample);
  const sample = new Form('sample', 'sample', checkSample);
  sample.node.append(sample.error);
}
