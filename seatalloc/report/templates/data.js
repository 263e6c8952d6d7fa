// Names for the positional data of load_calendar.py and details.py, and the page's addresses.

const about = readJson("about-data");
const today = parseDay(about.asOf);

function once(compute) {
  let value;
  return () => (value ??= compute());
}

// Parsed on first use, so that the first screen does not wait for megabytes that it does not show.
const services = once(() =>
  readJson("calendar-data").sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })),
);
const details = once(() => readJson("details-data"));

const findService = (name) => services().find((service) => service.name === name);

/** Return a service's departures by day. */
const departuresOf = (service) =>
  new Map(
    service.days.map(([daysOut, load, capacity, onHand, revenue, flagged]) => [
      today + daysOut,
      { load, capacity, onHand, revenue, flagged: flagged === 1 },
    ]),
  );

function findDetail(service, day) {
  const date = isoDay(day);
  const found = details().find((detail) => detail.service === service && detail.date === date);
  return found && {
    ...found,
    day,
    alerts: found.alerts.map(([kind, message, stake]) => ({ kind, message, stake })),
    classes: found.classes.map(
      ([code, fare, sold, held, toCome, level, available, system, reopened, override]) =>
        ({ code, fare, sold, held, toCome, level, available, system, reopened, override }),
    ),
    models: found.models.map(([name, revenue, sales, load, stages]) => ({
      name, revenue, sales, load,
      stages: stages.map(([classIndex, startsOut, endsOut, level, reopened]) =>
        ({ classIndex, starts: day - startsOut, ends: day - endsOut, level, reopened: reopened === 1 }),
      ),
    })),
  };
}

const serviceAddress = (service) => `#/calendar/${encodeURIComponent(service)}`;
const departureAddress = (service, day) => `#/departure/${encodeURIComponent(service)}/${isoDay(day)}`;
