// controls.js defines what the mouse and the keyboard do.

// select changes the selection. Given {}, it selects nothing.
function select({event = NO_EVENT, row = event === NO_EVENT ? NO_ROW : rowOf(event), span = null, scope = null}) {
  view.selection = {event, row, span, scope};
  byId('found').textContent = describeMatches();
  showDetails();
  requestDraw();
}

function describeMatches() {
  if (byId('search').value.trim() === '') return '';
  const total = formatNumber(view.matches.length);
  const index = view.matches.indexOf(view.selection.event);
  return index < 0 ? `${total} found` : `${index + 1} of ${total}`;
}

// goTo selects an event and brings it into view. It does nothing if there is no such event.
function goTo(event) {
  if (event === undefined || event < 0 || event >= eventCount) return;
  unfoldAncestors(rowOf(event));

  // If steps are less than 2 pixels apart, zoom in until they are 8, so that this one stands out.
  const position = positionOf(event);
  const oldLength = view.right - view.left;
  const isCrowded = view.axis === 'steps' && oldLength > view.width / 2;
  const length = isCrowded ? view.width / 8 : oldLength;
  if (isCrowded || position < view.left || position > view.right) {
    setRange(position - length / 2, position + length / 2);
  }
  select({event});

  draw(); // The scroller must grow to fit any unfolded rows before it can scroll to them.
  const y = yOf(view.selection.row);
  if (y < 0 || y > view.height - ROW_HEIGHT) scroller.scrollTop += y - view.height / 2;
}

// goToNext and goToPrevious go to the nearest of these events, and wrap around at either end.
const goToNext = events => goTo(events.find(event => event > view.selection.event) ?? events[0]);
const goToPrevious = events => goTo(events.findLast(event => event < view.selection.event) ?? events.at(-1));

// selectionAt returns what a click at a point of the chart would select: a scope, or else a marker,
// or else a span.
function selectionAt(x, y) {
  const yInRows = y + scroller.scrollTop;
  const row = view.shownRows[Math.floor(yInRows / ROW_HEIGHT)];
  const lane = lanes[row];
  if (!lane) return {};

  const level = Math.floor((yInRows % ROW_HEIGHT - BAR_TOP - BAR_HEIGHT) / SCOPE_HEIGHT);
  const scope = rangeAt(lane.scopesByLevel[level] ?? [], x);
  if (scope) {
    // A scope is described by its end event, which has its outcome, if the trace has that event.
    return {event: scope.to < eventCount ? scope.to : scope.from, row, scope};
  }
  const marker = markerAt(lane, x);
  if (marker !== NO_EVENT) return {event: marker};
  const span = rangeAt(lane.runningSpans, x) ?? rangeAt(lane.pausedSpans, x);
  return span ? {event: span.cause, row, span} : {};
}

// rangeAt returns the first of the spans or scopes that is within a pixel of x, or null.
function rangeAt(ranges, x) {
  const range = ranges[bisect(ranges.length, n => xOfEvent(ranges[n].to) >= x - 1)];
  return range && xOfEvent(range.from) <= x + 1 ? range : null;
}

// markerAt returns the event of the topmost marker near x, or NO_EVENT.
function markerAt(lane, x) {
  for (const kind of MARKER_KINDS.toReversed()) {
    // The frequent kinds must leave room to click the spans between them.
    const tolerance = isFrequentKind(kind) ? Math.min(3, stepWidth() / 3) : 6;
    const events = markersOf(lane, kind);
    const event = events[bisect(events.length, n => xOfEvent(events[n]) > x - tolerance)];
    if (event !== undefined && xOfEvent(event) < x + tolerance) return event;
  }
  return NO_EVENT;
}

function switchAxis(axis) {
  setAxis(axis);
  for (const name of ['steps', 'time']) byId('axis-' + name).ariaPressed = name === axis;
  requestDraw();
}

// zoomAt multiplies the length of the visible range by factor, and keeps what is at x in place.
function zoomAt(x, factor) {
  scaleRange(factor, positionAt(x));
  requestDraw();
}

// zoomCenter returns the x of the selected event if that is in view, and otherwise the middle.
function zoomCenter() {
  if (view.selection.event !== NO_EVENT) {
    const x = xOfEvent(view.selection.event);
    if (x >= 0 && x <= view.width) return x;
  }
  return view.width / 2;
}

const zoomIn = () => zoomAt(zoomCenter(), 0.5);
const zoomOut = () => zoomAt(zoomCenter(), 2);

function zoomToFit() {
  setRange(...fullRange());
  requestDraw();
}

function panBy(pixels) {
  const shift = positionAt(pixels) - view.left;
  setRange(view.left + shift, view.right + shift);
  requestDraw();
}

function toggleFold(row) {
  if (view.foldedRows.has(row)) {
    view.foldedRows.delete(row);
  } else {
    view.foldedRows.add(row);
  }
  layOutRows();
  requestDraw();
}

// listen adds a listener that is not passive, so that it may call preventDefault on a wheel event.
const listen = (id, type, listener) => byId(id).addEventListener(type, listener, {passive: false});

