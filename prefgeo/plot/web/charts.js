// Draws the chosen place's time series and profile. Each point is a `reading`, with its `position` and `label`.
const CHART = { width: 360, height: 230, left: 48, right: 344, top: 10, bottom: 188 };

function element(name, attributes = {}, ...children) {
  const isDrawn = ["svg", "path", "circle", "text"].includes(name);
  const made = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

function roundTicks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade * most * 1.000001 >= high - low);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, tick) => short((first + tick) * step));
}

const plainTicks = (low, high) => roundTicks(low, high, 5).map((value) => ({ value, text: String(value) }));

// At the starts of months, or for a short span at whole days or hours. A value is in days since 1970.
function dateTicks(low, high) {
  const tick = (value, parts) => ({ value, text: new Date(864e5 * value).toLocaleString("en-GB", { ...parts, timeZone: "UTC" }) });
  const day = { day: "numeric", month: "short" };
  if (high - low < 4) return roundTicks(24 * low, 24 * high, 4).map((hour) => tick(hour / 24, { weekday: "short", hour: "2-digit", minute: "2-digit" }));
  if (high - low < 70) return roundTicks(low, high, 6).filter(Number.isInteger).map((value) => tick(value, day));
  const MONTH = 365.2425 / 12;
  const step = [1, 2, 3, 6].find((months) => high - low < 5 * months * MONTH) ?? 12 * Math.ceil((high - low) / (48 * MONTH));
  const first = Math.floor(low / MONTH / step);
  const starts = Array.from({ length: 7 }, (_, count) => Date.UTC(1970, (first + count) * step) / 864e5);
  return starts.filter((value) => low <= value && value <= high).map((value) => tick(value, step > 1 ? { month: "short", year: "numeric" } : day));
}

// An axis that holds some numbers, from one pixel to another.
function axisFor(numbers, from, to, title, ticksIn = plainTicks) {
  const known = numbers.filter(Number.isFinite);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const spare = 0.05 * (most - least) || 1;
  const [low, high] = [least - spare, most + spare];
  return { ticks: ticksIn(low, high), title, pixel: (value) => from + ((to - from) * (value - low)) / (high - low) };
}

function frameOf(across, up) {
  const { left, right, top, bottom } = CHART;
  return [
    ...across.ticks.flatMap(({ value, text }) => [
      element("path", { class: "rule", d: `M${across.pixel(value)} ${top}V${bottom}` }),
      element("text", { x: across.pixel(value), y: bottom + 16, "text-anchor": "middle" }, text),
    ]),
    ...up.ticks.flatMap(({ value, text }) => [
      element("path", { class: "rule", d: `M${left} ${up.pixel(value)}H${right}` }),
      element("text", { x: left - 4, y: up.pixel(value) + 4, "text-anchor": "end" }, text),
    ]),
    element("text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, across.title),
    element("text", { transform: `translate(10 ${(top + bottom) / 2})rotate(-90)`, "text-anchor": "middle" }, up.title),
  ];
}

function tableOf(points, heading) {
  const row = (kind, cells) => element("tr", {}, ...cells.map((cell) => element(kind, {}, cell)));
  const rows = points.map(({ label, estimate, lower, upper, text }) =>
    row("td", [label, text(estimate), `${text(lower)} to ${text(upper)}`]),
  );
  const table = element("table", {}, row("th", [heading, "Estimate", "95% interval"]), ...rows);
  return element("details", {}, element("summary", {}, "The numbers"), table);
}

function drawChart(figure, caption, readings, { heading, title, units, isUpright }) {
  const points = readings.filter((point) => !Number.isNaN(point.estimate));
  const wasOpen = figure.querySelector("details")?.open;
  figure.hidden = readings.length < 2;
  if (figure.hidden) return;
  figure.replaceChildren(element("figcaption", {}, points.length ? caption : `${caption}: no estimate`));
  if (!points.length) return;

  const atlas = (point) => point.estimate - point.anomaly;
  const values = points.flatMap((point) => [point.lower, point.upper, atlas(point)]);
  const positions = readings.map((point) => point.position);
  const { left, right, top, bottom } = CHART;
  const across = isUpright ? axisFor(values, left, right, units) : axisFor(positions, left, right, title, content.dated ? dateTicks : plainTicks);
  const up = isUpright ? axisFor(positions, top, bottom, title) : axisFor(values, bottom, top, units);
  const at = ({ position }, value) =>
    isUpright ? [across.pixel(value), up.pixel(position)] : [across.pixel(position), up.pixel(value)];
  const line = (kind, corners) => element("path", { class: kind, d: `M${corners.join("L")}` });
  const hasAtlas = points.every((point) => Number.isFinite(atlas(point)));
  const marks = [
    ...(hasAtlas ? [line("atlas", points.map((point) => at(point, atlas(point))))] : []),
    ...points.map((point) => line("interval", [at(point, point.lower), at(point, point.upper)])),
    line("estimate", points.map((point) => at(point, point.estimate))),
    ...points.map((point) => {
      const [cx, cy] = at(point, point.estimate);
      return element("circle", { cx, cy, r: point.isShown ? 5 : 2.5, class: point.isShown ? "shown" : "" });
    }),
  ];
  const described = { role: "img", "aria-label": `${caption}. Its numbers follow.` };
  const key = `Bars are 95% intervals.${hasAtlas ? " The dashed line is the atlas." : ""}`;
  figure.append(
    element("svg", { viewBox: `0 0 ${CHART.width} ${CHART.height}`, ...described }, ...frameOf(across, up), ...marks),
    element("p", { class: "note" }, key),
    Object.assign(tableOf(points, heading), { open: wasOpen }),
  );
}

function drawCharts(shown) {
  const [series, profile] = ["series", "profile"].map((id) => document.getElementById(id));
  if (!shown.place) return void (series.hidden = profile.hidden = true);
  const view = { ...shown, layer: "estimate" };
  const { name, units } = content.variables[view.variable];

  // A series is of one cell, so it takes one that every date has.
  const coarsest = content.grids[Math.max(...content.dates.map(({ run }) => run))];
  const common = placeOf(coarsest, nearestCell(coarsest, view.place));
  const byDate = content.dates.map(({ day, label }, date) => ({
    ...reading({ ...view, date }, common),
    position: day,
    label,
    isShown: date === view.date,
  }));
  const isMoved = String(common) !== String(view.place);
  const where = placeInWords(common) + (isMoved ? " (the nearest cell that has every date)" : "");
  const ofTime = { heading: "Date", title: content.dated ? "date" : "time", units: units || name };
  drawChart(series, listed(`Time series at ${where}`, depthInWords(view.depth)), byDate, ofTime);

  const byDepth = content.depths.map((position, depth) => ({
    ...reading({ ...view, depth }, view.place),
    position,
    label: depthInWords(depth),
    isShown: depth === view.depth,
  }));
  const caption = listed(`Profile at ${placeInWords(reading(view, view.place).place)}`, content.dates[view.date].label);
  drawChart(profile, caption, byDepth, { heading: "Depth", title: "dbar", units: units || name, isUpright: true });
}

