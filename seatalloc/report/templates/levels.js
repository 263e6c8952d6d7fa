// A departure's tables: today's offer, the models side by side, and each model's levels.

const MODEL_WORDS = {
  emsr_b: "Textbook heuristic",
  nested: "Exact; never reopens a class",
  replenishment: "May reopen a class",
  dependent: "May reopen; reads reservations",
  optimal: "Every class in every period",
};

const cell = (...content) => html("td", {}, content);
const rowHeading = (...content) => html("th", { scope: "row" }, content);

function overrideList(classes, cost) {
  const reasons = [...new Set(classes.map((offer) => offer.override))].filter((reason) => reason !== null);
  const codes = (reason) => classes.filter((offer) => offer.override === reason).map((offer) => offer.code);
  return [
    html("h3", {}, "Overrides"),
    reasons.map((reason) => html("p", {}, html("b", {}, codes(reason).join(", ")), " · ", reason)),
    note(`They cost ${number(cost)} if the system’s own forecast is right.`),
  ];
}

function offerCard({ classes, overrideCost }) {
  const overridden = classes.some((offer) => offer.override !== null || offer.system !== offer.available);
  const rows = classes.map((offer) => {
    const status = offer.available === 0 ? "Shut" : offer.reopened ? "Reopened" : "Open";
    return html(
      "tr",
      { class: offer.system !== offer.available && "highlight" },
      rowHeading(offer.code, " ", html("span", { class: `tag ${status.toLowerCase()}` }, status)),
      cell(html("b", {}, number(offer.available))),
      overridden && cell(number(offer.system)),
      cell(price(offer.fare)),
      [offer.level, offer.sold, offer.held].map((seats) => cell(number(seats))),
      cell(number(offer.toCome, 1)),
    );
  });
  const headings = [
    "Class", "Seats on offer", overridden && "Without overrides", "Fare", "Protection level", "Sold", "Held",
    "Demand to come",
  ].filter(Boolean);
  return card(
    "offer",
    "Today’s offer",
    note("What new bookings may take today. Classes share their seats."),
    scrolling("Today’s offer", tableOf({}, headings, rows)),
    overridden && overrideList(classes, overrideCost),
  );
}

const inModelOrder = (models) =>
  Object.keys(MODEL_WORDS).flatMap((name) => models.filter((model) => model.name === name));

function modelsCard({ models, live }) {
  const baseline = models.find((model) => model.name === "emsr_b").revenue;
  const rows = inModelOrder(models).map(({ name, revenue, sales, load }) =>
    html(
      "tr",
      { class: name === live && "highlight" },
      rowHeading(name, " ", name === live && html("span", { class: "tag open" }, "Live"), html("small", {}, MODEL_WORDS[name])),
      [number(revenue), signed(revenue - baseline), number(sales, 1), percent(load, 1)].map((text) => cell(text)),
    ),
  );
  const headings = ["Model", "Revenue to come", "Gain over emsr_b", "Seats to sell", "Load factor"];
  return card(
    "models",
    "The models side by side",
    note("What each model is expected to do with the same forecast."),
    scrolling("Models", tableOf({}, headings, rows)),
  );
}

function levelCell(stage, seatsLeft, periods) {
  const shut = stage.level >= seatsLeft;
  const withheld = shut ? 100 : (100 * stage.level) / seatsLeft;
  const level = html(
    "span",
    { class: shut ? "level full" : "level", style: `--withheld: ${withheld}%` },
    shut ? "shut" : number(stage.level),
    stage.reopened && html("abbr", { title: "after the class’s deadline" }, "*"),
  );
  return html("td", { colspan: periods }, level);
}

/** Lay a model's stages on one time line, cut wherever any of them starts or ends. */
function levelsTable({ classes, seatsLeft }, { stages }) {
  if (!stages.length) return note("This model has no stage left on this departure.");
  const cuts = [...new Set(stages.flatMap(({ starts, ends }) => [starts, ends + 1]))].sort((a, b) => a - b);
  const starts = cuts.slice(0, -1);
  const rows = classes.map(({ code }, classIndex) => {
    const own = stages.filter((stage) => stage.classIndex === classIndex);
    const current = starts.map((day) => own.find((stage) => stage.starts <= day && day <= stage.ends));
    const cells = current.map((stage, period) => {
      if (!stage) return html("td", { class: "absent" }, "–");
      return current[period - 1] !== stage && levelCell(stage, seatsLeft, current.lastIndexOf(stage) - period + 1);
    });
    return html("tr", {}, rowHeading(code), cells);
  });
  const headings = starts.map((day, period) => {
    const last = cuts[period + 1] - 1;
    return [shortDay(day), html("small", {}, last > day ? `to ${shortDay(last)}` : "only")];
  });
  return [
    scrolling("Protection levels", tableOf({ class: "levels" }, ["Class", ...headings], rows)),
    note(
      rows.some((row) => row.querySelector(".absent")) && "A dash: the model plans no sales of the class then.",
      stages.some((stage) => stage.reopened) && " A star: after the class’s deadline.",
    ),
  ];
}

function levelsCard(detail) {
  const models = inModelOrder(detail.models);
  const table = html("div");
  const draw = () => table.replaceChildren(html("div", {}, levelsTable(detail, models[choice.selectedIndex])));
  const choice = html(
    "select",
    { change: draw },
    models.map(({ name }) => html("option", { value: name, selected: name === detail.live }, name)),
  );
  draw();
  return html(
    "section",
    { class: "card", id: "levels" },
    html("div", { class: "heading" }, html("h2", {}, "Protection levels by class and period"), html("label", {}, "Model ", choice)),
    note(`Seats withheld from each class, out of the ${number(detail.seatsLeft)} left. A class is shut when all are.`),
    table,
  );
}
