// The file holds bins of samples, each with its least and greatest value. Most hold one sample.
const starts = unpack(pageData.starts);
const places = pageData.times
  ? unpack(pageData.times)
  : Float64Array.from(starts, (row) => row + pageData.firstSample);
const marks = Object.fromEntries(
  Object.entries(pageData.marks).map(([name, bins]) => [
    name,
    Float64Array.from(unpack(bins), (bin) => places[bin]),
  ]),
);
const spans = unpack(pageData.spans);
const panels = pageData.panels.map((panel) => ({ ...panel, curves: panel.curves.map(restored) }));
const plots = new Plots(byId("plots"), { onRange: show });
let shown = null;

function restored(curve) {
  if ("constant" in curve) return curve;
  const { offset = 0, scale = 1 } = curve;
  const values = (stored) => Float64Array.from(unpack(stored), (value) => offset + scale * value);
  const low = values(curve.low);
  return { ...curve, low, high: curve.high ? values(curve.high) : low };
}

/** The last index of a rising array whose item is not above a value, or else 0. */
function lastAtMost(array, value) {
  let [low, high] = [0, array.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (array[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** A curve between two bins, as its least and greatest value in each column of pixels. */
function thinned({ label, colour, style, constant, low, high }, first, last) {
  const [x, y] = [[], []];
  const add = (bin, value) => {
    if (x.at(-1) === places[bin] && Object.is(y.at(-1), value)) return;
    x.push(places[bin]);
    y.push(value);
  };
  const pixel = (places[last] - places[first]) / plots.width;
  const step = last - first < 2 * plots.width ? 0 : pixel;
  for (let bin = first; bin <= last; ) {
    const end = places[bin] + step;
    let [least, most] = [bin, bin];
    for (; bin <= last && places[bin] <= end; bin++) {
      if (!low) continue;
      if (low[bin] < low[least] || Number.isNaN(low[least])) least = bin;
      if (high[bin] > high[most] || Number.isNaN(high[most])) most = bin;
    }
    const ends = [[least, low ? low[least] : constant], [most, low ? high[most] : constant]];
    for (const point of least <= most ? ends : ends.reverse()) add(...point);
  }
  return { label, colour, style, x: Float64Array.from(x), y: Float64Array.from(y) };
}

async function show(range) {
  shown = range;
  const [from, to] = range ?? [places[0], places.at(-1) + (places.length === 1)];
  const first = lastAtMost(places, from);
  const last = Math.min(lastAtMost(places, to) + 1, places.length - 1);
  const weight = panels.reduce((sum, panel) => sum + Plots.weight(panel), 0);
  const isWide = starts[last] > 10 * pageData.startUp;
  await plots.draw({
    panels: panels.map((panel) => ({
      ...panel,
      curves: panel.curves.map((curve) => thinned(curve, first, last)),
    })),
    marks,
    spans,
    range: [from, to],
    axis: pageData.axis,
    settled: isWide ? places[lastAtMost(starts, pageData.startUp)] : -Infinity,
    height: MARGIN.b + weight * clamp((innerHeight - 130) / weight, 95, 190),
  });
  document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
}

function zoomToAlarm(row, sample) {
  const reach = clamp(Math.round(starts.at(-1) / 12), 10, 200);
  const at = sample - pageData.firstSample;
  document.querySelector("tr.chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  show([at - reach, at + reach].map((edge) => places[lastAtMost(starts, edge)]));
  byId("signals").scrollIntoView();
}

document.querySelectorAll("#alarms tbody tr").forEach((row, index) => {
  row.tabIndex = 0;
  row.onclick = () => zoomToAlarm(row, pageData.alarmSamples[index]);
  row.onkeydown = (event) => event.key === "Enter" && row.click();
});
byId("marks").append(...markKeys(marks));
if (spans.length) byId("marks").append(legendKey("standing", SHADE, "solid", 10));
byId("whole").onclick = () => show(null);
addEventListener("resize", () => show(shown));
show(null);
