// The first screen's list of alerts and its chart.

const ALERTS_AT_FIRST = innerWidth > 900 ? 10 : 5;
const ALERTS_A_CLICK = 30;
const OLD_AFTER_DAYS = 1.5;

const alertTag = (kind) => html("span", { class: `tag ${kind}` }, about.alertTitles[kind]);
const seatCount = (seats) => (seats < 0.95 ? `${number(seats, 1)} seats` : counted(Math.round(seats), "seat"));

function alertLine({ kind, message, affected }, ...more) {
  const wholeService = (kind === "thin_data" || kind === "stale_data") && affected > 1;
  return html("p", {}, alertTag(kind), " ", message, wholeService && ` This holds for ${counted(affected, "departure")}.`, more);
}

function flaggedRow({ service, day, alerts }, largest) {
  const [{ stake, seats }] = alerts;
  return html(
    "li",
    {},
    html("a", { class: "departure", href: departureAddress(service, day) }, html("b", {}, service), " ", html("span", {}, longDay(day))),
    html("div", { class: "reasons" }, alerts.map((alert) => alertLine(alert))),
    html(
      "span",
      { class: "stake" },
      number(stake),
      html("span", { class: "unseen" }, " at stake on "),
      html("span", { class: "bar" }, html("span", { style: `width: ${(100 * stake) / (largest || 1)}%` })),
      html("small", {}, seatCount(seats)),
    ),
  );
}

/** Return the departures with an alert of this kind, with that alert alone, ranked by its stake. */
const ofKind = (departures, kind) =>
  departures
    .map((departure) => ({ ...departure, alerts: departure.alerts.filter((alert) => alert.kind === kind) }))
    .filter(({ alerts }) => alerts.length > 0)
    .sort((a, b) => b.alerts[0].stake - a.alerts[0].stake);

function unlistedNote(departures) {
  const affected = new Map(departures.map(({ service, alerts }) => [service, alerts[0].affected]));
  const unlisted = [...affected.values()].reduce((sum, count) => sum + count, 0) - departures.length;
  return unlisted > 0 && note(`Each service lists only its largest. Not listed: ${counted(unlisted, "departure")} with less at stake.`);
}

function drawAlerts(section) {
  const [chips, list] = [html("div", { class: "chips", role: "group", "aria-label": "Kinds of alert" }), html("div")];
  const names = [...new Set(flagged().map(({ service }) => service))].sort(byName);
  const options = names.map((name) => html("option", {}, name));
  const choice = html("select", { "aria-label": "Service", change: () => drawChips() }, html("option", {}, "All services"), options);

  function drawList(departures, kind, count) {
    const rows = departures.slice(0, count).map((departure) => flaggedRow(departure, departures[0].alerts[0].stake));
    const showMore = () => {
      drawList(departures, kind, count + ALERTS_A_CLICK);
      list.querySelectorAll("a")[count].focus();
    };
    const footer = count < departures.length ? html("button", { id: "more", click: showMore }, "Show more") : kind && unlistedNote(departures);
    list.replaceChildren(html("div", {}, html("ol", { class: "flagged" }, rows), footer));
  }

  function drawChips() {
    const all = flagged().filter(({ service }) => choice.selectedIndex === 0 || service === names[choice.selectedIndex - 1]);
    const kinds = new Set(all.flatMap(({ alerts }) => alerts.map(({ kind }) => kind)));
    const buttons = [null, ...kinds].map((kind) => {
      const [title, departures] = kind ? [about.alertTitles[kind], ofKind(all, kind)] : ["All", all];
      const press = (event) => {
        for (const button of buttons) button.ariaPressed = button === event.currentTarget;
        drawList(departures, kind, ALERTS_AT_FIRST);
      };
      return html("button", { click: press }, `${title} `, html("b", {}, number(departures.length)));
    });
    chips.replaceChildren(...buttons);
    buttons[0].click();
  }

  if (names.length > 1) section.querySelector(".heading").append(choice);
  section.append(chips, list);
  drawChips();
}

function loadsCard(loads) {
  const days = loads.map(({ daysOut }) => today + daysOut);
  const weekly = loads[0].span > 1;
  const chart = lineChart({
    xs: days,
    xLabel: weekly ? "Week of departure" : "Departure date",
    xTicks: dateTicks,
    xFormat: shortDay,
    yLabel: "Percent of capacity",
    series: [
      { name: "Expected to travel", look: "forecast", values: loads.map(({ expected }) => expected) },
      { name: "On hand", look: "solid", values: loads.map(({ onHand }) => onHand) },
    ],
    start: 0,
    describe: (index) =>
      `${weekly ? "Week from " : ""}${shortDay(days[index])}: ${number(loads[index].onHand)}% on hand, ${number(loads[index].expected)}% expected.`,
  });
  return card("loads", "Load by departure date", chart);
}

function drawToday() {
  if (flagged().length > 0) drawAlerts(document.getElementById("alerts"));
  if (about.loads.length > 1) document.getElementById("side").append(loadsCard(about.loads));
  // A failed night leaves the last page in place, and it looks like any other.
  const age = (Date.now() - 1000 * about.published) / DAY_MS;
  const textContent = `This run was published ${number(age)} days ago. Check that the nightly run still works.`;
  if (age >= OLD_AFTER_DAYS) Object.assign(document.getElementById("age"), { hidden: false, textContent });
}
