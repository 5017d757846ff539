// chart.js draws the ruler and the lanes on two canvases. The cost of drawing depends on the pixels
// and rows in view, not on the length of the trace.

// More arrows of one kind than these would hide the lanes. Wakes matter least, so they go first.
const MAX_ARROWS = {wake: 150, cancel: 600, deliver: 600};

const OVERDRAW = 4; // how many pixels beyond each side of the chart are still drawn
const MIN_TICK_SPACING = 110;
const TICK_LABEL_WIDTH = 104;

// colors holds the value of each of these variables of page.css, which depends on the color scheme.
const COLOR_NAMES = [
  ...STATES, 'background', 'border', 'text', 'muted', 'scope', 'wake', 'cancel', 'failed', 'mark', 'match', 'selected',
];
const colors = {};

let drawPending = false;

// requestDraw draws the chart at the next animation frame, however often it is called before then.
function requestDraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function draw() {
  drawPending = false;
  readColors();
  measureChart();

  const ctx = resetCanvas('lanes', view.height);
  const rows = rowsInView();
  if (view.selection.row !== NO_ROW) fillRect(ctx, 'selected', 0, yOf(view.selection.row), view.width, ROW_HEIGHT);
  drawRuler(resetCanvas('ruler', RULER_HEIGHT), ctx);
  drawMatches(ctx);
  for (const row of rows) drawLane(ctx, row);
  const omittedArrows = drawArrows(ctx);
  drawSelection(ctx);

  showNames(rows);
  byId('range').textContent = describeVisibleRange();
  byId('hint').textContent = omittedArrows
    ? `Zoom in to see ${formatNumber(omittedArrows)} more arrows`
    : 'Drag to pan · Ctrl+wheel or double-click to zoom · ← → to step';
}

function readColors() {
  const style = getComputedStyle(document.documentElement);
  for (const name of COLOR_NAMES) colors[name] = style.getPropertyValue('--' + name);
}

// measureChart sets view.width and view.height. The canvas is only as tall as the viewport, and
// stays in place while an element as tall as all the rows scrolls past it.
function measureChart() {
  view.height = scroller.clientHeight;
  byId('all-rows').style.height = Math.max(view.shownRows.length * ROW_HEIGHT, view.height) + 'px';
  byId('viewport').style.height = view.height + 'px';
  view.width = Math.max(scroller.clientWidth - byId('names').offsetWidth, 1);
}

function rowsInView() {
  const first = Math.floor(scroller.scrollTop / ROW_HEIGHT);
  return view.shownRows.slice(first, first + Math.ceil(view.height / ROW_HEIGHT) + 1);
}

function describeVisibleRange() {
  if (view.axis === 'steps') {
    return `steps ${Math.min(firstEventFrom(view.left) + 1, eventCount)} to ${firstEventFrom(view.right)}`;
  }
  // The further in the view is zoomed, the more digits its start needs.
  const length = view.right - view.left;
  const digits = Math.trunc(4 + Math.log10(view.right / length));
  return `${formatDuration(length)} from ${formatDuration(Math.max(view.left, 0), digits)}`;
}

// resetCanvas clears and resizes a canvas, and returns its context, which is scaled to CSS pixels.
function resetCanvas(id, height) {
  const canvas = byId(id);
  canvas.style.width = view.width + 'px';
  canvas.style.height = height + 'px';
  canvas.width = view.width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const ctx = canvas.getContext('2d');
  ctx.scale(devicePixelRatio, devicePixelRatio);
  ctx.font = '11px system-ui, sans-serif';
  ctx.textBaseline = 'middle';
  return ctx;
}

function fillRect(ctx, color, x, y, width, height) {
  ctx.fillStyle = colors[color];
  ctx.fillRect(x, y, width, height);
}

// fillText draws as much of text as fits in maxWidth, or nothing if that is too narrow to read.
function fillText(ctx, color, text, x, y, maxWidth) {
  if (maxWidth < 24) return;
  let shown = clip(text, 80);
  const width = ctx.measureText(shown).width;
  if (width > maxWidth) shown = clip(shown, Math.floor(shown.length * maxWidth / width) - 2);
  ctx.fillStyle = colors[color];
  ctx.fillText(shown, x, y);
}

