// A departure's charts: its bookings against the forecast, and what its seats are worth.

function bookingCurveCard({ curve, capacity, day }) {
  const { daysOut, onHand, expected, low, high } = curve;
  const now = Math.max(onHand.findLastIndex((seats) => seats !== null), 0);
  const describe = (index) => {
    const when = daysOut[index] < 0 ? "At departure" : `${shortDay(day - daysOut[index])}, ${counted(daysOut[index], "day")} out`;
    const band = `${number(expected[index])} (${number(low[index])} to ${number(high[index])})`;
    return onHand[index] === null
      ? `${when}: forecast ${band}.`
      : `${when}: ${number(onHand[index])} on hand, against a usual ${band}.`;
  };
  return card(
    "curve",
    "Booking curve",
    note("The usual pace up to today, then the forecast if nobody is refused."),
    lineChart({
      xs: daysOut,
      xLabel: "Days before departure",
      xTicks: (_, most, count) => roundTicks(0, most, count),
      yLabel: "Seats sold or held",
      band: { name: "80% band", low, high },
      series: [
        { name: "Expected", look: "dashed", values: expected },
        { name: "On hand", look: "solid", values: onHand },
      ],
      rules: [{ value: capacity, label: `Capacity ${number(capacity)}` }],
      start: now,
      describe,
    }),
  );
}

function bidPriceCard({ bids, classes }) {
  if (!bids.seats) return card("bids", "Bid prices", note("No seat is left to price."));
  const seatsLeft = bids.prices.map((_, index) => bids.seats - index * bids.step);
  return card(
    "bids",
    "Bid prices",
    note(
      "What a seat earns if kept. A fare (dotted) above it is worth taking.",
      bids.step > 1 && ` One seat in ${bids.step} is drawn.`,
    ),
    lineChart({
      xs: seatsLeft,
      xLabel: "Seats left",
      yLabel: "Value of the next seat",
      series: [{ name: "Bid price under optimal", look: "solid", values: bids.prices }],
      rules: classes.map(({ code, fare }) => ({ value: fare, label: `${code} ${price(fare)}` })),
      start: 0,
      describe: (index) =>
        `With ${counted(seatsLeft[index], "seat")} left, the next one is worth ${number(bids.prices[index], 2)}.`,
    }),
  );
}
