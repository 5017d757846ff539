
// Drawing. The cost follows the pixels and rows in view, not the length of the trace.

const ROW = 32, BAR_TOP = 5, BAR = 16, LEVEL = 3, RULER = 38, MAX_INDENT = 8;
const MAX_ARROWS = 600; // more would hide the lanes
const scroller = byId('scroller');
let width = 1, height = 1, colors = {}, drawPending = false;

const xOf = value => (value - view.left) / (view.right - view.left) * width;
const valueAt = x => view.left + x / width * (view.right - view.left);
const xOfEvent = i => xOf(position(i));
const yOf = row => view.place[row] * ROW - scroller.scrollTop;

function redraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function surface(id, h) {
  const canvas = byId(id), scale = devicePixelRatio;
  canvas.style.cssText = `width:${width}px;height:${h}px`;
  [canvas.width, canvas.height] = [width * scale, h * scale];
  const pen = canvas.getContext('2d');
  pen.scale(scale, scale);
  pen.font = '11px system-ui, sans-serif';
  pen.textBaseline = 'middle';
  return pen;
}

function fill(pen, color, x, y, w, h) {
  pen.fillStyle = colors[color];
  pen.fillRect(x, y, w, h);
}

function write(pen, color, text, x, y, room = Infinity) {
  if (room < 24) return;
  pen.fillStyle = colors[color] ?? color;
  text = clip(text, 80);
  const needs = pen.measureText(text).width;
  pen.fillText(needs <= room ? text : clip(text, Math.floor(text.length * room / needs) - 2), x, y);
}

function draw() {
  drawPending = false;
  const style = getComputedStyle(document.documentElement);
  for (const name of [...STATES, 'paper', 'rule', 'ink', 'faint', 'scope', 'wake', 'cancel', 'failed', 'mark', 'match', 'chosen']) {
    colors[name] = style.getPropertyValue('--' + name);
  }
  height = scroller.clientHeight;
  byId('height').style.height = Math.max(view.rows.length * ROW, height) + 'px';
  byId('window').style.height = height + 'px';
  width = Math.max(scroller.clientWidth - byId('names').offsetWidth, 1);

  const pen = surface('lanes', height), top = Math.floor(scroller.scrollTop / ROW);
  const rows = view.rows.slice(top, top + Math.ceil(height / ROW) + 1);
  if (view.row >= 0) fill(pen, 'chosen', 0, yOf(view.row), width, ROW);
  drawRuler(surface('ruler', RULER), pen);
  drawMatches(pen);
  for (const row of rows) drawLane(pen, row);
  const hidden = drawArrows(pen);
  drawChoice(pen);
  drawNames(rows);

  const first = indexAt(view.left), last = indexAt(view.right);
  byId('range').textContent = view.axis === 'steps'
    ? `steps ${Math.min(first + 1, count)} to ${last}`
    : `${duration(view.right - view.left)} from ${duration(Math.max(view.left, 0), 4 + Math.log10(view.right / (view.right - view.left)) | 0)}`;
  byId('hint').textContent = hidden ? `Zoom in to see ${hidden.toLocaleString('en')} more arrows`
    : 'Drag to pan · Ctrl+wheel or double-click to zoom · ← → to step';
}

function tickInterval() {
  const least = Math.max((view.right - view.left) * 110 / width, 1);
  const clock = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600].map(seconds => seconds * 1e9);
  const timed = view.axis === 'time' && least > 5e9, base = timed ? 3600e9 : 1;
  const power = base * 10 ** Math.floor(Math.log10(Math.max(least / base, 1)));
  return [...(timed ? clock : []), power, 2 * power, 5 * power, 10 * power].find(interval => interval >= least);
}

// drawRuler labels each tick on both axes, the chosen one above.
function drawRuler(ruler, pen) {
  const interval = tickInterval(), steps = view.axis === 'steps', offset = steps ? 1 : 0;
  fill(ruler, 'rule', 0, RULER - 1, width, 1);
  for (let n = Math.max(Math.ceil((view.left + offset) / interval), offset); n * interval - offset <= view.right; n++) {
    const value = n * interval - offset, x = Math.round(xOf(value)), i = Math.min(indexAt(value), count - 1);
    fill(ruler, 'rule', x, 4, 1, RULER);
    fill(pen, 'rule', x, 0, 1, height);
    if (count === 0 || steps && value >= count) continue;
    write(ruler, 'ink', steps ? `step ${value + 1}` : exactly(value), x + 4, 12, 104);
    write(ruler, 'faint', steps ? duration(timeOf(i), 6) : `step ${i + 1}`, x + 4, 26, 104);
  }
  for (const [color, events] of [['match', view.matches], ['failed', failures]]) {
    eachInView(events, i => i, i => i, (i, x) => fill(ruler, color, x - 1, RULER - 6, 3, 5));
  }
}