// forEachInView calls visit(item, x, width) for the items that are in view. The items must be in
// order, and fromOf and toOf give the events at an item's ends. Of the items that end in the same
// pixel only the first is visited, which is what limits the cost of drawing.
function forEachInView(items, fromOf, toOf, visit) {
  const firstEndingAt = (x, start) =>
    start + bisect(items.length - start, n => xOfEvent(toOf(items[start + n])) >= x);

  let index = firstEndingAt(-OVERDRAW, 0);
  while (index < items.length) {
    const item = items[index];
    const fromX = xOfEvent(fromOf(item));
    const toX = xOfEvent(toOf(item));
    if (fromX > view.width + OVERDRAW) return;
    const left = Math.max(fromX, -OVERDRAW);
    const right = Math.min(toX, view.width + OVERDRAW);
    visit(item, left, right - left);
    index = firstEndingAt(Math.floor(toX) + 1, index + 1);
  }
}

const forEachRangeInView = (ranges, visit) => forEachInView(ranges, range => range.from, range => range.to, visit);
const forEachEventInView = (events, visit) => forEachInView(events, event => event, event => event, visit);

// CLOCK_INTERVALS lists the round intervals from ten seconds to an hour.
const CLOCK_INTERVALS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600].map(seconds => seconds * SECOND);

// tickInterval returns the smallest round distance between ticks that leaves room for their labels.
function tickInterval() {
  const minInterval = Math.max((view.right - view.left) * MIN_TICK_SPACING / view.width, 1);
  const usesClockUnits = view.axis === 'time' && minInterval > 5 * SECOND;
  const unit = usesClockUnits ? HOUR : 1;
  const power = unit * 10 ** Math.floor(Math.log10(Math.max(minInterval / unit, 1)));
  const decimalIntervals = [power, 2 * power, 5 * power, 10 * power];
  const intervals = usesClockUnits ? [...CLOCK_INTERVALS, ...decimalIntervals] : decimalIntervals;
  return intervals.find(interval => interval >= minInterval);
}

// drawRuler draws the ticks, their grid lines across the lanes, and dots for matches and failures.
function drawRuler(rulerCtx, lanesCtx) {
  fillRect(rulerCtx, 'border', 0, RULER_HEIGHT - 1, view.width, 1);

  // Steps are shown counting from 1, so the position of a round step is one less than its number.
  const offset = view.axis === 'steps' ? 1 : 0;
  const interval = tickInterval();
  const firstTick = Math.max(Math.ceil((view.left + offset) / interval), offset);
  for (let tick = firstTick; tick * interval - offset <= view.right; tick++) {
    const position = tick * interval - offset;
    const x = Math.round(xOf(position));
    fillRect(rulerCtx, 'border', x, 4, 1, RULER_HEIGHT);
    fillRect(lanesCtx, 'border', x, 0, 1, view.height);
    drawTickLabels(rulerCtx, position, x);
  }

  const drawDots = (color, events) =>
    forEachEventInView(events, (_, x) => fillRect(rulerCtx, color, x - 1, RULER_HEIGHT - 6, 3, 5));
  drawDots('match', view.matches);
  drawDots('failed', failures);
}

// drawTickLabels labels a tick with its value on the current axis, and below it on the other.
function drawTickLabels(ctx, position, x) {
  const onSteps = view.axis === 'steps';
  if (eventCount === 0 || (onSteps && position >= eventCount)) return;
  const event = Math.min(firstEventFrom(position), eventCount - 1);
  const upper = onSteps ? `step ${position + 1}` : formatExactDuration(position);
  const lower = onSteps ? formatDuration(timeOf(event), 6) : `step ${event + 1}`;
  fillText(ctx, 'text', upper, x + 4, 12, TICK_LABEL_WIDTH);
  fillText(ctx, 'muted', lower, x + 4, 26, TICK_LABEL_WIDTH);
}

