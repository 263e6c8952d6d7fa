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

/** Mark firsts of the month where there are enough of them, and otherwise evenly spaced days. */
function dateTicks(first, last, count) {
  const all = range(last - first + 1).map((index) => first + index);
  const firsts = all.filter((day) => dayOfMonth(day) === 1);
  const candidates = firsts.length >= 2 ? firsts : all;
  return candidates.filter((_, index) => index % Math.ceil(candidates.length / count) === 0);
}

const scale = (from, to, start, end) => (value) =>
  start + ((end - start) * (value - from)) / (to - from || 1);

/** Return the format of an axis: short, such as 15K, for all its ticks or for none. */
const tickFormat = (ticks) => (value) =>
  ticks.every((tick) => Math.abs(tick) < 10_000)
    ? number(value)
    : value.toLocaleString("en", { notation: "compact", maximumFractionDigits: 2 }).replace("-", "−");

function chartFrame(spec, width) {
  const [left, right, top, bottom] = [58, width - (spec.gutter ?? 20), 18, CHART_HEIGHT - 44];
  const values = [
    0,
    ...spec.series.flatMap((series) => series.values),
    ...(spec.bands ?? []).flatMap((band) => band.high),
    ...(spec.rules ?? []).map((rule) => rule.value),
  ].filter((value) => value != null);
  const yTicks = roundTicks(Math.min(...values), Math.max(...values), 6);
  const [xLow, xHigh] = [Math.min(...spec.xs), Math.max(...spec.xs)];
  const xTicks = (spec.xTicks ?? roundTicks)(
    xLow,
    xHigh,
    Math.floor((right - left) / (spec.xTicks ? 60 : 45)),
  );
  const warp = spec.xWarp ?? ((value) => value);
  const place = scale(warp(spec.xs[0]), warp(spec.xs.at(-1)), left, right);
  return {
    left,
    right,
    top,
    bottom,
    yTicks,
    xTicks: xTicks.filter((tick) => tick >= xLow && tick <= xHigh),
    x: (value) => place(warp(value)),
    y: scale(yTicks[0], yTicks.at(-1), bottom, top),
  };
}

function chartAxes(spec, { left, right, top, bottom, x, y, xTicks, yTicks }) {
  const middle = { "text-anchor": "middle" };
  return [
    yTicks.map((tick) => [
      svg("line", { class: tick ? "grid" : "axis", x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, tickFormat(yTicks)(tick)),
    ]),
    xTicks.map((tick) => [
      svg("line", { class: "axis", x1: x(tick), x2: x(tick), y1: bottom, y2: bottom + 4 }),
      svg("text", { ...middle, x: x(tick), y: bottom + 18 }, (spec.xFormat ?? tickFormat(xTicks))(tick)),
    ]),
    svg("text", { ...middle, x: (left + right) / 2, y: bottom + 38 }, spec.xLabel),
    svg("text", { ...middle, transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }, spec.yLabel),
  ];
}

function chartMarks(spec, { left, right, top, bottom, x, y }) {
  const points = (values) =>
    spec.xs.flatMap((at, index) => (values[index] == null ? [] : `${x(at)},${y(values[index])}`));
  const { series, bands = [], rules = [], marker } = spec;
  let lastLabel = -Infinity;
  const ruled = rules
    .toSorted((a, b) => b.value - a.value)
    .map(({ value, label }) => {
      if (y(value) - lastLabel < 13) return null;
      lastLabel = y(value);
      return [
        svg("line", { class: "rule", x1: left, x2: right, y1: y(value), y2: y(value) }),
        svg(
          "text",
          {
            class: "halo",
            ...(spec.gutter ? { x: right + 8, y: y(value) + 4 } : { x: left + 4, y: y(value) - 4 }),
          },
          label,
        ),
      ];
    });
  return [
    bands.map(({ low, high, look }) =>
      svg("polygon", {
        class: `band ${look}`,
        points: [...points(low), ...points(high).reverse()].join(" "),
      }),
    ),
    marker && [
      svg("line", { class: "rule", x1: x(marker.at), x2: x(marker.at), y1: top, y2: bottom }),
      svg("text", { class: "halo", x: x(marker.at), y: top - 6, "text-anchor": "middle" }, marker.label),
    ],
    ruled,
    series.map(({ values, look }) =>
      svg("polyline", { class: `line ${look}`, points: points(values).join(" ") }),
    ),
  ];
}

function chartLegend({ series, bands = [] }) {
  const key = (look) =>
    svg(
      "svg",
      { width: 26, height: 12, "aria-hidden": "true" },
      bands.some((band) => band.look === look) &&
        svg("rect", { class: `band ${look}`, width: 26, height: 12 }),
      svg("path", { class: `line ${look}`, d: "M0 6h26" }),
    );
  return html(
    "ul",
    { class: "legend" },
    series.toReversed().map(({ name, look }) => html("li", {}, key(look), name)),
  );
}

/**
 * Draw `series` ({name, look, values}) over `xs`, which may rise or fall. The pointer or the arrow
 * keys pick a point, and `describe(index)` words it. Optional: `bands`, an upright `marker`, and
 * level `rules`, thinned where they crowd and labelled in a right `gutter` if there is one.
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
      ...drawn.map(({ values, look }) =>
        svg("circle", { class: `dot ${look}`, cx: at, cy: frame.y(values[picked]), r: 4 }),
      ),
    );
    readout.textContent = spec.describe(picked);
  };
  const plot = svg("svg", {
    class: "plot",
    height: CHART_HEIGHT,
    tabindex: 0,
    role: "img",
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
