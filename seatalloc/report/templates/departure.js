// One departure: in full where the file has room for it, and otherwise its calendar figures.

const figure = (label, value, remark) =>
  html("div", { class: "figure" }, html("dt", {}, label), html("dd", { class: "value" }, value), html("dd", {}, remark));

const shellWord = (word) => (/^\w[\w.-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
const explainCommand = (service, day) => html("code", {}, `seatalloc explain ${shellWord(service)} ${isoDay(day)}`);

function departureHeading(service, day, days) {
  const link = (target, text) => target !== undefined && html("a", { class: "button", href: departureAddress(service, target) }, text);
  const [before, after] = [days.findLast((other) => other < day), days.find((other) => other > day)];
  return html(
    "div",
    { class: "heading" },
    html("h1", {}, `${service}, ${longDay(day)}`),
    html(
      "nav",
      { class: "controls", "aria-label": "Other departures" },
      link(before, "← Previous"),
      days.length > 0 && html("a", { class: "button", href: serviceAddress(service) }, "All months"),
      link(after, "Next →"),
    ),
  );
}

function departureNotices({ alerts, fallbacks, stale, planned }) {
  const line = (kind, ...text) => html("p", {}, html("span", { class: `tag ${kind}` }, about.alertTitles[kind]), " ", text);
  const lacks = (kind) => alerts.every((alert) => alert.kind !== kind);
  const lines = [
    ...alerts.map(({ kind, message, stake }) => line(kind, `${message} At stake: ${number(stake)}.`)),
    ...fallbacks.map(([method, codes]) => line("thin_data", `${about.fallbacks[method]} (class ${codes.join(", ")}).`)),
    // The alerts table has this once for a service, but it holds for each of its departures.
    (stale || planned !== about.asOf) && lacks("stale_data") && line("stale_data", `All figures are as of ${longDay(parseDay(planned))}.`),
  ].filter(Boolean);
  return lines.length > 0 && html("aside", { class: "notice reasons", "aria-label": "Alerts" }, lines);
}

function fullDeparture(detail) {
  const { capacity, authorized, sold, held, day } = detail;
  const live = detail.models.find((model) => model.name === detail.live);
  const when = day === today ? "Leaves today" : `Leaves in ${counted(day - today, "day")}`;
  const overbooked = authorized === capacity ? "" : `, on a capacity of ${number(capacity)}`;
  return [
    html("p", { class: "lead" }, `${when}. The forecast rests on ${counted(detail.observations, "past departure")} of this service.`),
    html(
      "dl",
      { class: "figures" },
      figure("Seats on hand", number(sold + held), `${number(sold)} sold, ${number(held)} held; ${number(detail.usual)} is usual by now`),
      figure("Seats left", number(detail.seatsLeft), `of ${number(authorized)} authorized${overbooked}`),
      figure("Expected load factor", percent(live.load), `${number(detail.demand)} would travel if nobody were refused`),
      figure("Expected revenue to come", number(live.revenue), `under ${live.name}`),
    ),
    departureNotices(detail),
    html("div", { class: "halves" }, bookingCurveCard(detail), bidPriceCard(detail)),
    html("div", { class: "halves" }, offerCard(detail), modelsCard(detail)),
    levelsCard(detail),
    note("For the reason behind each limit, and what-if questions, run ", explainCommand(detail.service, day)),
  ];
}

function briefDeparture(service, day, summary) {
  const reason = summary
    ? "To keep this file small, it has no charts or levels for this departure."
    : "This file has nothing on this departure: it was not planned, or was left out to keep the file small.";
  return [
    summary && html(
      "dl",
      { class: "figures" },
      figure("Seats on hand", number(summary.onHand), "sold or held"),
      figure("Capacity", number(summary.capacity), "seats"),
      figure("Expected load factor", `${summary.load}%`, "travellers as a share of capacity"),
      figure("Expected revenue to come", number(summary.revenue), "under the live model"),
    ),
    card(
      "absent",
      "Not in this file",
      html("p", {}, reason, summary?.flagged && " It needs a look, and the alerts table says why."),
      html("p", {}, "To see it, run ", explainCommand(service, day)),
    ),
  ];
}

function departureView(name, day) {
  const service = findService(name);
  const departures = service ? departuresOf(service) : new Map();
  const detail = findDetail(name, day);
  return [
    departureHeading(name, day, [...departures.keys()]),
    detail ? fullDeparture(detail) : briefDeparture(name, day, departures.get(day)),
  ];
}
