const MARGIN = { l: 58, r: 14, t: 0, b: 38 };
const HEADING = 22;
const MANY_MARKS = 60;
const MOST_TICK_STEPS = 1e4;
const DOUBLE_CLICK_MILLISECONDS = 300;
const DASHES = { signal: "solid", truth: "4px,3px", threshold: "8px,4px" };
const SHADE = "rgba(209, 31, 31, 0.1)";
const MARKS = {
  "true change": { color: "rgba(17, 17, 17, 0.16)", width: 5 },
  onset: { color: "#d11f1f", width: 1.2, dash: "1.5px,3px" },
  alarm: { color: "#d11f1f", width: 1.2 },
};

function legendKey(label, colour, style = "solid", width = 2) {
  const line = element("i");
  line.style.borderTop = `${width}px ${style} ${colour}`;
  return element("span", { className: "key", title: label }, line, label);
}

/** The keys of the kinds of upright line that a plot has. */
function markKeys(marks) {
  const kinds = Object.entries(MARKS).filter(([name]) => marks[name].length);
  return kinds.reverse().map(([name, { color, width, dash }]) =>
    legendKey(name, color, dash ? "dotted" : "solid", Math.ceil(width)));
}

/** Ticks far from zero would not fit in the margin, so they count from the first of them. */
function offsetTicks([low, high], step) {
  const first = Math.ceil(low / step) * step;
  const distances = Array.from({ length: Math.floor((high - first) / step) + 1 }, (_, i) => i * step);
  return {
    tickvals: distances.map((distance) => first + distance),
    ticktext: distances.map((distance) => `+${Number(distance.toPrecision(3))}`),
  };
}

/**
 * Stacked panels on one time axis. It draws the points that it is given, and its owner gives
 * finer ones when told of a zoom: `onRange([from, to])`, or `onRange(null)` for the whole run.
 */
class Plots {
  constructor(root, { onRange, onClick, onClose }) {
    this.figure = element("div");
    this.headings = element("div");
    this.root = root;
    this.handlers = { onRange, onClick, onClose };
    root.classList.add("plots");
    root.append(this.figure, this.headings);
  }

  /** The width of a panel in pixels. */
  get width() {
    return Math.max(100, this.root.clientWidth - MARGIN.l - MARGIN.r);
  }

  /** How many shares of the height a panel takes. */
  static weight(panel) {
    const signals = panel.curves.filter((curve) => curve.style === "signal");
    return panel.image || (signals.length > 1 && panel.role !== "statistic") ? 1.6 : 1;
  }

