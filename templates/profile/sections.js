// Shows one cross-section at a time. Without the script, and on paper, they all show.
{
  const part = document.getElementById('profile-sections');
  const [slider, figures] = [part.querySelector('input'), [...part.querySelectorAll('figure')]];
  const show = (index) => {
    slider.value = index;
    figures.forEach((figure, k) => figure.classList.toggle('shown', k === slider.valueAsNumber));
  };
  const goTo = (chainage) => {
    const distances = figures.map((figure) => Math.abs(figure.dataset.chainage - chainage));
    show(distances.indexOf(Math.min(...distances)));
    part.scrollIntoView();
  };
  slider.addEventListener('input', () => show(slider.value));
  for (const button of part.querySelectorAll('button')) {
    button.addEventListener('click', () => show(slider.valueAsNumber + Number(button.dataset.step)));
  }
  for (const map of document.querySelectorAll('.deviations img')) {
    const [from, to] = [map.dataset.from, map.dataset.to].map(Number);
    map.addEventListener('click', (event) => goTo(from + ((to - from) * event.offsetX) / map.clientWidth));
  }
  for (const table of document.querySelectorAll('.spots table')) {
    const column = [...table.rows[0].cells].findIndex((heading) => heading.firstChild.textContent === 'Chainage');
    for (const row of table.tBodies[0].rows) row.addEventListener('click', () => goTo(Number(row.cells[column].textContent)));
  }
  document.documentElement.classList.add('scripted');
  show(figures.length >> 1);
}
