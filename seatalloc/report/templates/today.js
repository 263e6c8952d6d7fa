// What scripts add to the first screen.

const OLD_AFTER_DAYS = 1.5;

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
    describe: (index) => {
      const { onHand, expected } = loads[index];
      const when = `${weekly ? "Week from " : ""}${shortDay(days[index])}`;
      return `${when}: ${number(onHand)}% on hand, ${number(expected)}% expected.`;
    },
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