// drawMatches highlights the events that the search found, at most once in each 4 pixels of a row.
function drawMatches(ctx) {
  const {matches} = view;
  const highlighted = new Set();
  const first = bisect(matches.length, n => positionOf(matches[n]) >= view.left);
  for (let n = first; n < matches.length && positionOf(matches[n]) <= view.right; n++) {
    const x = Math.round(xOfEvent(matches[n]));
    const y = yOf(rowOf(matches[n]));
    const cell = y * 1e5 + Math.floor(x / 4); // A number is a faster key than a pair.
    if (isRowInView(y) && !highlighted.has(cell)) fillRect(ctx, 'match', x - 4, y + 1, 8, ROW_HEIGHT - 4);
    highlighted.add(cell);
  }
}

const isRowInView = y => y > -ROW_HEIGHT && y < view.height;

function drawLane(ctx, row) {
  const lane = lanes[row];
  const barY = yOf(row) + BAR_TOP;

  forEachRangeInView(lane.pausedSpans, (span, x, width) => {
    fillRect(ctx, span.state, x, barY + 1, Math.max(width, 1), BAR_HEIGHT - 2);
    if (span.state === 'waiting') {
      fillText(ctx, 'text', texts[ops[span.cause]], Math.max(x, 0) + 6, barY + BAR_HEIGHT / 2, width - 12);
    }
  });

  // Running spans go on top and have a minimum width, since in virtual time they take no time.
  const minRunningWidth = view.axis === 'time' ? 2 : 1;
  forEachRangeInView(lane.runningSpans, (_, x, width) => {
    fillRect(ctx, 'running', x, barY, Math.max(width, minRunningWidth), BAR_HEIGHT);
  });

  lane.scopesByLevel.forEach((scopes, level) => {
    const y = barY + BAR_HEIGHT + 1 + level * SCOPE_HEIGHT;
    forEachRangeInView(scopes, (_, x, width) => fillRect(ctx, 'scope', x, y, Math.max(width - 1, 1), SCOPE_HEIGHT - 1));
  });

  const isZoomedIn = stepWidth() >= 8;
  for (const kind of MARKER_KINDS) {
    if (isFrequentKind(kind) && !isZoomedIn) continue;
    forEachEventInView(markersOf(lane, kind), (_, x) => drawMarker(ctx, kind, x, barY, isZoomedIn));
  }
}

// The markers of the frequent kinds are drawn only when there is room between steps.
const isFrequentKind = kind => kind === 'checkpoint' || kind === 'timer';

// drawMarker draws a checkpoint as a gap in its bar, a mark as a diamond, a failure as a disk with
// an exclamation point, an error as a ring, and any other event as a dot.
function drawMarker(ctx, kind, x, barY, isZoomedIn) {
  if (kind === 'checkpoint') {
    fillRect(ctx, 'background', x - 0.5, barY + 3, 1, BAR_HEIGHT - 6);
    return;
  }
  const y = barY + BAR_HEIGHT / 2;
  ctx.beginPath();
  if (kind === 'mark') {
    for (const [dx, dy] of [[0, -6], [5, 0], [0, 6], [-5, 0]]) ctx.lineTo(x + dx, y + dy);
    ctx.closePath();
  } else {
    ctx.arc(x, y, markerRadius(kind), 0, 2 * Math.PI);
  }

  if (kind === 'error') {
    ctx.fillStyle = colors.background;
    ctx.strokeStyle = colors.failed;
  } else {
    ctx.fillStyle = colors[kind] ?? colors.muted;
    ctx.strokeStyle = colors.background;
  }
  ctx.lineWidth = 1;
  ctx.fill();
  if (isZoomedIn || kind === 'error' || kind === 'failed' || kind === 'mark') ctx.stroke();

  if (kind === 'failed') {
    fillRect(ctx, 'background', x - 1, y - 4, 2, 5);
    fillRect(ctx, 'background', x - 1, y + 2, 2, 2);
  }
}

