
// The side panel.

const NEIGHBOURS = 8;

function facts(pairs) {
  return element('dl', '', ...pairs.filter(([, value]) => value)
    .flatMap(([name, value]) => [element('dt', '', name), element('dd', '', value)]));
}

function stepButton(i) {
  const kind = ['failed', 'deliver', 'cancel', 'mark'].includes(kindOf(i)) ? kindOf(i) : '';
  const button = element('button', i === view.event ? 'step chosen' : 'step',
    element('span', 'number', String(i + 1)), element('span', kind, clip(sentence(i), 160)));
  button.dataset.event = i;
  return button;
}

function describeRange([, from, to]) {
  const steps = to < count ? `steps ${from + 1} to ${to + 1}` : `from step ${from + 1} to the end of the trace`;
  return `${duration(timeOf(to) - timeOf(from))}, ${steps}`;
}

function taskFacts(index) {
  const task = tasks[index], lane = lanes[task.row], spent = STATES.map(() => 0);
  for (const [state, from, to] of lane.spans) spent[state] += timeOf(to) - timeOf(from);
  const timeIn = state => unknownStates.includes(state) ? 'unknown' : duration(spent[STATES.indexOf(state)]);
  return facts([
    ['path', ancestry(index).slice(-20).map(task => task.title).join(' / ')],
    ['labels', texts[task.labels]],
    ['function', texts[task.source]],
    ...lane.task !== index ? [] : [
      ['outcome', lane.outcome || 'not ended'],
      ['time', ['running', 'ready', 'waiting'].map(state => `${state} ${timeIn(state)}`).join(', ')],
    ],
  ]);
}

function overview() {
  const marks = lanes.flatMap(lane => lane.glyphs).filter(i => kindOf(i) === 'mark').sort((a, b) => a - b);
  return [
    element('h2', '', count ? 'Click a span, a mark or a task for its details' : 'This trace has no events'),
    ...[['Failures', failures], ['Not ended when the trace does', unfinished], ['Marks', marks]].flatMap(([title, events]) =>
      events.length ? [element('h3', '', `${title} (${events.length > 12 ? '12 of ' : ''}${events.length})`), ...events.slice(0, 12).map(stepButton)] : []),
  ];
}

function showDetails() {
  const i = view.event;
  if (i < 0) return byId('details').replaceChildren(...overview());
  const range = view.span ?? view.scope, first = Math.max(i - NEIGHBOURS, 0);
  const task = view.scope?.[0] ?? (rowOf(i) === view.row ? taskOf[i] : lanes[view.row].task);
  byId('details').replaceChildren(
    element('h2', '', sentence(i)),
    facts([
      ['step', `${i + 1} of ${count}`],
      ['time', exactly(timeOf(i))],
      ['line', texts[at[i]]],
      [view.span ? STATES[view.span[0]] : 'scope', range && describeRange(range)],
    ]),
    texts[rest[i]] && element('pre', '', texts[rest[i]]),
    element('h3', '', tasks[task].title),
    taskFacts(task),
    element('h3', '', 'Steps around it'),
    ...Array.from({length: Math.min(i + NEIGHBOURS + 1, count) - first}, (_, n) => stepButton(first + n)),
  );
}
