// Mouse, touch and keys, for the map and for the 3D view alike.

/** A press that travels fewer pixels than this is a click. */
const CLICK_TRAVEL = 8;
/** An arrow key drags by this many pixels. */
const KEY_STEP = 60;

/**
 * `target` has a canvas, and can `drag` and `zoom`. `point` gets the pixel under the pointer, or null when it leaves;
 * `pick` gets the pixel of a click or a tap.
 */
function listenToGestures(target, point, pick) {
  const { canvas } = target;
  const fingers = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const grip = () => {
    const [a, b = a] = fingers.values();
    return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], span: apart(a, b) || 1 };
  };
  let travel = 0;
  canvas.addEventListener('pointerdown', (event) => {
    canvas.setPointerCapture(event.pointerId);
    travel = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, at(event));
  });
  canvas.addEventListener('pointermove', (event) => {
    if (!fingers.has(event.pointerId)) return point(at(event));
    const before = grip();
    fingers.set(event.pointerId, at(event));
    const after = grip();
    travel += apart(before.middle, after.middle);
    target.drag(before.middle, after.middle, after.span / before.span, fingers.size > 1 || event.shiftKey || event.buttons > 1);
    point(null);
  });
  canvas.addEventListener('pointerup', (event) => {
    if (fingers.delete(event.pointerId) && travel < CLICK_TRAVEL) [pick, point].forEach((tell) => tell(at(event)));
  });
  canvas.addEventListener('pointercancel', (event) => fingers.delete(event.pointerId));
  canvas.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || point(null));
  canvas.addEventListener('wheel', (event) => {
    // With nothing left to zoom out of, the wheel scrolls the page.
    if (event.deltaY > 0 && target.isFitted()) return;
    event.preventDefault();
    target.drag(at(event), at(event), Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150) / 350), true);
    point(at(event));
  }, { passive: false });
  canvas.addEventListener('keydown', (event) => {
    if (event.key === 'Enter') pick([canvas.clientWidth / 2, canvas.clientHeight / 2]);
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const factor = { '+': 1.5, '=': 1.5, '-': 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || !(step || factor)) return;
    event.preventDefault();
    if (step) target.drag([0, 0], step.map((way) => way * KEY_STEP), 1, event.shiftKey);
    else target.zoom(factor);
  });
}
