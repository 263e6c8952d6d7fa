// The running gain over first come of a chosen policy, beside that of EMSR-b.

const gains = readJson("gains-data");
const days = gains.dates.map(parseDay);

function gainChart(policy) {
  const series = [
    ["emsr_b", "dashed"],
    [policy, "solid"],
  ].map(([name, look]) => ({ name, look, values: gains.policies[name] }));
  return lineChart({
    xs: days,
    xLabel: "Departure date",
    xTicks: dateTicks,
    xFormat: shortDay,
    yLabel: "Revenue gained",
    series,
    start: days.length - 1,
    describe: (index) => {
      const totals = series.map(({ name, values }) => `${name} ${signed(values[index])}`);
      return `Up to ${longDay(days[index])}: ${totals.join(", ")}.`;
    },
  });
}

const chart = html("div", {}, gainChart("optimal"));
const choice = html(
  "select",
  { change: () => chart.replaceChildren(gainChart(choice.value)) },
  Object.keys(gains.policies)
    .filter((name) => name !== "emsr_b" && name !== "first_come")
    .map((name) => html("option", { selected: name === "optimal" }, name)),
);
document.querySelector("#gains .heading").append(html("label", {}, "Policy ", choice));
document.getElementById("gains").append(chart);
