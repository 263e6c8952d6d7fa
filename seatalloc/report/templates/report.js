// The list of alerts, and which view each address shows.

const ALERTS_AT_FIRST = 10;
const ALERTS_A_CLICK = 30;

function pageAlerts() {
  const [kind, more] = ["kind", "more"].map((id) => document.getElementById(id));
  const rows = [...document.querySelectorAll(".flagged > li")];
  const show = (count) => {
    const matching = rows.filter((row) => !kind?.value || row.dataset.kinds.split(" ").includes(kind.value));
    for (const row of rows) row.hidden = true;
    for (const row of matching.slice(0, count)) row.hidden = false;
    more.hidden = matching.length <= count;
    more.onclick = () => {
      show(count + ALERTS_A_CLICK);
      matching[count].querySelector("a").focus();
    };
  };
  kind?.addEventListener("change", () => show(ALERTS_AT_FIRST));
  if (rows.length) show(ALERTS_AT_FIRST);
}

function addressParts() {
  try {
    return location.hash.split("/").slice(1).map(decodeURIComponent);
  } catch {
    return []; // A link cut off inside an escape leads to the first screen.
  }
}

function route() {
  const [view, service, date] = addressParts();
  const [first, drawn, run] = ["today", "drawn", "run"].map((id) => document.getElementById(id));
  const day = /^\d{4}-\d\d-\d\d$/.test(date) ? parseDay(date) : NaN;
  let content = null;
  if (view === "calendar") content = calendarView(service);
  if (view === "departure" && !Number.isNaN(day)) content = departureView(service, day);
  drawn.replaceChildren(html("div", {}, content));

  const shown = content ? drawn : view === "run" ? run : first;
  for (const section of [first, drawn, run]) section.hidden = section !== shown;
  for (const link of document.querySelectorAll("[data-view]")) {
    link.ariaCurrent = link.dataset.view === (shown === first ? "today" : view) ? "page" : null;
  }
  const heading = shown.querySelector("h1");
  document.title = heading.textContent;
  return heading;
}

// A followed link starts at the top, while Back keeps the place that the browser restores.
let followedLink = false;
addEventListener("click", (event) => (followedLink = event.target.closest("a") !== null));
addEventListener("hashchange", () => {
  const heading = route();
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
  if (followedLink) scrollTo(0, 0);
  followedLink = false;
});
pageAlerts();
route();
