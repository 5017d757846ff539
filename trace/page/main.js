// main.js fills in the header, and draws the page for the first time.

function showTotals() {
  const taskTotal = (mayLackTasks ? 'at least ' : '') + formatCount(lanes.length - 1, 'task');
  const duration = formatDuration(timeOf(eventCount) - timeOf(0));
  byId('totals').textContent = `${formatCount(eventCount, 'event')} · ${taskTotal} · ${duration}`;

  const failureButton = byId('next-failure');
  failureButton.textContent = formatCount(failures.length, 'failure') + ' ›';
  failureButton.hidden = failures.length === 0;
}

function showWarnings() {
  const messages = [...warnings];
  if (dropped) {
    const earlier = formatCount(dropped, 'earlier event');
    messages.push(`${earlier} were not kept, so a task that waited through all of these is missing`);
  }
  if (note) messages.push(note);
  byId('warnings').textContent = messages.join('; ');
  byId('warnings').hidden = messages.length === 0;
}

// initialAxis chooses steps if most events share an instant with another, as they do in virtual
// time, because the time axis would hide their order.
function initialAxis() {
  const distinctTimes = new Set(times).size;
  return distinctTimes > eventCount / 2 ? 'time' : 'steps';
}

showTotals();
showWarnings();
layOutRows();
setRange(...fullRange());
switchAxis(initialAxis());
select({});
draw();
