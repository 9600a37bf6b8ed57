// The zoomable timing diagram: its controls and its view.

const NARROWEST_VIEW = 0.02;
const READABLE_VIEW = 560;
const CONTROLS = `
  <div class="controls">
    <button data-zoom="0.5" aria-label="Zoom in">+</button>
    <button data-zoom="2" aria-label="Zoom out">−</button>
    <button data-whole>Whole trace</button>
    <label><input type="checkbox" checked> Compress long waits</label>
    <output></output>
  </div>
  <svg tabindex="0" role="img" aria-label="Timing diagram. Plus and minus zoom, and the arrow keys move."></svg>
  <input type="range" min="0" max="1" step="any" aria-label="Position in the trace">
  <p class="quiet">Scroll to zoom, drag to move. <span></span></p>`;

class Diagram {
  constructor(element) {
    this.timeline = new Timeline(JSON.parse(element.firstElementChild.textContent));
    this.axis = new Axis(this.timeline, true);
    element.innerHTML = CONTROLS;
    this.svg = element.querySelector("svg");
    this.slider = element.querySelector("[type=range]");
    element.querySelector("label").hidden = !this.timeline.timed;
    element.querySelector("p span").textContent = this.legend();
    this.listen(element);
    const failure = this.timeline.marks[0];
    if (failure) this.showAround(failure.time);
    else this.show(0, READABLE_VIEW);
    new ResizeObserver(() => this.width() !== this.drawnWidth && this.draw()).observe(element);
  }

  legend() {
    const { timed, windows, marks } = this.timeline;
    return [
      timed ? "Grey columns are compressed waits." : "This bench sees the order of events and no timing.",
      windows.length ? "A green bar is an allowed window, and its dot is what happened." : "",
      marks.length ? "A red line marks a fault." : "",
    ].join(" ");
  }

  width() {
    return Math.max(this.svg.clientWidth, 2 * GUTTER);
  }

  span() {
    return this.view.to - this.view.from;
  }

  placeAt(event) {
    const x = event.clientX - this.svg.getBoundingClientRect().left;
    return this.view.from + ((x - GUTTER) / (this.width() - GUTTER)) * this.span();
  }

  show(from, wanted) {
    const span = Math.max(NARROWEST_VIEW, Math.min(wanted, this.axis.length));
    const start = Math.max(0, Math.min(from, this.axis.length - span));
    this.view = { from: start, to: start + span };
    this.slider.disabled = span >= this.axis.length;
    this.slider.value = start / (this.axis.length - span || 1);
    this.draw();
  }

  showAround(time) {
    this.show(this.axis.place(time) - 0.65 * READABLE_VIEW, READABLE_VIEW);
  }

  showBetween(first, last) {
    const [from, to] = [this.axis.place(first), this.axis.place(last)];
    const spare = Math.max((to - from) / 3, 15);
    this.show(from - spare, to - from + 2 * spare);
  }

  zoom(factor, centre = this.view.from + this.span() / 2) {
    const span = Math.max(NARROWEST_VIEW, this.span() * factor);
    this.show(centre - ((centre - this.view.from) * span) / this.span(), span);
  }

  draw() {
    this.drawnWidth = this.width();
    new Lanes(this.timeline, this.axis, this.view, this.drawnWidth).draw(this.svg);
  }

  compress(compressed) {
    const [first, last] = [this.axis.time(this.view.from), this.axis.time(this.view.to)];
    this.axis = new Axis(this.timeline, compressed);
    this.show(this.axis.place(first), this.axis.place(last) - this.axis.place(first));
  }

  listen(element) {
    const { svg, slider } = this;
    const move = (share) => this.show(this.view.from + share * this.span(), this.span());
    const keys = {
      "+": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      ArrowLeft: () => move(-0.2),
      ArrowRight: () => move(0.2),
    };
    let grabbed = null;
    element.parentElement.addEventListener("click", ({ target }) => {
      const { zoom, whole, cycle, until } = target.dataset;
      if (zoom) this.zoom(Number(zoom));
      if (whole !== undefined) this.show(0, this.axis.length);
      if (until) this.showBetween(Number(cycle), Number(until));
      else if (cycle) this.showAround(this.timeline.shownTime(Number(cycle)));
      if (cycle) element.scrollIntoView({ block: "nearest" });
    });
    element.querySelector("[type=checkbox]").onchange = ({ target }) => this.compress(target.checked);
    slider.oninput = () => this.show(slider.value * (this.axis.length - this.span()), this.span());
    svg.onkeydown = (event) => keys[event.key]?.();
    svg.ondblclick = (event) => this.zoom(0.25, this.placeAt(event));
    svg.onwheel = (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move(event.deltaX / this.width());
      else this.zoom(Math.exp((event.deltaMode ? 30 : 1) * event.deltaY * 0.003), this.placeAt(event));
    };
    svg.onpointerdown = (event) => {
      grabbed = this.placeAt(event);
      svg.setPointerCapture(event.pointerId);
    };
    svg.onlostpointercapture = () => (grabbed = null);
    svg.onpointermove = (event) => {
      if (grabbed !== null) move((grabbed - this.placeAt(event)) / this.span());
      const cycle = Math.max(0, Math.round(this.axis.time(this.placeAt(event))));
      element.querySelector("output").value = this.timeline.timed ? `cycle ${FIGURES.format(cycle)}` : "";
    };
  }
}

function startDiagrams(root) {
  for (const element of root.querySelectorAll(".diagram")) new Diagram(element);
}

startDiagrams(document);
