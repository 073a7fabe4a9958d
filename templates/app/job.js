// Runs one job at a time, and shows its progress.

// Between questions to the app, in milliseconds.
const POLLING = 250;

// The job of this page: its `number` once it has one, and the `upload` that is under way.
let running = null;

function showProgress(stages, percent) {
  const stage = stages.at(-1) ?? 'Starting';
  if ($('#stage').textContent !== stage) $('#stage').textContent = stage;
  if (percent) $('#job progress').value = percent;
  else $('#job progress').removeAttribute('value');
  $('#stages').replaceChildren(...stages.slice(0, -1).map(done => element('li', {}, done)));
}

// The browser reads the file from the disk as it sends it.
function upload(job, field, file, onPercent) {
  return new Promise((resolve, reject) => {
    const request = job.upload = Object.assign(new XMLHttpRequest(), { responseType: 'json' });
    const broken = { field, message: `${file.name}: the copy broke off. The file may have been changed or moved. Drop it again.` };
    request.upload.onprogress = ({ loaded, total }) => onPercent(100 * loaded / total);
    request.onload = () => request.status === 200 ? resolve() : reject(request.response?.error ?? broken);
    request.onerror = () => reject(broken);
    request.onabort = resolve;
    request.open('PUT', `/api/jobs/${job.number}/files/${field}`);
    request.send(file);
  });
}

async function follow(job, { task, files }) {
  job.number = (await ask('jobs', task)).number;
  const copied = [];
  for (const [field, file] of files) {
    if (job.isCancelled) break;
    copied.push(`Copying ${file.name}`);
    await upload(job, field, file, percent => showProgress(copied, percent));
  }
  let status = await ask(`jobs/${job.number}/${job.isCancelled ? 'cancel' : 'start'}`, {});
  while (!status.result && !status.failure) {
    showProgress(status.stages, status.percent);
    await new Promise(resolve => setTimeout(resolve, POLLING));
    status = await ask(`jobs/${job.number}`);
  }
  if (status.failure) throw status.failure;
  return status.result;
}

async function runJob(order) {
  if (running) throw { message: 'A job is running already. Wait for it, or cancel it.' };
  const [field, file] = order.files.find(([, file]) => file.size > app.largest_upload) ?? [];
  if (file) {
    const limit = `a dropped file may have up to ${size(app.largest_upload)}`;
    throw { field, message: `${file.name}: ${limit}. Put it in the app's folder, and choose it there.` };
  }
  const job = running = {};
  showProgress([], 0);
  $('#job').hidden = false;
  $('#cancel').focus();
  try {
    // A browser does not put a hidden page to sleep while it holds a lock.
    return await navigator.locks.request('job', { mode: 'shared' }, () => follow(job, order));
  } catch (refusal) {
    cancelJob();
    throw refusal;
  } finally {
    running = null;
    $('#job').hidden = true;
  }
}

// A beacon is sent even by a page that is closing.
function cancelJob() {
  if (!running) return;
  running.isCancelled = true;
  if (running.number) navigator.sendBeacon(`/api/jobs/${running.number}/cancel`);
  running.upload?.abort();
}

function setUpJobs() {
  $('#cancel').onclick = cancelJob;
  addEventListener('pagehide', cancelJob);
  addEventListener('beforeunload', event => running && event.preventDefault());
}
