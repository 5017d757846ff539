'use strict';

// model.js loads the trace, which pageData in html_data.go describes. Nothing here changes once the
// page has loaded.
//
// An event is identified by its index. The page shows event i as "step i + 1". The index eventCount
// stands for the end of the trace.
//
// Text from the trace is untrusted, so no script may ever insert it into the page as markup.

const byId = id => document.getElementById(id);

const {
  warnings = [], dropped, end: endTime, unfinished = [], texts,
  note = '', unknownStates = [], mayLackTasks = false, lacksSpans = false,
  times = [], kinds = [], taskIndexes = [], ops = [], actions = [], fullTexts = [], sourceLines = [],
  tasks, lanes: packedLanes, arrows: packedArrows = [],
} = JSON.parse(byId('data').textContent);

const eventCount = times.length;
const NO_EVENT = -1;

const timeOf = event => times[event] ?? endTime;
const kindOf = event => texts[kinds[event]];
const taskOf = event => tasks[taskIndexes[event]];
const rowOf = event => taskOf(event).row;
const sentenceOf = event => `${taskOf(event).title} ${texts[actions[event]]}`;

// STATES has the order of the laneState constants in timeline_lane.go.
const STATES = ['absent', 'running', 'starting', 'ready', 'waiting'];

// SCOPE_LEVELS is how many levels of nested scopes fit under a lane.
const SCOPE_LEVELS = 3;

// These kinds of event normally show as the edges of spans, and need no marker of their own.
const SPAN_EDGE_KINDS = ['start', 'end', 'suspend', 'resume', 'wake', 'callback', 'return'];

// MARKER_KINDS lists the kinds of event that are drawn as small shapes, in the order of drawing.
// The rarer kinds come last, so that a crowd of checkpoints cannot hide a failure.
const MARKER_KINDS = [
  'checkpoint', 'timer', ...(lacksSpans ? SPAN_EDGE_KINDS : []), 'detach', 'cancel', 'error', 'mark', 'failed',
];

// unpackLane returns a lane that has named fields, and no events yet. Each of its lists is in the
// order of the trace, so that it can be searched by bisection.
function unpackLane({task, depth, outcome, spans: packedSpans = [], scopes: packedScopes = []}) {
  const spans = packedSpans.map(([state, from, to, cause]) => ({state: STATES[state], from, to, cause}));
  const scopesByLevel = Array.from({length: SCOPE_LEVELS}, () => []);
  for (const [scopeTask, from, to, level] of packedScopes) {
    if (level < SCOPE_LEVELS) scopesByLevel[level].push({task: scopeTask, from, to});
  }
  return {
    task, depth, outcome, spans, scopesByLevel,
    runningSpans: spans.filter(span => span.state === 'running'),
    pausedSpans: spans.filter(span => span.state !== 'running'),
    firstEvent: NO_EVENT,
    markers: new Map(), // the events of each kind in MARKER_KINDS that the lane has
  };
}

// A row is an index in lanes, whether or not that lane is visible.
const lanes = packedLanes.map(unpackLane);
const arrows = packedArrows.map(([source, target, from, to]) => ({source, target, from, to}));

const failures = [];
const marks = [];
for (let event = 0; event < eventCount; event++) {
  const lane = lanes[rowOf(event)];
  const kind = kindOf(event);
  if (lane.firstEvent === NO_EVENT) lane.firstEvent = event;
  if (MARKER_KINDS.includes(kind)) {
    if (!lane.markers.has(kind)) lane.markers.set(kind, []);
    lane.markers.get(kind).push(event);
  }
  if (kind === 'failed') failures.push(event);
  if (kind === 'mark') marks.push(event);
}

const markersOf = (lane, kind) => lane.markers.get(kind) ?? [];

// pathTo returns the ancestors of a task, outermost first and without Root, and then the task.
function pathTo(taskIndex) {
  const path = [];
  for (let i = taskIndex; i > 0; i = tasks[i].parent) path.push(tasks[i]);
  return path.reverse();
}

// searchEvents returns the events whose task, text or source line has every word of the query.
function searchEvents(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return [];
  let found = Array.from(times.keys());
  for (const word of words) {
    // Each distinct text is searched once, however many events share it.
    const textMatches = texts.map(text => text.toLowerCase().includes(word));
    const taskMatches = tasks.map(task => textMatches[task.labels] || task.title.toLowerCase().includes(word));
    found = found.filter(event =>
      taskMatches[taskIndexes[event]] ||
      textMatches[actions[event]] ||
      textMatches[fullTexts[event]] ||
      textMatches[sourceLines[event]]);
  }
  return found;
}

// bisect returns the first index below length for which test is true, or length if there is none.
// Once test is true for an index, it must be true for every later one.
function bisect(length, test) {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
