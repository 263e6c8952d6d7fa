// Elements are built from text nodes only, so a user's code or reason can never become markup.

const SVG_NAMESPACE = document.querySelector("svg").namespaceURI;
const DAY_MS = 86_400_000;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** Make an element. An attribute whose value is a function is a listener for that event. */
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);

const readJson = (id) => JSON.parse(document.getElementById(id).textContent);
const range = (length) => Array.from({ length }, (_, index) => index);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

const number = (value, digits = 0, signDisplay = "negative") =>
  value
    .toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay })
    .replace("-", "−");
const signed = (value, digits = 0) => number(value, digits, "exceptZero");
const price = (value) => number(value, Number.isInteger(value) ? 0 : 2);
const percent = (share, digits = 0) => `${number(100 * share, digits)}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const clipped = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;

// A date is a count of days since 1970, read in UTC so that the viewer's zone cannot shift it.
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const parseDay = (iso) => Date.parse(iso) / DAY_MS;
const isoDay = (day) => new Date(day * DAY_MS).toISOString().slice(0, 10);
const weekday = (day) => (new Date(day * DAY_MS).getUTCDay() + 6) % 7;
const dayOfMonth = (day) => new Date(day * DAY_MS).getUTCDate();
const monthName = (day) => MONTHS[new Date(day * DAY_MS).getUTCMonth()];
const monthAndYear = (day) => `${monthName(day)} ${isoDay(day).slice(0, 4)}`;
const shortDay = (day) => `${dayOfMonth(day)} ${monthName(day)}`;
const longDay = (day) => `${WEEKDAYS[weekday(day)]} ${dayOfMonth(day)} ${monthAndYear(day)}`;

const note = (...text) => html("p", { class: "note" }, text);
const cell = (...content) => html("td", {}, content);
const rowHeading = (...content) => html("th", { scope: "row" }, content);
const card = (id, title, ...body) => html("section", { class: "card", id }, html("h2", {}, title), body);

/** Wrap a table that may be wider than a phone, so that touch and keyboard can scroll it. */
const scrolling = (label, table) =>
  html("div", { class: "scroll", role: "region", "aria-label": label, tabindex: 0 }, table);

const tableOf = (attributes, headings, rows) =>
  html(
    "table",
    attributes,
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headings.map((text) => html("th", { scope: "col" }, text)),
      ),
    ),
    html("tbody", {}, rows),
  );
