// panels.js fills in the two panels beside the chart: the task names and the details.

const MAX_INDENT = 8; // levels of the task tree
const MAX_LISTED = 12; // events in each list of the overview
const MAX_PATH = 20; // tasks in a path
const NEIGHBORS = 8; // steps on each side of the selected one

// element makes an element. A string in content becomes a text node, never markup.
function element(tag, className, ...content) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...content);
  return made;
}

// showNames shows the names of these rows. It keeps the old elements if they are still right, since
// replacing them between a press and its release would lose the click.
function showNames(rows) {
  const panel = byId('names');
  const key = [rows, view.selection.row, view.foldedRows.size, scroller.scrollTop].join();
  if (panel.dataset.key === key) return;
  panel.dataset.key = key;
  panel.replaceChildren(...rows.map(nameElement));
}

function nameElement(row) {
  const lane = lanes[row];
  const title = tasks[lane.task].title;
  const className = row === view.selection.row ? 'name selected' : 'name';
  const name = element('div', className, foldElement(row), element('span', 'title', title));
  if (lane.depth > MAX_INDENT) name.append(element('small', '', `depth ${lane.depth}`));
  if (row > 0 && lane.outcome !== 'succeeded' && lane.outcome !== 'unknown') {
    name.append(outcomeElement(lane.outcome));
  }
  name.title = title;
  name.dataset.row = row;
  name.style.top = `${yOf(row) - 3}px`;
  name.style.paddingLeft = `${4 + Math.min(lane.depth, MAX_INDENT) * 11}px`;
  return name;
}

// foldElement returns a button that folds the row's children, or a spacer if it has none.
function foldElement(row) {
  const hasChildren = lanes[row + 1]?.depth > lanes[row].depth;
  if (!hasChildren) return element('span', 'fold');
  const folded = view.foldedRows.has(row);
  const button = element('button', 'fold', folded ? '▸' : '▾');
  button.ariaLabel = folded ? 'Unfold' : 'Fold';
  button.ariaExpanded = !folded;
  return button;
}

const OUTCOME_LABELS = {failed: 'failed', canceled: 'canceled'};

// outcomeElement uses only a known outcome as a class, since the outcome comes from the file.
function outcomeElement(outcome) {
  const className = Object.hasOwn(OUTCOME_LABELS, outcome) ? outcome : '';
  return element('small', className, OUTCOME_LABELS[outcome] ?? 'not ended');
}

// showDetails describes the selection or, if there is none, gives an overview of the trace.
function showDetails() {
  const content = view.selection.event === NO_EVENT ? overview() : selectionDetails();
  byId('details').replaceChildren(...content);
}

function overview() {
  const heading = eventCount ? 'Click a span, a mark or a task for its details' : 'This trace has no events';
  return [
    element('h2', '', heading),
    ...eventList('Failures', failures),
    ...eventList('Not ended when the trace does', unfinished),
    ...eventList('Marks', marks),
  ];
}

// eventList returns a heading and buttons for the first few events, or nothing if there are none.
function eventList(title, events) {
  if (events.length === 0) return [];
  const total = events.length > MAX_LISTED ? `${MAX_LISTED} of ${events.length}` : events.length;
  return [element('h3', '', `${title} (${total})`), ...events.slice(0, MAX_LISTED).map(stepButton)];
}

function selectionDetails() {
  const {event, span, scope} = view.selection;
  const range = span ?? scope;
  const fullText = texts[fullTexts[event]];
  const taskIndex = selectedTask();
  return [
    element('h2', '', sentenceOf(event)),
    factList([
      ['step', `${event + 1} of ${eventCount}`],
      ['time', formatExactDuration(timeOf(event))],
      ['line', texts[sourceLines[event]]],
      [span ? span.state : 'scope', range && describeRange(range)],
    ]),
    ...(fullText ? [element('pre', '', fullText)] : []),
    element('h3', '', tasks[taskIndex].title),
    taskFacts(taskIndex),
    element('h3', '', 'Steps around it'),
    ...eventsAround(event).map(stepButton),
  ];
}

// selectedTask returns the index of the task or scope that the details are about.
function selectedTask() {
  const {event, row, scope} = view.selection;
  if (scope) return scope.task;
  // A span may begin with an event of another lane, such as the first run of a child.
  return rowOf(event) === row ? taskIndexes[event] : lanes[row].task;
}

function eventsAround(event) {
  const first = Math.max(event - NEIGHBORS, 0);
  const end = Math.min(event + NEIGHBORS + 1, eventCount);
  return Array.from({length: end - first}, (_, n) => first + n);
}

function describeRange({from, to}) {
  const steps = to < eventCount ? `steps ${from + 1} to ${to + 1}` : `from step ${from + 1} to the end of the trace`;
  return `${formatDuration(timeOf(to) - timeOf(from))}, ${steps}`;
}

function taskFacts(taskIndex) {
  const task = tasks[taskIndex];
  const lane = lanes[task.row];
  const facts = [
    ['path', pathTo(taskIndex).slice(-MAX_PATH).map(ancestor => ancestor.title).join(' / ')],
    ['labels', texts[task.labels]],
    ['function', texts[task.source]],
  ];
  const isScope = lane.task !== taskIndex;
  if (!isScope) {
    const timeByState = ['running', 'ready', 'waiting'].map(state => `${state} ${describeTimeIn(lane, state)}`);
    facts.push(['outcome', lane.outcome || 'not ended'], ['time', timeByState.join(', ')]);
  }
  return factList(facts);
}

function describeTimeIn(lane, state) {
  if (unknownStates.includes(state)) return 'unknown';
  let total = 0;
  for (const span of lane.spans) {
    if (span.state === state) total += timeOf(span.to) - timeOf(span.from);
  }
  return formatDuration(total);
}

// factList returns a definition list of the [name, value] pairs whose value is not empty.
function factList(pairs) {
  const list = element('dl', '');
  for (const [name, value] of pairs) {
    if (value) list.append(element('dt', '', name), element('dd', '', value));
  }
  return list;
}

// COLORED_KINDS lists the kinds of event that page.css has a class for.
const COLORED_KINDS = ['failed', 'deliver', 'cancel', 'mark'];

// stepButton returns a button that goes to event.
function stepButton(event) {
  const colorClass = COLORED_KINDS.includes(kindOf(event)) ? kindOf(event) : '';
  const button = element('button', event === view.selection.event ? 'step selected' : 'step',
    element('span', 'number', String(event + 1)),
    element('span', colorClass, clip(sentenceOf(event), 160)));
  button.dataset.event = event;
  return button;
}
