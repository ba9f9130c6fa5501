// Reads what viewer.py has put in #content. A `view` is { variable, layer, date, depth, place }.
const content = JSON.parse(document.getElementById("content").textContent);
const [width, height] = content.size;
const [left, bottom, right, top_] = content.corners;
const mainGrid = content.grids[0];
const MISSING = 65535;
const DEGREE = Math.PI / 180;
const Z95 = 1.959964;

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const dataOf = (packed) => (packed.data ??= new DataView(bytes(packed.codes).buffer));
const isSet = (flags, index) => Boolean(flags && (dataOf(flags).getUint8(index >> 3) >> (7 - (index & 7))) & 1);
const clamped = (number, low, high) => Math.min(Math.max(number, low), high);

// A logarithm, if the layer holds those.
function stored(packed, index) {
  const code = dataOf(packed).getUint16(2 * index, true);
  return code === MISSING ? NaN : packed.least + packed.step * code;
}

const valueIn = (packed, index) => (!packed ? NaN : packed.log ? Math.exp(stored(packed, index)) : stored(packed, index));
const levelOf = (view) => content.variables[view.variable].levels[view.depth];

// One map: its layers, its grid, and the index in them of its first cell.
function sheetOf(view) {
  const { runs } = levelOf(view);
  const { run, step } =
    view.layer === "effect" ? { run: runs.findIndex((layers) => layers.effect), step: 0 } : content.dates[view.date];
  const grid = content.grids[run];
  return { layers: runs[run], grid, first: step * grid.across.length * grid.up.length };
}

// A fractional index into an ascending axis, which stops at its ends.
function along(axis, value) {
  let [low, high] = [0, axis.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (axis[middle] <= value) low = middle;
    else high = middle;
  }
  return clamped(low + (value - axis[low]) / (axis[high] - axis[low]), low, high);
}

const nearestCell = (grid, [x, y]) => [Math.round(along(grid.across, x)), Math.round(along(grid.up, y))];
const placeOf = (grid, [column, row]) => [grid.across[column], grid.up[row]];

// With its longitude as the grid counts it; or null beyond the map.
function onMap([x, y]) {
  const { across, up } = mainGrid;
  if (content.geographic && !(across[0] <= x && x <= across.at(-1))) {
    x = across[0] + ((((x - across[0] + 1e-9) % 360) + 360) % 360) - 1e-9;
  }
  const holds = (axis, value) => axis[0] - 1e-8 <= value && value <= axis.at(-1) + 1e-8;
  return holds(across, x) && holds(up, y) ? [x, y] : null;
}

function placeAt([x, y]) {
  const { pole } = content;
  const u = left + ((right - left) * x) / width;
  const v = top_ + ((bottom - top_) * y) / height;
  if (!pole) return onMap([u, v]);
  return onMap([Math.atan2(u, -pole * v) / DEGREE, pole * (90 - (2 * Math.atan(Math.hypot(u, v))) / DEGREE)]);
}

function pixelOf([u, v]) {
  const { pole } = content;
  if (pole) {
    const radius = Math.tan(((90 - pole * v) * DEGREE) / 2);
    [u, v] = [radius * Math.sin(u * DEGREE), -pole * radius * Math.cos(u * DEGREE)];
  }
  return [(width * (u - left)) / (right - left), (height * (v - top_)) / (bottom - top_)];
}

// All that a view's map holds for the cell nearest to a place.
function reading(view, place) {
  const { layers, grid, first } = sheetOf(view);
  const [column, row] = nearestCell(grid, place);
  const index = first + row * grid.across.length + column;
  const [estimate, sd, anomaly, effect, lower, upper] = ["estimate", "sd", "anomaly", "effect", "lower", "upper"].map(
    (name) => valueIn(layers[name], index),
  );
  // Two figures of the sd, or of a smaller lower end on a logarithmic scale.
  const digits = clamped(1 - Math.floor(Math.log10(lower > 0 ? Math.min(sd, lower) : sd)), 0, 12);
  return {
    place: placeOf(grid, [column, row]),
    estimate,
    sd,
    anomaly,
    effect,
    lower: layers.lower ? lower : estimate - Z95 * sd,
    upper: layers.upper ? upper : estimate + Z95 * sd,
    isPoor: isSet(layers.poorly_informed, index),
    isDry: isSet(layers.dry, index),
    text: (number) => number.toFixed(digits),
  };
}

const short = (number) => Number(number.toPrecision(7));
const angle = (degrees, sides) => `${short(Math.abs(degrees))}°${sides[Number(degrees >= 0)]}`;
const depthInWords = (depth) => (content.depths.length ? `${short(content.depths[depth])} dbar` : "");
const listed = (...words) => words.filter(Boolean).join(", ");

function coordinatesInWords([x, y]) {
  if (!content.geographic) return [x, y].map((each) => String(short(each)));
  return [angle(Number((((((x + 180) % 360) + 360) % 360) - 180).toFixed(9)), "WE"), angle(y, "SN")];
}

const placeInWords = (place) =>
  listed(...coordinatesInWords(place).map((words, axis) => (content.geographic ? words : `${"xy"[axis]} ${words}`)));

