// Draws one view of a timeline as SVG.

const GUTTER = 66;
const SWING = 16;
const LANE = 26;
const BURST_LANE = 44;
const WINDOW_LANE = 32;
const FIGURES = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const PAGE_STYLE = getComputedStyle(document.body);
// As page.css sets them, for the labels that must fit somewhere.
const FONTS = {
  hex: `11px ${PAGE_STYLE.getPropertyValue("--mono")}`,
  meaning: `12px ${PAGE_STYLE.fontFamily}`,
  met: `12px ${PAGE_STYLE.fontFamily}`,
  missed: `600 12px ${PAGE_STYLE.fontFamily}`,
  small: `10.5px ${PAGE_STYLE.fontFamily}`,
};
const PEN = document.createElement("canvas").getContext("2d");

// Measured, because the reader's fonts are not known.
function textWidth(text, className) {
  PEN.font = FONTS[className];
  return PEN.measureText(text).width;
}

function fitted(text, className, room) {
  if (textWidth(text, className) <= room) return text;
  const cut = (letters) => text.slice(0, letters) + "…";
  const letters = lastAtMost([...Array(text.length).keys()], room, (count) => textWidth(cut(count), className));
  return letters < 2 ? "" : cut(letters);
}

class Lanes {
  // `view` is the range of places that fills the width.
  constructor(timeline, axis, view, width) {
    Object.assign(this, { timeline, axis, view, width });
    this.first = axis.time(view.from);
    this.last = axis.time(view.to);
    this.contacts = CONTACTS.filter((name) => name !== "VPP" || timeline.levels.VPP.some((level) => level.high));
    this.burstsY = 30 + LANE * this.contacts.length;
    this.windowsY = this.burstsY + 2 * BURST_LANE + 6;
  }

  draw(svg) {
    this.parts = document.createDocumentFragment();
    const bursts = this.timeline.bursts.filter((burst) => this.shows(burst.time, burst.end));
    if (this.timeline.timed) this.drawWaits();
    if (this.timeline.timed) this.drawRuler();
    this.contacts.forEach((contact, lane) => this.drawContact(contact, 30 + LANE * lane));
    this.drawBursts(bursts);
    this.drawEnd();
    const height = this.drawWindows();
    this.drawMarks();
    this.add("rect", "gutter", { width: GUTTER, height });
    this.contacts.forEach((contact, lane) => this.label(contact, "name", 6, 42 + LANE * lane));
    ["terminal", "card"].forEach((side, lane) => this.label(side, "name", 6, this.burstsY + 24 + BURST_LANE * lane));
    if (this.timeline.windows.length) this.label("windows", "name", 6, this.windowsY + 10);
    svg.setAttribute("viewBox", `0 0 ${this.width} ${height}`);
    svg.replaceChildren(this.parts);
  }

  shows(from, to) {
    return to >= this.first && from <= this.last;
  }

  // Clamped just outside the view, because browsers draw huge coordinates badly.
  x(time) {
    const share = (this.axis.place(time) - this.view.from) / (this.view.to - this.view.from);
    return Math.max(GUTTER - 5, Math.min(this.width + 5, GUTTER + share * (this.width - GUTTER)));
  }

