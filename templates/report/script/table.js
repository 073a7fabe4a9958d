// Sorts the table of panels. It sorts them all, also when the table shows only some.

const VERDICTS = ['fail', 'unverified', 'thin', 'pass'];
const panelRows = $('#panels tbody');
const worstFirst = [...(panelRows?.rows ?? [])];
const badge = (text) => element('span', text, text);

/** A number, or text, or null for an entry that has no value. */
function sortKey(text, kind) {
  if (kind === 'badge') return VERDICTS.indexOf(text.split(' ')[0]) + (text.endsWith('±') ? 0.5 : 0);
  if (kind !== 'n') return text === '–' ? null : text || null;
  const number = parseFloat(text.replace(/^\(?(over |under )?/, ''));
  return Number.isNaN(number) ? null : number;
}

function markChosenRows() {
  for (const row of document.querySelectorAll('#panels tbody tr, #worst tbody tr')) {
    row.classList.toggle('chosen', Number(row.dataset.row) === shown.panel.row);
  }
}

function showRows(rows, heading, order) {
  panelRows.replaceChildren(...rows);
  $('#panels [aria-sort]')?.removeAttribute('aria-sort');
  heading?.setAttribute('aria-sort', order);
  markChosenRows();
}

function sortBy(heading) {
  const [column, kind] = [heading.cellIndex, heading.className];
  const sign = heading.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
  const words = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) => (a === null || b === null ? (a === null) - (b === null) : sign * (typeof a === 'string' ? words.compare(a, b) : a - b));
  const sorted = panels.map((panel) => [sortKey(panel.cells[column], kind), panel]).sort(([a], [b]) => compare(a, b));
  const rows = sorted.slice(0, worstFirst.length).map(([, panel]) => {
    const cell = (text, k) => element('td', data.columns[k][2], data.columns[k][2] === 'badge' ? badge(text) : text);
    const row = element('tr', '', ...panel.cells.map(cell));
    row.dataset.row = panel.row;
    return row;
  });
  showRows(rows, heading, sign > 0 ? 'ascending' : 'descending');
}
