// One line chart serves every page. It is drawn at its real width, so labels stay legible.

const CHART_HEIGHT = 270;

/** Return round values that cover low to high in about `count` steps of at least 1. */
function roundTicks(low, high, count) {
  const rough = Math.max((high - low) / count, 1);
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((multiple) => multiple * magnitude >= rough);
  const first = Math.floor(low / step);
  return range(Math.max(Math.ceil(high / step) - first, 1) + 1).map((index) => (first + index) * step);
}

const scale = (from, to, start, end) => (value) =>
  start + ((end - start) * (value - from)) / (to - from || 1);

const tickLabel = (value) =>
  Math.abs(value) < 10_000
    ? number(value)
    : value.toLocaleString("en", { notation: "compact", maximumFractionDigits: 2 }).replace("-", "−");

function chartFrame(spec, width) {
  const [left, right, top, bottom] = [58, width - 18, 16, CHART_HEIGHT - 44];
  const values = [
    0,
    ...spec.series.flatMap((series) => series.values),
    ...(spec.band ? spec.band.high : []),
    ...(spec.rules ?? []).map((rule) => rule.value),
  ].filter((value) => value != null);
  const yTicks = roundTicks(Math.min(...values), Math.max(...values), 6);
  const [xLow, xHigh] = [Math.min(...spec.xs), Math.max(...spec.xs)];
  const xTicks = (spec.xTicks ?? roundTicks)(xLow, xHigh, Math.floor((right - left) / 60));
  return {
    left, right, top, bottom, yTicks,
    xTicks: xTicks.filter((tick) => tick >= xLow && tick <= xHigh),
    x: scale(spec.xs[0], spec.xs.at(-1), left, right),
    y: scale(yTicks[0], yTicks.at(-1), bottom, top),
  };
}

function chartAxes(spec, { left, right, top, bottom, x, y, xTicks, yTicks }) {
  const middle = { "text-anchor": "middle" };
  return [
    yTicks.map((tick) => [
      svg("line", { class: tick ? "grid" : "axis", x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, tickLabel(tick)),
    ]),
    xTicks.map((tick) => [
      svg("line", { class: "axis", x1: x(tick), x2: x(tick), y1: bottom, y2: bottom + 4 }),
      svg("text", { ...middle, x: x(tick), y: bottom + 18 }, (spec.xFormat ?? tickLabel)(tick)),
    ]),
    svg("text", { ...middle, x: (left + right) / 2, y: bottom + 38 }, spec.xLabel),
    svg("text", { ...middle, transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }, spec.yLabel),
  ];
}

function chartMarks(spec, { left, right, x, y }) {
  const points = (values) =>
    spec.xs.flatMap((at, index) => (values[index] == null ? [] : `${x(at)},${y(values[index])}`));
  const { band, series, rules = [] } = spec;
  let lastLabel = -Infinity;
  const ruled = rules.toSorted((a, b) => b.value - a.value).map(({ value, label }) => {
    const roomy = y(value) - lastLabel >= 13;
    if (roomy) lastLabel = y(value);
    return [
      svg("line", { class: "rule", x1: left, x2: right, y1: y(value), y2: y(value) }),
      roomy && svg("text", { class: "halo", x: left + 4, y: y(value) - 3 }, label),
    ];
  });
  return [
    band && svg("polygon", { class: "band", points: [...points(band.low), ...points(band.high).reverse()].join(" ") }),
    ruled,
    series.map(({ values, look }) => svg("polyline", { class: `line ${look}`, points: points(values).join(" ") })),
  ];
}

function chartLegend({ series, band }) {
  const key = (mark, name) => html("li", {}, svg("svg", { width: 26, height: 12, "aria-hidden": "true" }, mark), name);
  return html(
    "ul",
    { class: "legend" },
    series.map(({ name, look }) => key(svg("path", { class: `line ${look}`, d: "M0 6h26" }), name)),
    band && key(svg("rect", { class: "band", width: 26, height: 12 }), band.name),
  );
}

/**
 * Draw `series` ({name, look, values}) over `xs`, which may rise or fall, with an optional `band`
 * and level `rules`. The pointer or the arrow keys pick a point, and `describe(index)` words it.
 */
function lineChart(spec) {
  const cursor = svg("g");
  const readout = html("figcaption", { "aria-live": "polite" });
  let frame;
  let picked = spec.start;
  const pick = (index) => {
    picked = clamp(index, 0, spec.xs.length - 1);
    const at = frame.x(spec.xs[picked]);
    const drawn = spec.series.filter(({ values }) => values[picked] != null);
    cursor.replaceChildren(
      svg("line", { class: "axis", x1: at, x2: at, y1: frame.top, y2: frame.bottom }),
      ...drawn.map(({ values, look }) => svg("circle", { class: `dot ${look}`, cx: at, cy: frame.y(values[picked]), r: 4 })),
    );
    readout.textContent = spec.describe(picked);
  };
  const plot = svg("svg", {
    class: "plot", height: CHART_HEIGHT, tabindex: 0, role: "img",
    "aria-label": `${spec.yLabel}, by ${spec.xLabel.toLowerCase()}. The arrow keys read the values.`,
    pointermove: (event) => {
      const at = event.clientX - plot.getBoundingClientRect().left;
      const distances = spec.xs.map((value) => Math.abs(frame.x(value) - at));
      pick(distances.indexOf(Math.min(...distances)));
    },
    pointerleave: (event) => event.pointerType === "mouse" && pick(spec.start),
    keydown: (event) => {
      const move = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
      if (!move || event.altKey) return;
      event.preventDefault();
      pick(picked + move);
    },
  });
  const draw = (width) => {
    frame = chartFrame(spec, width);
    plot.replaceChildren(svg("g", {}, chartAxes(spec, frame), chartMarks(spec, frame), cursor));
    pick(picked);
  };
  const figure = html("figure", {}, chartLegend(spec), plot, readout);
  draw(320);
  new ResizeObserver(([{ contentRect }]) => contentRect.width && draw(contentRect.width)).observe(figure);
  return figure;
}
