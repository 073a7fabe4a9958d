// Builds the screens.

// The form that takes files which are dropped outside any field.
function formInSight() {
  if (!$('#check-screen').hidden) return checkForm;
  if (!$('#project-screen').hidden && !$('#additions').hidden) return chosenAddition();
}

async function start() {
  // The cookie now stands for the key, which need not stay in sight.
  history.replaceState(null, '', `/${location.hash || '#check'}`);
  app = await ask('start');
  $('#folder').textContent = app.folder;
  setUpJobs();
  setUpCheck();
  setUpProject();
  setUpResults();
  await setUpDesign();
  // A browser would leave the page to show a file that is dropped on it.
  addEventListener('dragover', event => event.preventDefault());
  addEventListener('drop', event => {
    event.preventDefault();
    if (formInSight()) shareOut(formInSight(), event.dataTransfer.files);
  });
  addEventListener('hashchange', () => showScreen(location.hash.slice(1)));
  showScreen(location.hash.slice(1));
}

start().catch(({ message }) => $('#trouble').textContent = message);
