
// What the mouse and the keys do.

function choose({event = -1, row = event < 0 ? -1 : rowOf(event), span = null, scope = null}) {
  Object.assign(view, {event, row, span, scope});
  const match = view.matches.indexOf(event), total = view.matches.length.toLocaleString('en');
  byId('found').textContent = !byId('search').value.trim() ? '' : match < 0 ? `${total} found` : `${match + 1} of ${total}`;
  showDetails();
  redraw();
}

// goTo chooses an event and brings it into view, close enough to tell it from the next.
function goTo(event) {
  if (event === undefined || event < 0 || event >= count) return;
  for (const task of ancestry(lanes[rowOf(event)].task).slice(0, -1)) if (task.row !== rowOf(event)) view.folded.delete(task.row);
  if (rowOf(event) > 0) view.folded.delete(0);
  layOutRows();
  const here = position(event), wide = view.right - view.left;
  const length = view.axis === 'steps' && wide > width / 2 ? width / 8 : wide;
  if (length < wide || here < view.left || here > view.right) setRange(here - length / 2, here + length / 2);
  choose({event});
  draw();
  const y = yOf(view.row);
  if (y < 0 || y > height - ROW) scroller.scrollTop += y - height / 2;
}

function goAmong(events, backwards) {
  goTo(backwards ? events.findLast(i => i < view.event) ?? events.at(-1) : events.find(i => i > view.event) ?? events[0]);
}

// hit returns what is under the pointer: a glyph, else a scope or a span.
function hit({offsetX: x, offsetY}) {
  const y = offsetY + scroller.scrollTop, row = view.rows[Math.floor(y / ROW)], lane = lanes[row];
  if (!lane) return {};
  const under = items => {
    const item = items[firstIndex(items.length, n => xOfEvent(items[n][2]) >= x - 1)];
    return item && xOfEvent(item[1]) <= x + 1 ? item : null;
  };
  const scope = under(lane.levels[Math.floor((y % ROW - BAR_TOP - BAR) / LEVEL)] ?? []);
  if (scope) return {event: scope[2] < count ? scope[2] : scope[1], row, scope};
  for (const [kind, events] of lane.byKind.toReversed()) {
    const reach = kind === 'checkpoint' || kind === 'timer' ? Math.min(3, view.axis === 'steps' ? (xOf(1) - xOf(0)) / 3 : 0) : 6;
    const event = events[firstIndex(events.length, n => xOfEvent(events[n]) > x - reach)];
    if (event !== undefined && xOfEvent(event) < x + reach) return {event};
  }
  const span = under(lane.runs) ?? under(lane.pauses);
  return span ? {event: span[3], row, span} : {};
}

function useAxis(axis) {
  setAxis(axis);
  for (const name of ['steps', 'time']) byId('axis-' + name).ariaPressed = name === axis;
  redraw();
}

function zoomBy(factor, x) {
  const chosen = view.event < 0 ? -1 : xOfEvent(view.event);
  zoom(factor, valueAt(x ?? (chosen >= 0 && chosen <= width ? chosen : width / 2)));
  redraw();
}

function panBy(pixels) {
  const shift = valueAt(pixels) - view.left;
  setRange(view.left + shift, view.right + shift);
  redraw();
}

function fit() {
  setRange(...extent());
  redraw();
}

const on = (id, type, listener) => byId(id).addEventListener(type, listener, {passive: false});
for (const [id, action] of Object.entries({
  'axis-steps': () => useAxis('steps'), 'axis-time': () => useAxis('time'),
  'zoom-in': () => zoomBy(0.5), 'zoom-out': () => zoomBy(2), 'zoom-fit': fit,
  'next-failure': () => goAmong(failures), next: () => goAmong(view.matches), previous: () => goAmong(view.matches, true),
})) on(id, 'click', action);

