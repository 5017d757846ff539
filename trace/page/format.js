// format.js turns numbers into text. Times are in nanoseconds.

const SECOND = 1e9;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

const clip = (text, limit) => text.length > limit ? text.slice(0, limit) + '…' : text;
const formatNumber = n => n.toLocaleString('en');
const formatCount = (n, noun) => `${formatNumber(n)} ${noun}${n === 1 ? '' : 's'}`;

// formatDuration formats a time much as Go does, with about that many significant digits.
function formatDuration(ns, digits = 4) {
  if (ns >= MINUTE) return formatLongDuration(ns, clamp(digits - 4, 0, 9));
  const inUnit = (size, name) => Number((ns / size).toPrecision(digits)) + name;
  if (ns >= SECOND) return inUnit(SECOND, 's');
  if (ns >= 1e6) return inUnit(1e6, 'ms');
  if (ns >= 1e3) return inUnit(1e3, 'µs');
  return inUnit(1, ns ? 'ns' : 's');
}

// formatLongDuration formats a time as hours, minutes and seconds, and leaves out those that are 0.
function formatLongDuration(ns, decimalPlaces) {
  const precision = 10 ** (9 - decimalPlaces);
  const rounded = Math.round(ns / precision) * precision;
  const hours = Math.floor(rounded / HOUR);
  const minutes = Math.floor(rounded / MINUTE) % 60;
  const seconds = Number((rounded % MINUTE / SECOND).toFixed(decimalPlaces));
  return (hours ? hours + 'h' : '') + (minutes ? minutes + 'm' : '') + (seconds ? seconds + 's' : '');
}

// formatExactDuration formats a time down to the nanosecond.
const formatExactDuration = ns => formatDuration(ns, 13);
