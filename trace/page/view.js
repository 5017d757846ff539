// view.js holds what the user has chosen to look at, and converts between three coordinates: an
// event, its position on the axis (its index or its time), and x, in pixels.

// These sizes are in pixels. page.css has ROW_HEIGHT and RULER_HEIGHT too.
const ROW_HEIGHT = 32;
const RULER_HEIGHT = 38;
const BAR_TOP = 5; // from the top of a row to the bars that show its spans
const BAR_HEIGHT = 16;
const SCOPE_HEIGHT = 3; // of each level of scopes, under the bars

const NO_ROW = -1;
const scroller = byId('scroller');

const view = {
  axis: 'steps', // or 'time'
  left: 0, // the positions at the two edges of the chart
  right: 1,
  width: 1, // the size of the chart, in pixels
  height: 1,

  foldedRows: new Set(), // the rows whose descendants are hidden
  shownRows: [], // the rows that are not hidden
  slotOfRow: new Int32Array(lanes.length), // the index in shownRows of a row, or of its folded ancestor

  // The selection is an event in a row, and may also have a span or a scope of that row.
  selection: {event: NO_EVENT, row: NO_ROW, span: null, scope: null},
  matches: [], // the events that the search found
  showsArrows: {wake: true, cancel: true, deliver: true},
};

const positionOf = event => view.axis === 'steps' ? event : timeOf(event);
const firstEventFrom = position => bisect(eventCount, event => positionOf(event) >= position);
const xOf = position => (position - view.left) / (view.right - view.left) * view.width;
const positionAt = x => view.left + x / view.width * (view.right - view.left);
const xOfEvent = event => xOf(positionOf(event));
const yOf = row => view.slotOfRow[row] * ROW_HEIGHT - scroller.scrollTop;

// stepWidth returns the pixels from one event to the next, or 0 on the time axis.
const stepWidth = () => view.axis === 'steps' ? xOf(1) - xOf(0) : 0;

// A range is never shorter than this fraction of its positions. Otherwise rounding could make its
// ends equal, and the ruler would count ticks forever.
const MIN_RELATIVE_RANGE = 1e-13;

// fullRange returns the positions between which the whole trace fits, with a margin.
function fullRange() {
  const first = positionOf(0);
  const length = Math.max(positionOf(eventCount) - first, 1, first * MIN_RELATIVE_RANGE);
  return [first - length * 0.015, first + length * 1.015];
}

// setRange shows the positions from left to right, as nearly as the limits on zooming allow.
function setRange(left, right) {
  const [low, high] = fullRange();
  const minLength = view.axis === 'steps' ? 4 : Math.max(20, high * MIN_RELATIVE_RANGE);
  const length = Math.min(Math.max(right - left, minLength), high - low);
  view.left = clamp((left + right - length) / 2, low, high - length);
  view.right = view.left + length;
}

// scaleRange multiplies the length of the range by factor, and keeps the position pivot in place.
function scaleRange(factor, pivot) {
  setRange(pivot + (view.left - pivot) * factor, pivot + (view.right - pivot) * factor);
}

// setAxis changes the axis, and keeps the same events in view.
function setAxis(axis) {
  const first = firstEventFrom(view.left);
  const last = Math.max(first, firstEventFrom(view.right));
  view.axis = axis;
  if (first === 0 && last === eventCount) {
    setRange(...fullRange());
    return;
  }
  const margin = axis === 'time' ? (positionOf(last) - positionOf(first)) / 50 : 0;
  setRange(positionOf(first) - margin, positionOf(last) + margin);
}

// layOutRows must be called after each change to view.foldedRows.
function layOutRows() {
  view.shownRows = [];
  let foldedDepth = Infinity; // The lanes that follow are hidden while they are deeper than this.
  lanes.forEach((lane, row) => {
    if (lane.depth <= foldedDepth) {
      view.shownRows.push(row);
      foldedDepth = view.foldedRows.has(row) ? lane.depth : Infinity;
    }
    view.slotOfRow[row] = view.shownRows.length - 1;
  });
}

// unfoldAncestors makes sure that a row is not hidden.
function unfoldAncestors(row) {
  for (const task of pathTo(lanes[row].task)) {
    if (task.row !== row) view.foldedRows.delete(task.row);
  }
  if (row > 0) view.foldedRows.delete(0); // The loop's own row is above all the others.
  layOutRows();
}
