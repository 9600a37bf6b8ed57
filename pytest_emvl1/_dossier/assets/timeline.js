"use strict";
// A stored trace as things to draw, and the axis on which they lie.

const INITIAL_ETU = 372;
const FRAME_BITS = 10;
const LONG_WAIT_ETU = 32;
const CONTACTS = ["VCC", "RST", "CLK", "I/O", "VPP"];

// The index of the last item whose key is at most `value`, or -1.
function lastAtMost(items, value, key = (item) => item) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function readBurst(event) {
  const [cycles, divisor = 1] = String(event.etu).split("/").map(Number);
  const etu = cycles / divisor;
  const bytes = event.data.toUpperCase().match(/../g);
  const starts = [event.time];
  for (let index = 1; index < bytes.length; index++) {
    starts.push(starts[index - 1] + (Array.isArray(event.gaps) ? event.gaps[index - 1] : event.gaps));
  }
  const end = starts.at(-1) + Math.round(FRAME_BITS * etu);
  const shown = bytes.map((byte, index) => (event.masked?.includes(index) ? "XX" : byte));
  return { ...event, etu, bytes, shown, starts, end, badParity: new Set(event.bad_parity) };
}

// When one character holds I/O low, as [falling edge, rising edge].
function lowPeriods(burst, index) {
  const value = parseInt(burst.bytes[index], 16);
  const bits = Array.from({ length: 8 }, (_, bit) => (value >> (burst.inverse ? 7 - bit : bit)) & 1);
  bits.push(bits.reduce((sum, bit) => sum ^ bit, Number(burst.badParity.has(index))));
  const levels = [false, ...bits.map((bit) => Boolean(bit) !== Boolean(burst.inverse)), true];
  const periods = [];
  let fall = null;
  levels.forEach((high, bit) => {
    const edge = burst.starts[index] + Math.round(bit * burst.etu) + (burst.skew?.[bit - 1] ?? 0);
    if (fall === null && !high) fall = edge;
    else if (fall !== null && high) {
      periods.push([fall, edge]);
      fall = null;
    }
  });
  return periods;
}

// A bench without timing gives only an order, so its events are spaced evenly.
function spaceEvenly(events) {
  let time = 0;
  return events.map((event) => {
    const spaced = { ...event, time, gaps: 12 * INITIAL_ETU, etu: INITIAL_ETU };
    time += (6 + 6 * (event.data?.length ?? 0)) * INITIAL_ETU;
    return spaced;
  });
}

class Timeline {
  constructor({ trace, unrecorded, windows, marks }) {
    const events = trace.timed ? trace.events : spaceEvenly(trace.events);
    this.timed = trace.timed;
    this.clockHz = trace.clock_hz;
    this.unrecorded = unrecorded;
    this.windows = windows;
    this.shownTime = (time) =>
      trace.timed ? time : (events[lastAtMost(trace.events, time, (event) => event.time)]?.time ?? 0);
    this.marks = marks.map((mark) => ({ ...mark, time: this.shownTime(mark.time) }));
    this.bursts = [];
    this.signals = [];
    this.levels = Object.fromEntries(CONTACTS.map((contact) => [contact, []]));
    this.etus = [{ time: -Infinity, etu: INITIAL_ETU }];
    for (const event of events) this.add(event);
    if (unrecorded.includes("I/O")) this.levels["I/O"] = [];
    this.waits = this.longWaits();
    this.instants = this.findInstants();
  }

  // Each is counted from the start of the character or change before it, as the specifications count.
  longWaits() {
    const spans = Object.values(this.levels).flatMap((changes) => changes.map(({ time }) => [time, time]));
    for (const { starts, etu } of this.bursts) {
      for (const start of starts) spans.push([start, start + Math.round(FRAME_BITS * etu)]);
    }
    spans.sort((a, b) => a[0] - b[0]);
    return spans.slice(1).flatMap(([to], index) => {
      const [since, from] = spans[index];
      const etu = this.etuAt(from);
      return to - from > LONG_WAIT_ETU * etu ? [{ from, to, etus: (to - since) / etu }] : [];
    });
  }

  add(event) {
    if (event.insertion) {
      for (const contact of CONTACTS) this.levels[contact].push({ time: event.time, high: false });
    } else if (event.contact) {
      const open = this.signals.at(-1);
      if (open && open.end === undefined) {
        if (event.contact === "I/O" && event.high) open.end = event.time;
        else this.signals.pop();
      }
      if (event.contact === "I/O" && !event.high && this.expectsSignal(event.time)) this.signals.push({ ...event });
      if (event.contact === "RST" && event.high) this.etus.push({ time: event.time, etu: INITIAL_ETU });
      this.levels[event.contact].push(event);
    } else {
      const burst = readBurst(event);
      this.bursts.push(burst);
      this.etus.push(burst);
    }
  }

  // Where RST was not recorded, only a low soon after a character is an error signal.
  expectsSignal(time) {
    if (!this.unrecorded.includes("RST")) return this.levels.RST.at(-1)?.high;
    const burst = this.bursts.at(-1);
    return burst && time <= burst.end + 2 * burst.etu;
  }

  etuAt(time) {
    return this.etus[lastAtMost(this.etus, time, (change) => change.time)].etu;
  }

  // Every cycle at which something begins, ends or is due.
  findInstants() {
    const times = new Set(this.marks.map((mark) => mark.time));
    for (const changes of Object.values(this.levels)) for (const change of changes) times.add(change.time);
    for (const burst of this.bursts) {
      for (const start of burst.starts) times.add(start).add(start + Math.round(FRAME_BITS * burst.etu));
    }
    for (const { at } of this.windows) times.add(at);
    this.end = [...times].reduce((latest, time) => Math.max(latest, time), 0);
    for (const { origin, earliest, latest, passed } of this.windows) {
      // A generous deadline that was met would stretch the diagram far beyond the session.
      const limits = [earliest, latest].filter((limit) => limit !== null && (!passed || limit <= this.end));
      for (const time of [origin, ...limits]) times.add(time);
    }
    return times.size ? [...times].sort((a, b) => a - b) : [0];
  }
}

// Maps cycles to places. With compression a place counts etu, and a long wait grows only with its logarithm.
class Axis {
  constructor(timeline, compressed) {
    const instants = timeline.instants;
    this.times = [instants[0] - 4 * INITIAL_ETU, ...instants, instants.at(-1) + 12 * INITIAL_ETU];
    this.places = [0];
    this.waits = compressed ? timeline.waits : [];
    for (let index = 1; index < this.times.length; index++) {
      const [from, to] = [this.times[index - 1], this.times[index]];
      let length = (to - from) / (compressed ? timeline.etuAt(from) : INITIAL_ETU);
      if (compressed && index === this.times.length - 1) length = 12;
      else if (compressed && length > LONG_WAIT_ETU) length = LONG_WAIT_ETU + 4 * Math.log(length / LONG_WAIT_ETU);
      this.places.push(this.places.at(-1) + length);
    }
    this.length = this.places.at(-1);
  }

  place(time) {
    return interpolate(this.times, this.places, time);
  }

  time(place) {
    return interpolate(this.places, this.times, place);
  }
}

function interpolate(from, to, value) {
  const index = Math.max(0, Math.min(lastAtMost(from, value), from.length - 2));
  return to[index] + ((value - from[index]) / (from[index + 1] - from[index])) * (to[index + 1] - to[index]);
}