for (const kind of Object.keys(view.arrows)) {
  on('show-' + kind, 'change', e => { view.arrows[kind] = e.target.checked; redraw(); });
}
on('search', 'input', e => { search(e.target.value); choose(view); });
on('search', 'keydown', e => {
  if (e.key === 'Enter') goAmong(view.matches, e.shiftKey);
  if (e.key !== 'Escape') return;
  e.preventDefault(); // which keeps the query
  scroller.focus();
});
on('details', 'click', e => goTo(Number(e.target.closest('.step')?.dataset.event ?? -1)));
on('names', 'click', e => {
  const row = Number(e.target.closest('.name')?.dataset.row ?? -1);
  if (row < 0) return;
  if (!e.target.closest('button')) return goTo(lanes[row].events[0]);
  if (!view.folded.delete(row)) view.folded.add(row);
  layOutRows();
  redraw();
});

let drag = null;
on('lanes', 'pointerdown', e => {
  drag = {x: e.clientX, y: e.clientY, moved: false};
  e.target.setPointerCapture(e.pointerId);
});
on('lanes', 'pointermove', e => {
  const tip = byId('tip'), {event = -1} = drag ? {} : hit(e);
  tip.hidden = event < 0;
  if (event >= 0) {
    tip.textContent = clip(sentence(event), 300);
    tip.style.cssText = `left:${Math.max(Math.min(e.clientX + 12, innerWidth - 450), 0)}px;top:${e.clientY + 16}px`;
  }
  if (!drag || !drag.moved && Math.hypot(e.clientX - drag.x, e.clientY - drag.y) < 4) return;
  panBy(drag.x - e.clientX);
  scroller.scrollTop += drag.y - e.clientY;
  drag = {x: e.clientX, y: e.clientY, moved: true};
});
on('lanes', 'pointerup', e => { if (drag && !drag.moved) choose(hit(e)); drag = null; });
on('lanes', 'pointercancel', () => { drag = null; });
on('lanes', 'pointerleave', () => { byId('tip').hidden = true; });
on('lanes', 'dblclick', e => zoomBy(0.25, e.offsetX));
for (const id of ['lanes', 'ruler']) {
  on(id, 'wheel', e => {
    if (e.ctrlKey || e.metaKey || id === 'ruler') zoomBy(Math.exp(clamp(e.deltaY, -60, 60) / 120), e.offsetX);
    else if (e.shiftKey || Math.abs(e.deltaX) > Math.abs(e.deltaY)) panBy(e.deltaX || e.deltaY);
    else return;
    e.preventDefault();
  });
}

addEventListener('keydown', e => {
  const action = {
    '+': () => zoomBy(0.5), '=': () => zoomBy(0.5), '-': () => zoomBy(2), 0: fit,
    ArrowLeft: () => goTo(view.event - 1), ArrowRight: () => goTo(view.event + 1),
    a: () => useAxis(view.axis === 'steps' ? 'time' : 'steps'), f: () => goAmong(failures),
    '/': () => byId('search').select(), Escape: () => choose({}),
  }[e.key];
  if (!action || e.target === byId('search') || e.ctrlKey || e.metaKey || e.altKey) return;
  e.preventDefault();
  action();
});
on('scroller', 'scroll', redraw);
new ResizeObserver(redraw).observe(scroller);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', redraw);

const counted = (n, noun) => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;
const taskTotal = (mayLackTasks ? 'at least ' : '') + counted(lanes.length - 1, 'task');
byId('totals').textContent = `${counted(count, 'event')} · ${taskTotal} · ${duration(timeOf(count) - timeOf(0))}`;
Object.assign(byId('next-failure'), {textContent: counted(failures.length, 'failure') + ' ›', hidden: !failures.length});
if (dropped) warnings.push(`${counted(dropped, 'earlier event')} were not kept, so a task that waited through all of these is missing`);
if (note) warnings.push(note);
Object.assign(byId('warnings'), {textContent: warnings.join('; '), hidden: !warnings.length});

// Where most events share an instant with another, as in virtual time, time alone would hide their order.
layOutRows();
setRange(...extent());
useAxis(new Set(times).size > count / 2 ? 'time' : 'steps');
choose({});
draw();
