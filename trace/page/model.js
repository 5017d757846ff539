'use strict';

// The trace, and what part of it is in view. Positions are indexes of events.
// The trace's text reaches the page only through textContent and fillText.

const byId = id => document.getElementById(id);
const {
  warnings = [], dropped, end, unfinished = [], rest = [],
  texts, times = [], kinds = [], task: taskOf = [], ops = [], says = [], at = [],
  tasks, lanes, arrows = [],
  note = '', unknownStates = [], mayLackTasks = false, lacksSpans = false,
} = JSON.parse(byId('data').textContent);

const count = times.length;
const STATES = ['absent', 'running', 'starting', 'ready', 'waiting'];
const kindOf = i => texts[kinds[i]];
const rowOf = i => tasks[taskOf[i]].row;
const timeOf = i => times[i] ?? end;
const sentence = i => `${tasks[taskOf[i]].title} ${texts[says[i]]}`;
const clip = (text, limit) => text.length > limit ? text.slice(0, limit) + '…' : text;
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

const GLYPHS = new Set(['mark', 'failed', 'error', 'cancel', 'timer', 'checkpoint', 'detach']);
// These kinds are shown as the edges of spans. Where spans are missing, each gets a dot.
const EDGES = lacksSpans ? ['start', 'end', 'suspend', 'resume', 'wake', 'callback', 'return'] : [];
const failures = [];
for (const lane of lanes) {
  Object.assign(lane, {spans: lane.spans ?? [], scopes: lane.scopes ?? [], events: [], glyphs: [], levels: [[], [], []]});
  for (const scope of lane.scopes) lane.levels[scope[3]]?.push(scope);
}
for (let i = 0; i < count; i++) {
  const lane = lanes[rowOf(i)];
  lane.events.push(i);
  if (GLYPHS.has(kindOf(i)) || EDGES.includes(kindOf(i))) lane.glyphs.push(i);
  if (kindOf(i) === 'failed') failures.push(i);
}

// firstIndex returns the first index below length that passes a test which, once passed, stays so.
function firstIndex(length, passes) {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle; else low = middle + 1;
  }
  return low;
}

function duration(ns, digits = 4) {
  if (ns >= 60e9) {
    const places = clamp(digits - 4, 0, 9), unit = 10 ** (9 - places);
    ns = Math.round(ns / unit) * unit;
    const seconds = Number((ns % 60e9 / 1e9).toFixed(places));
    const hours = Math.floor(ns / 3600e9), minutes = Math.floor(ns / 60e9) % 60;
    return (hours ? hours + 'h' : '') + (minutes ? minutes + 'm' : '') + (seconds ? seconds + 's' : '');
  }
  const [unit, name] = [[1e9, 's'], [1e6, 'ms'], [1e3, 'µs']].find(([unit]) => ns >= unit) ?? [1, ns ? 'ns' : 's'];
  return Number((ns / unit).toPrecision(digits)) + name;
}
const exactly = ns => duration(ns, 13);

const view = {
  axis: 'steps', left: 0, right: 1,
  rows: [], place: new Int32Array(lanes.length), // the lanes on show, and where each lane, or its folded ancestor, is among them
  folded: new Set(),
  event: -1, row: -1, span: null, scope: null, // what is chosen
  matches: [],
  arrows: {wake: true, cancel: true, deliver: true},
};

const position = i => view.axis === 'steps' ? i : timeOf(i);
const indexAt = value => firstIndex(count, i => position(i) >= value);

// extent is never so short that rounding makes its ends equal, which would leave the ruler counting forever.
function extent() {
  const first = position(0), length = Math.max(position(count) - first, 1, first * 1e-13);
  return [first - length * 0.015, first + length * 1.015];
}

function setRange(left, right) {
  const [low, high] = extent(), least = view.axis === 'steps' ? 4 : Math.max(20, high * 1e-13);
  const length = Math.min(Math.max(right - left, least), high - low);
  view.left = clamp((left + right - length) / 2, low, high - length);
  view.right = view.left + length;
}

function zoom(factor, around) {
  setRange(around + (view.left - around) * factor, around + (view.right - around) * factor);
}

// setAxis keeps the same events in view.
function setAxis(axis) {
  const first = indexAt(view.left), last = Math.max(first, indexAt(view.right));
  view.axis = axis;
  if (first === 0 && last === count) return setRange(...extent());
  const margin = axis === 'time' ? (position(last) - position(first)) / 50 : 0;
  setRange(position(first) - margin, position(last) + margin);
}

function layOutRows() {
  view.rows = [];
  let foldedDepth = Infinity;
  lanes.forEach((lane, row) => {
    if (lane.depth <= foldedDepth) {
      view.rows.push(row);
      foldedDepth = view.folded.has(row) ? lane.depth : Infinity;
    }
    view.place[row] = view.rows.length - 1;
  });
}

function ancestry(task) {
  const line = [];
  for (; task > 0; task = tasks[task].parent) line.push(tasks[task]);
  return line.reverse();
}

// search finds the events whose task, text or line has every word of the query.
function search(query) {
  let found = null;
  for (const word of query.toLowerCase().split(/\s+/).filter(Boolean)) {
    const inText = texts.map(text => text.toLowerCase().includes(word));
    const inTask = tasks.map(task => inText[task.labels] || task.title.toLowerCase().includes(word));
    found = (found ?? Array.from(times.keys())).filter(i => inTask[taskOf[i]] || inText[says[i]] || inText[rest[i]] || inText[at[i]]);
  }
  view.matches = found ?? [];
}