function markerRadius(kind) {
  if (kind === 'failed') return 6;
  if (kind === 'cancel' || kind === 'error') return 4;
  return 3;
}

// drawArrows returns how many arrows it left out. Of a kind that has too many in view, it draws
// only the arrow of the selected event.
function drawArrows(ctx) {
  let omitted = 0;
  for (const [kind, inView] of Object.entries(arrowsInView())) {
    const tooMany = inView.length > MAX_ARROWS[kind];
    const shown = tooMany ? inView.filter(arrow => arrow.to === view.selection.event) : inView;
    omitted += inView.length - shown.length;
    for (const arrow of shown) drawArrow(ctx, kind === 'deliver' ? 'failed' : kind, arrow);
  }
  return omitted;
}

// arrowsInView returns the arrows to draw, by kind. It leaves out an arrow that begins before the
// visible range and ends after it, since such a line would say nothing.
function arrowsInView() {
  const byKind = {wake: [], cancel: [], deliver: []};
  const first = bisect(arrows.length, n => positionOf(arrows[n].to) >= view.left);
  for (let n = first; n < arrows.length; n++) {
    const arrow = arrows[n];
    const sourceY = yOf(arrow.source);
    const targetY = yOf(arrow.target);
    const start = positionOf(arrow.from);

    const crossesVisibleRows = Math.max(sourceY, targetY) > -ROW_HEIGHT && Math.min(sourceY, targetY) < view.height;
    const endsInRange = positionOf(arrow.to) <= view.right && crossesVisibleRows;
    const startsInRange = start >= view.left && start <= view.right && isRowInView(targetY);
    const isFoldedAway = sourceY === targetY;
    const kind = kindOf(arrow.to);
    if ((endsInRange || startsInRange) && !isFoldedAway && view.showsArrows[kind]) byKind[kind].push(arrow);
  }
  return byKind;
}

// drawArrow draws a curve from the near edge of the source's bar to that of the target's.
function drawArrow(ctx, color, {source, target, from, to}) {
  const direction = Math.sign(yOf(target) - yOf(source)); // 1 is down
  const barCenter = BAR_TOP + BAR_HEIGHT / 2;
  const x1 = clamp(xOfEvent(from), -1e4, 1e4);
  const x2 = clamp(xOfEvent(to), -1e4, 1e4);
  const y1 = yOf(source) + barCenter + direction * BAR_HEIGHT / 2;
  const y2 = yOf(target) + barCenter - direction * BAR_HEIGHT / 2;
  const middleY = (y1 + y2) / 2;

  ctx.strokeStyle = colors[color];
  ctx.lineWidth = to === view.selection.event ? 2.5 : 1.2;
  ctx.beginPath();
  ctx.moveTo(x1, y1);
  ctx.bezierCurveTo(x1, middleY, x2, middleY, x2, y2 - direction * 5);
  ctx.stroke();

  // This triangle is the arrowhead.
  ctx.fillStyle = colors[color];
  ctx.beginPath();
  for (const [dx, dy] of [[0, 0], [-3.5, -7], [3.5, -7]]) ctx.lineTo(x2 + dx, y2 + direction * dy);
  ctx.fill();
}

// drawSelection draws a line through the selected event, and a box around it or its span or scope.
function drawSelection(ctx) {
  const {event, row, span, scope} = view.selection;
  if (event === NO_EVENT) return;
  const x = Math.round(xOfEvent(event));
  ctx.globalAlpha = 0.45;
  fillRect(ctx, 'text', x, 0, 1, view.height);
  ctx.globalAlpha = 1;

  const range = span ?? scope;
  const edgeAt = edgeEvent => clamp(xOfEvent(edgeEvent), -9, view.width + 9);
  const left = range ? edgeAt(range.from) : x - 7;
  const right = range ? edgeAt(range.to) : x + 7;
  ctx.strokeStyle = colors.text;
  ctx.lineWidth = 1.5;
  ctx.strokeRect(left, yOf(row) + BAR_TOP - 1, Math.max(right - left, 2), BAR_HEIGHT + 2);
}
