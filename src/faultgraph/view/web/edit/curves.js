// Plots that follow each keystroke. Plotly keeps the axes and the zoom, and the curves go on a
// canvas, which is drawn far sooner. The run before the latest lies faintly underneath.

const FAINT = 0.25;
const NO_POINTS = [];
MARKS["earlier alarm"] = { color: "rgba(209, 31, 31, 0.28)", width: 1.2 };

const dashesOf = (text = "") => text.split(",").map(parseFloat).filter(Boolean);

class ComparingPlots extends Plots {
  #canvas = element("canvas");
  #panels = [];

  constructor(root, handlers) {
    super(root, handlers);
    this.figure.after(this.#canvas);
    root.onpointermove = (event) => event.buttons || this.#tell(event);
    root.onpointerleave = root.onpointerdown = () => (byId("tip").hidden = true);
  }

  trace = (panel, curve, yaxis) => ({ x: NO_POINTS, y: NO_POINTS, yaxis, hoverinfo: "skip" });
  markShape = () => ({});

  async draw(plots) {
    await super.draw(plots);
    const layout = this.figure._fullLayout;
    this.#panels = plots.panels.map((panel, index) => ({ ...panel, axis: layout[`yaxis${index + 2}`] }));
    const { width, height, xaxis } = layout;
    Object.assign(this.#canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    this.#canvas.style.width = `${width}px`;
    const pen = this.#canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(xaxis._offset, 0);
    for (const [name, look] of Object.entries(MARKS)) {
      const xs = new Set(Array.from(plots.marks[name], (x) => Math.round(xaxis.c2p(x))));
      const bottom = height - MARGIN.b;
      Object.assign(pen, { strokeStyle: look.color, lineWidth: look.width }).setLineDash(dashesOf(look.dash));
      pen.stroke(
        new Path2D([...xs].map((x) => `M${x},${bottom}V${xs.size > MANY_MARKS ? bottom - 6 : 0}`).join("")),
      );
    }
    for (const panel of this.#panels) {
      pen.save();
      pen.translate(0, panel.axis._offset);
      pen.clip(new Path2D(`M0,0H${xaxis._length}V${panel.axis._length}H0Z`));
      pen.globalAlpha = FAINT;
      for (const curve of panel.earlier) this.#paint(pen, panel, curve, xaxis);
      pen.globalAlpha = 1;
      for (const curve of panel.curves.toReversed()) this.#paint(pen, panel, curve, xaxis);
      pen.restore();
    }
  }

  /** A value with no neighbour, or with distant ones, gets a dot. */
  #paint(pen, { axis, floor }, { x, y, colour, style }, xaxis) {
    const isSparse = style === "signal" && x.length < this.width / 8;
    const isKnown = (i) => !Number.isNaN(y[i] ?? NaN);
    Object.assign(pen, {
      strokeStyle: colour,
      fillStyle: colour,
      lineWidth: x.length > this.width / 2 ? 1 : 1.4,
    });
    pen.setLineDash(dashesOf(DASHES[style]));
    pen.beginPath();
    for (let i = 0; i < x.length; i++) {
      if (!isKnown(i)) continue;
      const [left, top] = [xaxis.c2p(x[i]), clamp(axis.c2p(Math.max(y[i], floor ?? -Infinity)), -1e4, 1e4)];
      if (isKnown(i - 1)) pen.lineTo(left, top);
      else pen.moveTo(left, top);
      if (isSparse || !(isKnown(i - 1) || isKnown(i + 1))) pen.fillRect(left - 1.5, top - 1.5, 3, 3);
    }
    pen.stroke();
  }

  /** The drawn values that lie nearest to the pointer. */
  #tell({ x, y }) {
    const [{ left, top }, tip] = [this.root.getBoundingClientRect(), byId("tip")];
    const panel = this.#panels.find(
      ({ axis }) => axis._offset <= y - top && y - top <= axis._offset + axis._length,
    );
    tip.hidden = !panel?.curves.length;
    if (tip.hidden) return;
    const sample = this.figure._fullLayout.xaxis.p2c(x - left - MARGIN.l);
    const line = (suffix) => (curve) => {
      const i = curve.x.reduce(
        (best, each, at) => (Math.abs(each - sample) < Math.abs(curve.x[best] - sample) ? at : best),
        0,
      );
      const place = curve.style === "signal" ? ` at ${curve.x[i]}` : "";
      return `${curve.label || panel.title}${suffix} = ${Number(curve.y[i]?.toPrecision(5))}${place}`;
    };
    const lines = [...panel.curves.map(line("")), ...panel.earlier.map(line(", before,"))];
    Object.assign(tip, { className: "", textContent: lines.join("\n") });
    placeAt(tip, { x: x + 14, y: y + 16 });
  }
}
