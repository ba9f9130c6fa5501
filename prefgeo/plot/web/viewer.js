"use strict";
// Draws what viewer.py has put in #content. Names reach the page only as text, never as markup.
(() => {
  const content = JSON.parse(document.getElementById("content").textContent);
  const { across, up, fixes, pole } = content;
  const [width, height] = content.size;
  const [left, bottom, right, top] = content.corners;
  const MISSING = 65535;
  const SHARPNESS = 2;
  const REACH_OF_POINTER = 6;
  const DEGREE = Math.PI / 180;

  const [variableList, dateSlider, depthSlider, readout] = ["variable", "date", "depth", "readout"].map((id) =>
    document.getElementById(id),
  );
  const maps = [...document.querySelectorAll("canvas.map")];
  const scales = [...document.querySelectorAll("canvas.scale")];
  let pointer = null;

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const variable = () => content.variables[variableList.selectedIndex];
  const level = () => variable().levels[depthSlider.value];
  const cell = (column, row) => (dateSlider.value * up.length + row) * across.length + column;

  function valueIn(packed, index) {
    packed.view ??= new DataView(bytes(packed.codes).buffer);
    const code = packed.view.getUint16(2 * index, true);
    return code === MISSING ? NaN : packed.least + packed.step * code;
  }

  const inUnits = (packed, number) => (packed.log ? Math.exp(number) : number);

  function isSet(layer, flag, index) {
    const bits = (layer[`${flag}Bits`] ??= bytes(layer[flag]));
    return (bits[index >> 3] >> (7 - (index & 7))) & 1;
  }

  // A fractional index into an ascending axis, or NaN beyond its ends.
  function along(axis, value) {
    if (!(axis[0] <= value && value <= axis.at(-1))) return NaN;
    let [low, high] = [0, axis.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (axis[middle] <= value) low = middle;
      else high = middle;
    }
    return low + (value - axis[low]) / (axis[high] - axis[low]);
  }

  function onGrid(x, y) {
    const u = left + ((right - left) * x) / width;
    const v = top + ((bottom - top) * y) / height;
    if (!pole) return [along(across, u), along(up, v)];
    const lon = Math.atan2(u, -pole * v) / DEGREE;
    const lat = pole * (90 - (2 * Math.atan(Math.hypot(u, v))) / DEGREE);
    return [along(across, across[0] + ((((lon - across[0]) % 360) + 360) % 360)), along(up, lat)];
  }

  const gridPlaces = Array.from({ length: width * height }, (_, pixel) =>
    onGrid((pixel % width) + 0.5, Math.floor(pixel / width) + 0.5),
  );

  // Bilinear among the corners that have values, so that the colours reach the coast.
  function interpolated(packed, first, column, row) {
    const [i, j] = [Math.min(Math.floor(column), across.length - 2), Math.min(Math.floor(row), up.length - 2)];
    let [sum, weights] = [0, 0];
    for (let corner = 0; corner < 4; corner++) {
      const value = valueIn(packed, first + (j + (corner >> 1)) * across.length + i + (corner & 1));
      const weight = (corner & 1 ? column - i : i + 1 - column) * (corner >> 1 ? row - j : j + 1 - row);
      if (!Number.isNaN(value)) [sum, weights] = [sum + weight * value, weights + weight];
    }
    return sum / weights;
  }

  function shaded(packed, colours, isHatched) {
    const image = new ImageData(width, height);
    const [low, high, first, layer] = [...packed.span, cell(0, 0), level()];
    gridPlaces.forEach(([column, row], pixel) => {
      if (Number.isNaN(column + row)) return;
      const nearest = first + Math.round(row) * across.length + Math.round(column);
      if (isSet(layer, "dry", nearest)) return image.data.set([...content.floor_colour, 255], 4 * pixel);
      const share = (interpolated(packed, first, column, row) - low) / (high - low);
      if (Number.isNaN(share)) return;
      const onStripe = isHatched && ((pixel % width) + Math.floor(pixel / width)) % 9 === 0;
      const isPale = onStripe && isSet(layer, "poor", nearest);
      image.data.set(colours[Math.round(255 * Math.min(Math.max(share, 0), 1))], 4 * pixel);
      image.data[4 * pixel + 3] = isPale ? 110 : 255;
    });
    const sheet = Object.assign(document.createElement("canvas"), { width, height });
    sheet.getContext("2d").putImageData(image, 0, 0);
    return sheet;
  }

  function cleared(canvas, canvasHeight) {
    Object.assign(canvas, { width: SHARPNESS * width, height: SHARPNESS * canvasHeight });
    canvas.style.maxWidth = `${Math.round(1.1 * width)}px`;
    const pen = canvas.getContext("2d");
    pen.scale(SHARPNESS, SHARPNESS);
    return Object.assign(pen, { font: "11px system-ui, sans-serif", lineJoin: "round" });
  }

  function stroke(pen, path, strokeStyle, lineWidth) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
  }

  function label(pen, text, [x, y], fillStyle) {
    const place = [Math.min(Math.max(x + 3, 3), width - pen.measureText(text).width - 3), Math.max(y - 4, 11)];
    Object.assign(pen, { strokeStyle: "#fffc", lineWidth: 2.5, fillStyle });
    pen.strokeText(text, ...place);
    pen.fillText(text, ...place);
  }

  const isNear = (fix) => !content.near || Math.abs(fixes.days[fix] - content.days[dateSlider.value]) <= content.near;

  function trackPath(isWanted) {
    const path = new Path2D();
    fixes.x.forEach((x, fix) => {
      if (!isWanted(fix)) return;
      if (fixes.joined[fix] && isWanted(fix - 1)) path.lineTo(x, fixes.y[fix]);
      else if (fixes.joined[fix + 1]) path.moveTo(x, fixes.y[fix]);
      else path.rect(x - 0.4, fixes.y[fix] - 0.4, 0.8, 0.8);
    });
    return path;
  }

  function drawMap(canvas, sheet, trackColour) {
    const pen = cleared(canvas, height);
    pen.drawImage(sheet, 0, 0);
    pen.save();
    if (pole) pen.clip(new Path2D(`M0 ${height / 2}a1 1 0 0 0 ${width} 0a1 1 0 0 0 ${-width} 0`));
    if (content.near) stroke(pen, trackPath(() => true), `${trackColour}5`, 0.5);
    stroke(pen, trackPath(isNear), trackColour, content.near ? 1.3 : 0.8);
    for (const path of content.land.map((outline) => new Path2D(outline))) {
      // Filled last, which hides the cut through Antarctica at the dateline.
      stroke(pen, path, "#4a463d", 1);
      Object.assign(pen, { fillStyle: "#d9d4c7" }).fill(path, "evenodd");
    }
    for (const line of content.graticule) stroke(pen, new Path2D(line.path), "#8888", 0.4);
    for (const path of content.regions.map((region) => new Path2D(region.path))) {
      stroke(pen, path, "#fff", 2.6);
      stroke(pen, path, "#14407a", 1.2);
    }
    pen.restore();
    for (const line of content.graticule) label(pen, line.name, line.at, "#222");
    for (const region of content.regions) label(pen, region.name, region.at, "#14407a");
  }

  function drawScale(canvas, packed, colours) {
    const [low, high] = packed.span;
    const pen = cleared(canvas, 34);
    const [start, length] = [18, width - 36];
    colours.forEach((colour, place) => {
      pen.fillStyle = `rgb(${colour})`;
      pen.fillRect(start + (length * place) / 256, 6, length / 256 + 0.6, 11);
    });
    Object.assign(pen, { fillStyle: "#222", textAlign: "center" });
    for (const tick of packed.ticks) {
      pen.fillText(packed.log ? short(Math.exp(tick)) : tick, start + (length * (tick - low)) / (high - low), 30);
    }
  }

  function draw() {
    const { name, units, colours } = variable();
    const { estimate, sd } = level();
    drawMap(maps[0], shaded(estimate, colours, true), "#fff");
    drawMap(maps[1], shaded(sd, content.sd_colours, false), "#000");
    drawScale(scales[0], estimate, colours);
    drawScale(scales[1], sd, content.sd_colours);
    [`Estimate of ${name}`, "Standard deviation"].forEach((words, panel) => {
      maps[panel].previousElementSibling.textContent = units ? `${words} (${units})` : words;
    });
    dateSlider.nextElementSibling.textContent = content.dates[dateSlider.value];
    depthSlider.nextElementSibling.textContent = content.depths[depthSlider.value];
    describe();
  }

  const short = (number) => Number(number.toPrecision(6));
  const angle = (degrees, sides) => `${short(Math.abs(degrees))}°${sides[Number(degrees >= 0)]}`;

  function valuesAt(column, row) {
    const place = content.geographic
      ? `${angle(((((across[column] + 180) % 360) + 360) % 360) - 180, "WE")}, ${angle(up[row], "SN")}`
      : `x ${short(across[column])}, y ${short(up[row])}`;
    const here = (packed) => inUnits(packed, valueIn(packed, cell(column, row)));
    const [estimate, sd] = [level().estimate, level().sd].map(here);
    if (isSet(level(), "dry", cell(column, row))) return `${place}: no water at this depth`;
    if (Number.isNaN(estimate)) return `${place}: no estimate`;
    const ends = level().lower && [level().lower, level().upper].map(here);
    const digits = Math.min(Math.max(1 - Math.floor(Math.log10(ends ? Math.min(sd, ends[0]) : sd)), 0), 12);
    const amount = (number) => `${number.toFixed(digits)} ${variable().units}`.trim();
    const caveat = isSet(level(), "poor", cell(column, row)) ? " (mostly trend)" : "";
    const interval = ends ? `, 95% interval ${ends[0].toFixed(digits)} to ${amount(ends[1])}` : "";
    return `${place}: ${amount(estimate)}, standard deviation ${amount(sd)}${interval}${caveat}`;
  }

  function fixNear(x, y) {
    let [nearest, least] = [null, REACH_OF_POINTER];
    fixes.x.forEach((other, fix) => {
      const distance = Math.hypot(other - x, fixes.y[fix] - y);
      if (distance < least) [nearest, least] = [fix, distance];
    });
    if (nearest === null) return "";
    const day = fixes.days?.[nearest];
    const when = content.dated ? new Date(864e5 * day).toISOString().slice(0, 10) : day && `time ${short(day)}`;
    return `\nTrack ${fixes.names[fixes.animal[nearest]]}${when ? `, ${when}` : ""}`;
  }

  function describe() {
    const [column, row] = pointer ? onGrid(...pointer).map(Math.round) : [NaN, NaN];
    readout.textContent = Number.isNaN(column + row)
      ? "Point at a map to read its values."
      : valuesAt(column, row) + fixNear(...pointer);
  }

  function point(event) {
    pointer = [(width * event.offsetX) / event.target.clientWidth, (height * event.offsetY) / event.target.clientHeight];
    describe();
  }

  for (const { name } of content.variables) variableList.add(new Option(name));
  variableList.parentElement.hidden = content.variables.length < 2;
  for (const [slider, steps] of [[dateSlider, content.dates], [depthSlider, content.depths]]) {
    slider.max = Math.max(steps.length - 1, 0);
    slider.hidden = steps.length < 2;
    slider.parentElement.hidden = !steps.length;
  }
  dateSlider.value = Math.floor(content.dates.length / 2);
  for (const control of [variableList, dateSlider, depthSlider]) control.addEventListener("input", draw);
  for (const map of maps) for (const kind of ["pointermove", "pointerdown"]) map.addEventListener(kind, point);
  document.querySelector(".panels").classList.toggle("wide", content.wide);
  document.getElementById("viewer").hidden = false;
  draw();
})();