// eachInView visits the items, which are in order, but only one of those that end in the same pixel.
function eachInView(items, from, to, visit) {
  for (let next = firstIndex(items.length, n => xOfEvent(to(items[n])) >= -4); next < items.length;) {
    const item = items[next], x = xOfEvent(from(item)), end = xOfEvent(to(item));
    if (x > width + 4) return;
    const left = Math.max(x, -4), pixel = Math.floor(end) + 1;
    visit(item, left, Math.min(end, width + 4) - left);
    const rest = next + 1;
    next = rest + firstIndex(items.length - rest, n => xOfEvent(to(items[rest + n])) >= pixel);
  }
}

function drawLane(pen, row) {
  const lane = lanes[row], y = yOf(row) + BAR_TOP, middle = y + BAR / 2;
  const spanFrom = span => span[1], spanTo = span => span[2];
  lane.pauses ??= lane.spans.filter(span => STATES[span[0]] !== 'running');
  lane.runs ??= lane.spans.filter(span => STATES[span[0]] === 'running');
  eachInView(lane.pauses, spanFrom, spanTo, ([state, , , cause], x, w) => {
    fill(pen, STATES[state], x, y + 1, Math.max(w, 1), BAR - 2);
    if (STATES[state] === 'waiting') write(pen, 'ink', texts[ops[cause]], Math.max(x, 0) + 6, middle, w - 12);
  });
  eachInView(lane.runs, spanFrom, spanTo, (_, x, w) => fill(pen, 'running', x, y, Math.max(w, view.axis === 'time' ? 2 : 1), BAR));
  lane.levels.forEach((scopes, depth) => eachInView(scopes, spanFrom, spanTo, (_, x, w) => {
    fill(pen, 'scope', x, y + BAR + 1 + depth * LEVEL, Math.max(w - 1, 1), LEVEL - 1);
  }));

  // The rarer kinds go on top, so that a crowd of checkpoints cannot hide a failure.
  lane.byKind ??= ['checkpoint', 'timer', ...EDGES, 'detach', 'cancel', 'error', 'mark', 'failed']
    .map(kind => [kind, lane.glyphs.filter(i => kindOf(i) === kind)]);
  const roomy = view.axis === 'steps' && xOf(1) - xOf(0) >= 8;
  for (const [kind, events] of lane.byKind) {
    if (kind === 'checkpoint' && !roomy) continue;
    eachInView(events, i => i, i => i, (i, x) => drawGlyph(pen, kind, x, y, roomy));
  }
}

function drawGlyph(pen, kind, x, y, roomy) {
  if (kind === 'checkpoint') return fill(pen, 'paper', x - 0.5, y + 3, 1, BAR - 6);
  if (kind === 'timer' && !roomy) return;
  const middle = y + BAR / 2;
  pen.beginPath();
  if (kind === 'mark') {
    for (const [dx, dy] of [[0, -6], [5, 0], [0, 6], [-5, 0]]) pen.lineTo(x + dx, middle + dy);
    pen.closePath();
  } else {
    pen.arc(x, middle, kind === 'failed' ? 6 : kind === 'cancel' || kind === 'error' ? 4 : 3, 0, 2 * Math.PI);
  }
  [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colors[kind] ?? colors.faint, colors.paper, 1];
  if (kind === 'error') [pen.fillStyle, pen.strokeStyle] = [colors.paper, colors.failed];
  pen.fill();
  if (roomy || kind === 'error' || kind === 'failed' || kind === 'mark') pen.stroke();
  if (kind === 'failed') {
    fill(pen, 'paper', x - 1, middle - 4, 2, 5);
    fill(pen, 'paper', x - 1, middle + 2, 2, 2);
  }
}

function drawMatches(pen) {
  const painted = new Set();
  const first = firstIndex(view.matches.length, n => position(view.matches[n]) >= view.left);
  for (let n = first; n < view.matches.length && position(view.matches[n]) <= view.right; n++) {
    const x = Math.round(xOfEvent(view.matches[n])), y = yOf(rowOf(view.matches[n])), cell = y * 1e5 + (x >> 2);
    if (y > -ROW && y < height && !painted.has(cell)) fill(pen, 'match', x - 4, y + 1, 8, ROW - 4);
    painted.add(cell);
  }
}

