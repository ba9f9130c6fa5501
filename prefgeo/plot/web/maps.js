// Draws a view's two panels.
const panels = [...document.querySelectorAll(".panels figure")];
const REACH_OF_POINTER = 7; // pixels

// For each pixel, its fractional column and then its row; or NaN beyond the map.
function cellsOfPixels(grid) {
  const cells = new Float32Array(2 * width * height);
  const cellAt = (x, y) => {
    const place = placeAt([x + 0.5, y + 0.5]);
    return place ? [along(grid.across, place[0]), along(grid.up, place[1])] : [NaN, NaN];
  };
  const columns = Array.from({ length: width }, (_, x) => cellAt(x, 0)[0]);
  for (let y = 0; y < height; y++) {
    const row = cellAt(0, y)[1];
    for (let x = 0, index = 2 * y * width; x < width; x++, index += 2) {
      if (content.pole) cells.set(cellAt(x, y), index);
      else [cells[index], cells[index + 1]] = [columns[x], row];
    }
  }
  return cells;
}

// Bilinear among the corners that have values, so that the colours reach the coast.
function interpolated(packed, first, columns, rows, column, row) {
  const i = Math.min(Math.floor(column), columns - 2);
  const j = Math.min(Math.floor(row), rows - 2);
  let sum = 0;
  let weights = 0;
  for (let corner = 0; corner < 4; corner++) {
    const value = stored(packed, first + (j + (corner >> 1)) * columns + i + (corner & 1));
    const weight = (corner & 1 ? column - i : i + 1 - column) * (corner >> 1 ? row - j : j + 1 - row) + 1e-9;
    if (Number.isNaN(value)) continue;
    sum += weight * value;
    weights += weight;
  }
  return sum / weights;
}

function shade(canvas, view) {
  const { layers, grid, first } = sheetOf(view);
  const [packed, columns, rows] = [layers[view.layer], grid.across.length, grid.up.length];
  const { palette, span } = levelOf(view).colours[view.layer];
  const colours = bytes(palette);
  const cells = (grid.cells ??= cellsOfPixels(grid));
  const image = new ImageData(width, height);
  const { data } = image;
  for (let pixel = 0; pixel < width * height; pixel++) {
    const column = cells[2 * pixel];
    const row = cells[2 * pixel + 1];
    if (Number.isNaN(column)) continue;
    const nearest = first + Math.round(row) * columns + Math.round(column);
    if (isSet(layers.dry, nearest)) {
      data.set([...content.floor_colour, 255], 4 * pixel);
      continue;
    }
    const share = (interpolated(packed, first, columns, rows, column, row) - span[0]) / (span[1] - span[0]);
    if (Number.isNaN(share)) continue;
    const colour = 3 * Math.round(255 * clamped(share, 0, 1));
    const onStripe = view.layer !== "sd" && ((pixel % width) + Math.floor(pixel / width)) % 9 === 0;
    const isHatched = onStripe && isSet(layers.poorly_informed, nearest);
    const stripe = colours[colour + 1] > 180 ? 110 : 255;
    for (let part = 0; part < 3; part++) {
      data[4 * pixel + part] = isHatched ? (colours[colour + part] + stripe) / 2 : colours[colour + part];
    }
    data[4 * pixel + 3] = 255;
  }
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
}

// Lines through the fixes that are wanted, and a dot for one that stands alone.
function pathThrough(fixes, isWanted) {
  const steps = fixes.x.map((x, fix) => {
    if (!isWanted(fix)) return "";
    return fixes.joined[fix] && isWanted(fix - 1) ? `L${x} ${fixes.y[fix]}` : `M${x} ${fixes.y[fix]}h0`;
  });
  return steps.join("");
}

function pathsOf(view) {
  const { fixes, rejected } = levelOf(view);
  const [start, end] = content.dates[view.date].ends ?? [];
  const nearIn = (rows) => (fix) =>
    !content.near || !rows.days || (start - content.near <= rows.days[fix] && rows.days[fix] <= end + content.near);
  return {
    far: content.near ? pathThrough(fixes, () => true) : "",
    near: pathThrough(fixes, nearIn(fixes)),
    now: pathThrough(rejected, nearIn(rejected)),
    earlier: pathThrough(rejected, (fix) => !nearIn(rejected)(fix)),
  };
}

function captionOf(view) {
  const { name, units } = content.variables[view.variable];
  const depth = name.includes(`at ${depthInWords(view.depth)}`) ? "" : depthInWords(view.depth);
  const what = {
    estimate: `Estimate of ${name}`,
    anomaly: `Anomaly of ${name}`,
    effect: `Effect of the preference on ${name}`,
    sd: `Standard deviation of ${name}`,
  }[view.layer];
  return listed(depth ? `${what} at ${depth}` : what, content.dates[view.date].label) + (units ? ` (${units})` : "");
}

function drawMaps(view) {
  const paths = pathsOf(view);
  [view, { ...view, layer: "sd" }].forEach((shown, number) => {
    const panel = panels[number];
    const map = panel.querySelector(".map");
    panel.querySelector("figcaption").textContent = captionOf(shown);
    panel.querySelector(".bar").outerHTML = levelOf(shown).colours[shown.layer].bar; // numbers, and never a name
    const range = panel.querySelector(".bar").getAttribute("aria-label");
    map.setAttribute("aria-label", `${captionOf(shown)}. ${range} The arrow keys choose a place.`);
    map.classList.toggle("pale", shown.layer !== "estimate");
    shade(map.querySelector("canvas"), shown);
    for (const [kind, path] of Object.entries(paths)) {
      for (const element of map.querySelectorAll(`path.${kind}`)) element.setAttribute("d", path);
    }
  });
}

function markPlace(place) {
  for (const mark of document.querySelectorAll(".chosen")) {
    mark.hidden = !place;
    if (!place) continue;
    const [x, y] = pixelOf(place);
    Object.assign(mark.style, { left: `${(100 * x) / width}%`, top: `${(100 * y) / height}%` });
  }
}

// The rejected value that is drawn at a pixel, or else the track.
function fixInWords(view, [x, y]) {
  const { fixes, rejected } = levelOf(view);
  for (const rows of [rejected, fixes]) {
    let [nearest, least] = [null, REACH_OF_POINTER];
    rows.x.forEach((other, fix) => {
      const distance = Math.hypot(other - x, rows.y[fix] - y);
      if (distance < least) [nearest, least] = [fix, distance];
    });
    if (nearest === null) continue;
    const day = rows.days?.[nearest];
    const when = day !== undefined && (content.dated ? new Date(864e5 * day).toISOString().slice(0, 10) : `time ${short(day)}`);
    const track = listed(`Track ${rows.names[rows.animal[nearest]]}`, when);
    return rows === fixes ? `${track}.` : `${track}: ${rows.values[nearest]} was rejected (${rows.reasons[nearest]}).`;
  }
  return "";
}

