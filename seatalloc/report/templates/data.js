// Names for the positional data of flagged.py, load_calendar.py and details.py, and the page's addresses.

const about = readJson("about-data");
const today = parseDay(about.asOf);

function once(compute) {
  let value;
  return () => (value ??= compute());
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

// Parsed on first use, so that the first screen does not wait for megabytes that it does not show.
const services = once(() => readJson("calendar-data").sort((a, b) => byName(a.name, b.name)));
const flagged = once(() =>
  readJson("flagged-data").map(([service, daysOut, alerts]) => ({
    service,
    day: today + daysOut,
    alerts: alerts.map(([kind, message, stake, seats, affected]) => ({
      kind,
      message,
      stake,
      seats,
      affected,
    })),
  })),
);
const details = once(() => readJson("details-data"));

const alertsOf = (service, day) =>
  flagged().find((found) => found.day === day && found.service === service)?.alerts ?? [];
const findService = (name) => services().find((service) => service.name === name);

/** Return a service's departures by day. */
const departuresOf = (service) =>
  new Map(
    service.days.map(([daysOut, load, capacity, onHand, revenue, flagged]) => [
      today + daysOut,
      { load, capacity, onHand, revenue, flagged: flagged === 1 },
    ]),
  );

const inFives = (values) => range(values.length / 5).map((index) => values.slice(5 * index, 5 * index + 5));

function findDetail(service, day) {
  const date = isoDay(day);
  const found = details().find((detail) => detail.service === service && detail.date === date);
  return (
    found && {
      ...found,
      day,
      classes: found.classes.map(
        ([code, fare, sold, held, toCome, level, available, earlier, system, reopened, override]) => ({
          code,
          fare,
          sold,
          held,
          toCome,
          level,
          available,
          earlier,
          system,
          reopened,
          override,
        }),
      ),
      models: found.models.map(([name, revenue, sales, load, chance, stages]) => ({
        name,
        revenue,
        sales,
        load,
        chance,
        stages: inFives(stages).map(([classIndex, startsOut, endsOut, level, reopened]) => ({
          classIndex,
          starts: day - startsOut,
          ends: day - endsOut,
          level,
          reopened: reopened === 1,
        })),
      })),
    }
  );
}

const serviceAddress = (service) => `#/calendar/${encodeURIComponent(service)}`;
const departureAddress = (service, day) => `#/departure/${encodeURIComponent(service)}/${isoDay(day)}`;