// drawArrows returns how many it left out. Wakes are the first to go.
function drawArrows(pen) {
  const inView = {wake: [], cancel: [], deliver: []};
  for (let n = firstIndex(arrows.length, n => position(arrows[n][3]) >= view.left); n < arrows.length; n++) {
    const [source, target, from, to] = arrows[n], y1 = yOf(source), y2 = yOf(target);
    // One that only passes through the view would say nothing.
    const lands = position(to) <= view.right && Math.max(y1, y2) > -ROW && Math.min(y1, y2) < height;
    const leaves = position(from) >= view.left && position(from) <= view.right && y2 > -ROW && y2 < height;
    if ((lands || leaves) && view.arrows[kindOf(to)] && y1 !== y2) {
      inView[kindOf(to)].push(arrows[n]);
    }
  }
  let hidden = 0;
  for (const [kind, list] of Object.entries(inView)) {
    const shown = list.length <= MAX_ARROWS / (kind === 'wake' ? 4 : 1) ? list : list.filter(arrow => arrow[3] === view.event);
    hidden += list.length - shown.length;
    for (const arrow of shown) drawArrow(pen, kind === 'deliver' ? 'failed' : kind, arrow);
  }
  return hidden;
}

function drawArrow(pen, color, [source, target, from, to]) {
  const down = Math.sign(yOf(target) - yOf(source)), centre = BAR_TOP + BAR / 2;
  const x1 = clamp(xOfEvent(from), -1e4, 1e4), y1 = yOf(source) + centre + down * BAR / 2;
  const x2 = clamp(xOfEvent(to), -1e4, 1e4), y2 = yOf(target) + centre - down * BAR / 2;
  pen.strokeStyle = pen.fillStyle = colors[color];
  pen.lineWidth = to === view.event ? 2.5 : 1.2;
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.bezierCurveTo(x1, (y1 + y2) / 2, x2, (y1 + y2) / 2, x2, y2 - down * 5);
  pen.stroke();
  pen.beginPath();
  for (const [dx, dy] of [[0, 0], [-3.5, -7], [3.5, -7]]) pen.lineTo(x2 + dx, y2 + down * dy);
  pen.fill();
}

function drawChoice(pen) {
  if (view.event < 0) return;
  const x = Math.round(xOfEvent(view.event)), y = yOf(view.row), chosen = view.span ?? view.scope;
  pen.globalAlpha = 0.45;
  fill(pen, 'ink', x, 0, 1, height);
  [pen.globalAlpha, pen.strokeStyle, pen.lineWidth] = [1, colors.ink, 1.5];
  const [left, right] = chosen ? [xOfEvent(chosen[1]), xOfEvent(chosen[2])].map(x => clamp(x, -9, width + 9)) : [x - 7, x + 7];
  pen.strokeRect(left, y + BAR_TOP - 1, Math.max(right - left, 2), BAR + 2);
}

function element(tag, className, ...content) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...content); // a string becomes a text node
  return made;
}

// drawNames keeps the elements that are still right, so that a click is not lost to a redraw.
function drawNames(rows) {
  const key = [rows, view.row, view.folded.size, scroller.scrollTop].join();
  if (byId('names').dataset.key === key) return;
  byId('names').dataset.key = key;
  byId('names').replaceChildren(...rows.map(row => {
    const lane = lanes[row], title = tasks[lane.task].title, folded = view.folded.has(row);
    const fold = element('span', 'fold');
    const name = element('div', row === view.row ? 'name chosen' : 'name', fold, element('span', 'title', title));
    if (lanes[row + 1]?.depth > lane.depth) {
      const button = element('button', 'fold', folded ? '▸' : '▾');
      Object.assign(button, {ariaLabel: folded ? 'Unfold' : 'Fold', ariaExpanded: !folded});
      fold.replaceWith(button);
    }
    if (lane.depth > MAX_INDENT) name.append(element('small', '', `depth ${lane.depth}`));
    if (row > 0 && lane.outcome !== 'succeeded' && lane.outcome !== 'unknown') {
      const words = {failed: 'failed', canceled: 'canceled'};
      name.append(element('small', Object.hasOwn(words, lane.outcome) ? lane.outcome : '', words[lane.outcome] ?? 'not ended'));
    }
    name.title = title;
    name.dataset.row = row;
    name.style.cssText = `top:${yOf(row) - 3}px;padding-left:${4 + Math.min(lane.depth, MAX_INDENT) * 11}px`;
    return name;
  }));
}
