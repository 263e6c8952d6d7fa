// The calendar's cells: their colours, and how the keyboard moves between them.

const LOAD_BANDS = [
  [0, "under 50"],
  [50, "50–69"],
  [70, "70–84"],
  [85, "85–94"],
  [95, "95 or more"],
];

const loadClass = (load) => `load load-${LOAD_BANDS.findLastIndex(([least]) => load >= least)}`;

function loadCell(service, day, departure, ...label) {
  if (!departure) return html("td", {}, html("span", { class: "load idle" }, label));
  const { load, flagged } = departure;
  const why = flagged
    ? alertsOf(service, day)
        .map(({ kind }) => about.alertTitles[kind])
        .join(", ") || "Needs a look"
    : "";
  const words = `${service}, ${longDay(day)}: ${load}% full. ${why}`.trim();
  const attributes = {
    class: `${loadClass(load)}${flagged ? " marked" : ""}`,
    href: departureAddress(service, day),
    title: words,
    "aria-label": words,
    tabindex: -1,
  };
  return html("td", {}, html("a", attributes, label, load));
}

/** Make a grid one tab stop. `places` lists its cells row by row, `columns` to a row. */
function withArrowKeys(grid, places, columns) {
  const links = places.map((cell) => cell?.querySelector("a"));
  links.find(Boolean)?.setAttribute("tabindex", 0);
  grid.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    let place = links.indexOf(event.target);
    if (!step || event.altKey || place < 0) return;
    event.preventDefault();
    do place += step;
    while (place >= 0 && place < links.length && !links[place]);
    if (!links[place]) return;
    event.target.tabIndex = -1;
    links[place].tabIndex = 0;
    links[place].focus();
  });
  return grid;
}

const loadLegend = () =>
  html(
    "ul",
    { class: "legend" },
    LOAD_BANDS.map(([least, words]) => html("li", {}, html("i", { class: loadClass(least) }), words)),
    html("li", {}, html("i", { class: "load load-0 marked" }), "needs a look"),
  );