  add(tag, className, attributes, tip) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    element.setAttribute("class", className);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (tip) element.appendChild(document.createElementNS(element.namespaceURI, "title")).textContent = tip;
    return this.parts.appendChild(element);
  }

  box(className, from, to, y, height, tip) {
    const x = this.x(from);
    const width = Math.max(1, this.x(to) - x);
    this.add("rect", className, { x, y, width, height }, tip);
    return { x: Math.max(x, GUTTER), width: Math.min(x + width, this.width) - Math.max(x, GUTTER) };
  }

  label(text, className, x, y, room) {
    const shown = room === undefined ? text : fitted(text, className, room);
    if (shown) this.add("text", className, { x, y }).textContent = shown;
  }

  drawWaits() {
    for (const { from, to, etus } of this.axis.waits) {
      if (!this.shows(from, to) || this.x(to) - this.x(from) < 2) continue;
      const length = `${FIGURES.format(etus)} etu`;
      const { x, width } = this.box("wait", from, to, 22, this.windowsY - 26, `A wait of ${length}, compressed`);
      if (width < textWidth(length, "small")) continue;
      this.label(length, "small middle", x + width / 2, this.burstsY + BURST_LANE + 1);
    }
  }

  drawRuler() {
    const { clockHz } = this.timeline;
    const times = this.axis.times.slice(1, -1);
    const step = (this.view.to - this.view.from) * (110 / (this.width - GUTTER));
    let previous = -Infinity;
    for (let place = Math.floor(this.view.from / step) * step; place < this.view.to; place += step) {
      // A tick stands on an event where one is near, so that its figure is worth reading.
      const exact = this.axis.time(place);
      const near = times[lastAtMost(times, exact) + 1];
      const time = near !== undefined && this.axis.place(near) - place < step / 4 ? near : Math.round(exact);
      const x = this.x(time);
      const ms = clockHz && ((1000 * time) / clockHz).toFixed(this.last - this.first < clockHz / 100 ? 4 : 2);
      const figure = clockHz ? `${ms} ms` : FIGURES.format(time);
      const end = x + textWidth(figure, "small") + 6;
      if (x < GUTTER || end > this.width || x < previous || time < times[0]) continue;
      previous = Math.max(end, x + 70);
      this.add("path", "tick", { d: `M${x} 6V22` });
      this.label(figure, "small", x + 3, 15);
    }
  }

  drawContact(contact, y) {
    const unrecorded = this.timeline.unrecorded.includes(contact);
    if (unrecorded && contact !== "I/O") return this.label("not recorded", "small", GUTTER + 4, y + 12);
    const changes = this.timeline.levels[contact];
    const start = lastAtMost(changes, this.first, (change) => change.time);
    const level = (change) => (unrecorded || change?.high ? y : y + SWING);
    let d = `M${GUTTER - 5} ${level(changes[start])}`;
    for (let index = start + 1; changes[index]?.time <= this.last; index++) {
      d += `H${this.x(changes[index].time)}V${level(changes[index])}`;
    }
    d += `H${this.width + 5}`;
    if (contact === "CLK") this.add("path", "clock", { d: `${d}V${y + SWING}H${GUTTER - 5}z` }, "CLK is running");
    else this.add("path", "wire", { d, "data-contact": contact });
  }

  drawBursts(bursts) {
    const wireY = 30 + LANE * this.contacts.indexOf("I/O");
    const laneY = (side) => this.burstsY + (side === "card" ? BURST_LANE + 4 : 0);
    const drawnTo = {};
    for (const burst of bursts) {
      const { side, meaning, shown } = burst;
      if (this.x(burst.end) < drawnTo[side] + 1) continue;
      drawnTo[side] = this.x(burst.end);
      const tip = `${side}: ${meaning}\n${shown.slice(0, 300).join(" ")}`;
      const { x, width } = this.box(`burst ${side}`, burst.time, burst.end, laneY(side), 17, tip);
      this.label(meaning, "meaning", x + 3, laneY(side) + 13, width - 4);
      const frame = this.axis.place(burst.end) - this.axis.place(burst.starts.at(-1));
      const frameWidth = (frame / (this.view.to - this.view.from)) * (this.width - GUTTER);
      if (frameWidth >= 15) this.drawCharacters(burst, wireY, laneY(side) + 17);
      else {
        this.box(`busy ${side}`, burst.time, burst.end, wireY, SWING, tip);
        const hex = shown.slice(0, 80).map((byte, index) => byte + (burst.badParity.has(index) ? "!" : ""));
        this.label(hex.join(" "), "hex", x + 3, laneY(side) + 30, width - 4);
      }
    }
    for (const { time, end, side } of this.timeline.signals) {
      if (end === undefined || !this.shows(time, end)) continue;
      const { x, width } = this.box("signal", time, end, laneY(side), 17, `${side}: error signal`);
      this.label("error signal", "meaning", x + 3, laneY(side) + 13, width - 4);
    }
  }

  drawCharacters(burst, wireY, y) {
    const { starts, side, shown } = burst;
    for (let index = Math.max(0, lastAtMost(starts, this.first)); starts[index] <= this.last; index++) {
      const [start, end] = [starts[index], starts[index] + Math.round(FRAME_BITS * burst.etu)];
      const bad = burst.badParity.has(index);
      const tip = `Byte ${index + 1} of ${shown.length}: ${shown[index]}${bad ? ", wrong parity" : ""}`;
      const { x, width } = this.box(`byte ${side}${bad ? " bad" : ""}`, start, end, y, 17, tip);
      if (width >= 14) this.label(shown[index] + (bad ? "!" : ""), "hex middle", x + width / 2, y + 13);
      if (!this.timeline.timed) {
        this.box(`busy ${side}`, start, end, wireY, SWING, tip);
        continue;
      }
      const edges = lowPeriods(burst, index).map(([fall, rise]) => `H${this.x(fall)}v${SWING}H${this.x(rise)}v-${SWING}`);
      this.box(`frame ${side}`, start, end, wireY - 2, SWING + 4, tip);
      this.add("path", "wire bits", { d: `M${this.x(start)} ${wireY}${edges.join("")}H${this.x(end)}` });
    }
  }

  // The contacts are not known beyond the trace, though a missed window may reach there.
  drawEnd() {
    const x = this.x(this.timeline.end) + 10;
    if (x > this.width) return;
    this.add("rect", "beyond", { x, y: 22, width: this.width - x, height: this.windowsY - 26 });
    if (this.width - x > 80) this.label("end of the trace", "small", x + 6, this.burstsY, this.width - x - 8);
  }

  drawWindows() {
    const windows = this.timeline.windows;
    let y = this.windowsY;
    const shown = windows.filter((one) => this.shows(one.origin, Math.max(one.at, one.earliest ?? 0)));
    for (const { label, origin, at, earliest, latest, passed } of shown.sort((a, b) => a.passed - b.passed)) {
      const verdict = passed ? "met" : "missed";
      this.box("allowed", earliest ?? origin, latest ?? this.last, y, 11, label);
      this.add("path", `span ${verdict}`, { d: `M${this.x(origin)} ${y}v11m0-5.5H${this.x(at)}` });
      this.add("circle", verdict, { cx: this.x(at), cy: y + 5.5, r: 3.5 }, label);
      const x = Math.max(GUTTER + 3, Math.min(this.x(origin), this.width - 6 - textWidth(label, verdict)));
      this.label(label, verdict, x, y + 24, this.width - x - 3);
      y += WINDOW_LANE;
    }
    // The height stays the same while the view moves, unless there are many windows.
    return Math.max(y, this.windowsY + WINDOW_LANE * Math.min(windows.length, 3));
  }

  drawMarks() {
    for (const { time, label } of this.timeline.marks) {
      if (!this.shows(time, time)) continue;
      this.add("path", "mark", { d: `M${this.x(time)} 22V${this.windowsY}` }, label);
      this.add("path", "missed", { d: `M${this.x(time) - 5} 18h10l-5 8z` }, label);
    }
  }
}