// The header and the footer.

listen('axis-steps', 'click', () => switchAxis('steps'));
listen('axis-time', 'click', () => switchAxis('time'));
listen('zoom-in', 'click', zoomIn);
listen('zoom-out', 'click', zoomOut);
listen('zoom-fit', 'click', zoomToFit);
listen('next-failure', 'click', () => goToNext(failures));
listen('next', 'click', () => goToNext(view.matches));
listen('previous', 'click', () => goToPrevious(view.matches));

listen('search', 'input', e => {
  view.matches = searchEvents(e.target.value);
  select(view.selection); // Selecting the same thing again updates the count and the chart.
});
listen('search', 'keydown', e => {
  if (e.key === 'Enter' && e.shiftKey) {
    goToPrevious(view.matches);
  } else if (e.key === 'Enter') {
    goToNext(view.matches);
  } else if (e.key === 'Escape') {
    e.preventDefault(); // The browser would clear the query.
    scroller.focus();
  }
});

for (const kind of Object.keys(view.showsArrows)) {
  listen('show-' + kind, 'change', e => {
    view.showsArrows[kind] = e.target.checked;
    requestDraw();
  });
}

// The panels.

listen('details', 'click', e => {
  const button = e.target.closest('.step');
  if (button) goTo(Number(button.dataset.event));
});
listen('names', 'click', e => {
  const name = e.target.closest('.name');
  if (!name) return;
  const row = Number(name.dataset.row);
  if (e.target.closest('button')) {
    toggleFold(row);
  } else {
    goTo(lanes[row].firstEvent);
  }
});

// The chart.

// A press counts as a click until the pointer has moved this many pixels.
const DRAG_THRESHOLD = 4;

// drag is null unless a button is down. It has the point that the chart was last moved to follow.
let drag = null;

function continueDrag(e) {
  const distance = Math.hypot(e.clientX - drag.x, e.clientY - drag.y);
  if (!drag.moved && distance < DRAG_THRESHOLD) return;
  panBy(drag.x - e.clientX);
  scroller.scrollTop += drag.y - e.clientY;
  drag = {x: e.clientX, y: e.clientY, moved: true};
}

function hideTooltip() {
  byId('tooltip').hidden = true;
}

// showTooltip describes whatever is under the pointer.
function showTooltip(e) {
  const {event = NO_EVENT} = selectionAt(e.offsetX, e.offsetY);
  if (event === NO_EVENT) {
    hideTooltip();
    return;
  }
  const tooltip = byId('tooltip');
  tooltip.hidden = false;
  tooltip.textContent = clip(sentenceOf(event), 300);
  tooltip.style.left = clamp(e.clientX + 12, 0, innerWidth - 450) + 'px'; // It is up to 440px wide.
  tooltip.style.top = e.clientY + 16 + 'px';
}

function zoomByWheel(e) {
  zoomAt(e.offsetX, Math.exp(clamp(e.deltaY, -60, 60) / 120));
  e.preventDefault();
}

listen('lanes', 'pointerdown', e => {
  drag = {x: e.clientX, y: e.clientY, moved: false};
  e.target.setPointerCapture(e.pointerId);
});
listen('lanes', 'pointermove', e => {
  if (drag) {
    hideTooltip();
    continueDrag(e);
  } else {
    showTooltip(e);
  }
});
listen('lanes', 'pointerup', e => {
  if (drag && !drag.moved) select(selectionAt(e.offsetX, e.offsetY));
  drag = null;
});
listen('lanes', 'pointercancel', () => {
  drag = null;
});
listen('lanes', 'pointerleave', hideTooltip);
listen('lanes', 'dblclick', e => zoomAt(e.offsetX, 0.25));
listen('ruler', 'wheel', zoomByWheel);
listen('lanes', 'wheel', e => {
  // A plain vertical wheel is left to the browser, which scrolls the rows.
  if (e.ctrlKey || e.metaKey) {
    zoomByWheel(e);
  } else if (e.shiftKey || Math.abs(e.deltaX) > Math.abs(e.deltaY)) {
    panBy(e.deltaX || e.deltaY);
    e.preventDefault();
  }
});

listen('scroller', 'scroll', requestDraw);
new ResizeObserver(requestDraw).observe(scroller);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', requestDraw);

// The keyboard.

const KEY_ACTIONS = {
  '+': zoomIn,
  '=': zoomIn,
  '-': zoomOut,
  '0': zoomToFit,
  'ArrowLeft': () => goTo(view.selection.event - 1),
  'ArrowRight': () => goTo(view.selection.event + 1),
  'a': () => switchAxis(view.axis === 'steps' ? 'time' : 'steps'),
  'f': () => goToNext(failures),
  '/': () => byId('search').select(),
  'Escape': () => select({}),
};

addEventListener('keydown', e => {
  const action = KEY_ACTIONS[e.key];
  const isTyping = e.target === byId('search');
  if (!action || isTyping || e.ctrlKey || e.metaKey || e.altKey) return;
  e.preventDefault();
  action();
});