  async draw({ panels, marks, spans = [], range, axis, settled, height }) {
    const headings = panels.map((panel) => this.heading(panel));
    this.headings.replaceChildren(...headings);
    // Long labels take more rows. The panels give up some height for them, but not much.
    const extras = headings.map((heading) => Math.max(0, heading.offsetHeight - HEADING));
    const extra = extras.reduce((sum, each) => sum + each, 0);
    height += Math.max(0, extra - height / 10);
    const inner = height - MARGIN.b;
    const share = (inner - extra) / panels.reduce((sum, panel) => sum + Plots.weight(panel), 0);
    const layout = {
      height,
      width: this.width + MARGIN.l + MARGIN.r,
      margin: MARGIN,
      showlegend: false,
      hovermode: "x unified",
      hoverdistance: 40,
      hoverlabel: { bgcolor: "#fff", namelength: 40 },
      plot_bgcolor: "rgba(0, 0, 0, 0)",
      font: { family: "Helvetica, Arial, sans-serif", size: 11, color: "#1f2933" },
      xaxis: {
        type: axis.type,
        range: [...range],
        title: { text: plainForPlotly(axis.title), standoff: 3, font: { size: 12 } },
        exponentformat: "none",
        showgrid: false,
        zeroline: false,
        showline: true,
        ticks: "outside",
        ticklen: 3,
        spikethickness: 1,
      },
      // The first axis lies behind all the panels, and holds the time axis at the bottom.
      yaxis: { range: [0, 1], visible: false, fixedrange: true },
      shapes: [
        ...Object.keys(MARKS).map((name) => this.markShape(name, marks[name], range)),
        this.spanShape(spans, range),
      ].filter(({ path }) => path),
    };
    const traces = [{ x: [], y: [], hoverinfo: "skip" }];
    let top = 0;
    panels.forEach((panel, index) => {
      headings[index].style.top = `${top}px`;
      top += extras[index];
      const bottom = top + share * Plots.weight(panel);
      const domain = [Math.max(0, 1 - (bottom - 3) / inner), 1 - (top + HEADING) / inner];
      const from = panel.role === "output" ? settled : -Infinity;
      const scale = this.scale(panel, domain, from, bottom - top);
      layout[`yaxis${index + 2}`] = scale;
      const origin = scale.tickvals && `axis from ${Number(scale.tickvals[0]?.toPrecision(14))}`;
      headings[index].querySelector(".hint").textContent = [panel.note, origin].filter(Boolean).join(", ");
      // The first signal lies on top of the others, and the dashed lines on top of all.
      const signals = panel.curves.filter(({ style }) => style === "signal").reverse();
      const curves = [...signals, ...panel.curves.filter(({ style }) => style !== "signal")];
      traces.push(...curves.map((curve) => this.trace(panel, curve, `y${index + 2}`)));
      if (panel.image) traces.push(this.heatmap(panel.image, `y${index + 2}`));
      top = bottom;
    });
    const isFirst = !this.figure.on;
    const options = { displayModeBar: false, doubleClick: false, showTips: false };
    await Plotly.react(this.figure, traces, layout, options);
    if (isFirst) this.listen();
  }

  listen() {
    const { onRange, onClick } = this.handlers;
    const number = (x) => (typeof x === "number" ? x : this.figure._fullLayout.xaxis.r2l(x));
    this.figure.on("plotly_relayout", (change) => {
      const isZoom = Object.keys(change).some((key) => key.startsWith("xaxis.range"));
      if (isZoom) onRange(this.figure.layout.xaxis.range.map(number));
    });
    // A click waits, as it may be the first half of a double click.
    let waiting;
    this.figure.on("plotly_click", ({ points }) => {
      clearTimeout(waiting);
      waiting = setTimeout(() => onClick?.(points[0].x), DOUBLE_CLICK_MILLISECONDS);
    });
    this.figure.on("plotly_doubleclick", () => {
      setTimeout(() => clearTimeout(waiting));
      onRange(null);
    });
  }

  trace(panel, { label, colour, style, x, y }, yaxis) {
    const isSignal = style === "signal";
    const isKnown = (i) => i >= 0 && i < y.length && !Number.isNaN(y[i]);
    const hasLone = y.some((_, i) => isKnown(i) && !isKnown(i - 1) && !isKnown(i + 1));
    const width = !isSignal ? 1.3 : x.length > this.width / 2 ? 1 : 1.4;
    const trace = {
      x,
      y,
      yaxis,
      name: plainForPlotly(label || panel.title),
      mode: isSignal && (x.length < this.width / 8 || hasLone) ? "lines+markers" : "lines",
      marker: { size: x.length < this.width / 8 ? 4 : 2 },
      line: { color: colour, width, dash: DASHES[style], simplify: false },
      hovertemplate: "%{y:.8~g}",
    };
    if (panel.floor === null) return trace;
    const lifted = y.map((value) => Math.max(value, panel.floor));
    return { ...trace, y: lifted, customdata: y, hovertemplate: "%{customdata:.8~g}" };
  }

  heatmap(image, yaxis) {
    const [x, y, cells] = [image.x, image.y, image.z].map(unpack);
    const z = Array.from(y, (_, row) => cells.subarray(row * x.length, (row + 1) * x.length));
    const [zmin, zmax] = image.limits;
    const hovertemplate = "%{y:.5~g} Hz: %{z:.1f} dB<extra></extra>";
    const look = { colorscale: "Viridis", showscale: false, hoverongaps: false, hovertemplate };
    return { type: "heatmap", x: Array.from(x), y, z, zmin, zmax, yaxis, ...look };
  }

