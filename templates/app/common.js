// What every screen uses. Names reach the page only as text nodes, so none can become markup.

const $ = selector => document.querySelector(selector);
const APP_STOPPED = 'The app does not answer. Its window may have been closed. Start it again, and use the page that it opens.';
// After the last key, in milliseconds.
const TYPING_PAUSE = 200;

// What the app tells when the page opens: its folder, its limits and the design file's keys.
let app;

function element(tag, attributes = {}, ...content) {
  const made = document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...content);
  return made;
}

function button(label, onclick, attributes = {}) {
  return Object.assign(element('button', { type: 'button', ...attributes }, label), { onclick });
}

// Gives the app's answer, or throws its refusal: a `message`, and perhaps a `field` and a `status`.
async function ask(call, body) {
  const post = { method: 'POST', body: body instanceof Blob ? body : JSON.stringify(body) };
  let response, answer;
  try {
    response = await fetch(`/api/${call}`, body === undefined ? {} : post);
    answer = await response.json();
  } catch {
    throw { message: APP_STOPPED };
  }
  if (!response.ok) throw { ...answer.error, status: response.status };
  return answer;
}

const named = (call, name) => `${call}?name=${encodeURIComponent(name)}`;
const addressOf = path => `/${path.split('/').map(encodeURIComponent).join('/')}`;
const capitalised = text => text.charAt(0).toUpperCase() + text.slice(1);

function size(bytes) {
  const [unit, scale] = [['GB', 1e9], ['MB', 1e6]].find(([, scale]) => bytes >= scale) ?? ['kB', 1e3];
  return `${Math.max(0.1, bytes / scale).toFixed(1).replace('.0', '')} ${unit}`;
}

// Calls `work` once the typing has paused.
function afterPause(work) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, TYPING_PAUSE);
  };
}

function commandBox(command, hint = '') {
  const copy = button('Copy', async () => {
    await navigator.clipboard.writeText(command);
    copy.textContent = 'Copied';
  }, { 'aria-label': 'Copy the command line' });
  const about = element('small', {}, `The same on the command line, in the app's folder. ${hint}`);
  return element('div', { class: 'command' }, element('div', {}, about, element('code', {}, command)), copy);
}

function showScreen(name) {
  const link = [...document.querySelectorAll('nav a:not([hidden])')].find(link => link.hash === `#${name}`) ?? $('nav a');
  const screen = $(`${link.hash}-screen`);
  if (location.hash !== link.hash) history.pushState(null, '', link.hash);
  if (!screen.hidden) return;
  document.querySelectorAll('.screen').forEach(other => other.hidden = other !== screen);
  document.querySelectorAll('nav a').forEach(other => other.ariaCurrent = other === link ? 'page' : null);
  document.title = `${link.textContent} · shotcrete`;
  $('main').scrollTop = 0;
  screen.querySelector('h1').focus();
}