  /** The y axis of a panel. Values before `from` may run off it. */
  scale(panel, domain, from, pixels) {
    let [low, high] = [Infinity, -Infinity];
    for (const { x, y } of panel.curves) {
      for (let i = 0; i < y.length; i++) {
        if (x[i] < from) continue;
        if (y[i] < low) low = y[i];
        if (y[i] > high) high = y[i];
      }
    }
    const axis = { domain, fixedrange: true, showline: true, zeroline: false, gridcolor: "#e9edf1" };
    const steps = (pixels - HEADING) / clamp(pixels / 5, 14, 36);
    if (panel.floor !== null) {
      const range = [Math.log10(panel.floor), Math.log10(Math.max(high, 50 * panel.floor)) + 0.3];
      const dtick = Math.ceil((range[1] - range[0]) / steps);
      return { ...axis, type: "log", range, dtick, tickformat: ".4~g" };
    }
    if (panel.image) [low, high] = [0, unpack(panel.image.y).at(-1)];
    if (low > high) [low, high] = [0, 1];
    const room = (panel.image ? 0 : 0.08) * (high - low || Math.abs(high) || 1);
    const range = [low - room, high + room];
    const least = (range[1] - range[0]) / steps;
    const decade = 10 ** Math.floor(Math.log10(least));
    const dtick = decade * ([2, 3, 5].find((digit) => digit * decade >= least) ?? 10);
    const ticks = Math.abs(high) > MOST_TICK_STEPS * dtick ? offsetTicks(range, dtick) : { dtick };
    return { ...axis, type: "linear", range, ...ticks, exponentformat: "e", automargin: false };
  }

  /** Upright lines, at most one a pixel. Where they would hide the curves, short ticks. */
  markShape(name, places, [from, to]) {
    const shares = Array.from(places, (x) => (x - from) / (to - from)).filter((x) => x >= 0 && x <= 1);
    const xs = [...new Map(shares.map((x) => [Math.round(x * this.width), x.toFixed(5)])).values()];
    const top = xs.length > MANY_MARKS ? 0.02 : 1;
    const path = xs.map((x) => `M${x},0L${x},${top}`).join("");
    return { name, type: "path", path, xref: "paper", yref: "paper", layer: "below", line: MARKS[name] };
  }

  /** The stretches in which an alarm stands, from pairs of a start and an end. */
  spanShape(spans, [from, to]) {
    const share = (x) => clamp((x - from) / (to - from), 0, 1).toFixed(4);
    const boxes = new Set();
    for (let i = 0; i < spans.length; i += 2) {
      const [left, right] = [share(spans[i]), share(spans[i + 1])];
      if (left !== right) boxes.add(`M${left},0L${left},1L${right},1L${right},0Z`);
    }
    const look = { layer: "below", fillcolor: SHADE, line: { width: 0 } };
    return { name: "standing", type: "path", path: [...boxes].join(""), xref: "paper", yref: "paper", ...look };
  }

  heading(panel) {
    const keys = new Map();
    for (const { label, colour, style } of panel.curves) {
      const key = style === "signal" ? legendKey(label, colour) : legendKey(label, "#111", "dashed");
      if (label) keys.set(label, key);
    }
    const heading = element(
      "div",
      { className: "heading" },
      element("b", { title: panel.title }, panel.title),
      element("span", { className: "hint" }, panel.note),
      element("span", { className: "keys" }, ...keys.values()),
    );
    if (this.handlers.onClose) {
      const onclick = () => this.handlers.onClose(panel.signal);
      heading.append(element("button", { onclick, ariaLabel: `Remove ${panel.signal}` }, "×"));
    }
    return heading;
  }
}
