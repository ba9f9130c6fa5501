// Keeps the view, and sets every control and drawing from it. Names reach the page only as text, never as markup.
const [variableList, dateSlider, depthSlider, placeForm, firstBox, secondBox, refusal, readout, pointer, about] =
  "variable date depth place first second refusal readout pointer about".split(" ").map((id) => document.getElementById(id));
const layerButtons = [...document.querySelectorAll("#layers input")];
const { digest } = document.getElementById("content").dataset;
const LONG_STEP = 10; // cells, with Shift

// A browser's own memory of the controls is turned off, since it would restore them and not the map.
const chosen =
  history.state?.digest === digest
    ? history.state
    : { digest, variable: 0, layer: "estimate", date: content.opening, depth: 0, place: null };

function remember() {
  try {
    history.replaceState(chosen, "");
  } catch {
    // Some previews have no history, and Safari limits how often it is written.
  }
}

// What is chosen, as far as the page holds it.
function currentView() {
  const layer = levelOf(chosen).colours[chosen.layer] ? chosen.layer : "estimate";
  return { ...chosen, layer, date: layer === "effect" ? content.opening : chosen.date };
}

function readingInWords(view, place) {
  const { estimate, sd, anomaly, effect, lower, upper, text, ...cell } = reading(view, place);
  const { units } = content.variables[view.variable];
  const amount = (words) => `${words} ${units}`.trim();
  const signed = (words) => amount(Number(words) > 0 ? `+${words}` : words);
  const where = listed(placeInWords(cell.place), content.dates[view.date].label, depthInWords(view.depth));
  if (cell.isDry) return `${where}: no water at this depth.`;
  if (Number.isNaN(view.layer === "effect" ? effect : estimate)) return `${where}: no estimate.`;
  if (view.layer === "effect") {
    const digits = clamped(2 - Math.floor(Math.log10(levelOf(view).colours.effect.span[1])), 0, 12);
    return `${where}: the preference moved the estimate by ${signed(effect.toFixed(digits))}.`;
  }
  const value = view.layer === "anomaly" ? `anomaly ${signed(text(anomaly))}, estimate ` : "";
  const spread = `standard deviation ${amount(text(sd))}, 95% interval ${text(lower)} to ${amount(text(upper))}`;
  return `${where}: ${value}${amount(text(estimate))}, ${spread}${cell.isPoor ? " (mostly trend)" : ""}.`;
}

function aboutInWords(view) {
  const { grid } = sheetOf(view);
  const stride = Math.round((grid.up[1] - grid.up[0]) / (mainGrid.up[1] - mainGrid.up[0]));
  const main = content.dates[content.opening].label;
  const cells = stride > 1 ? `, with one cell in ${stride} each way` : "";
  if (view.layer === "effect") {
    if (levelOf(view).colours.effect.is_flat) return "No preference changed this map, so the effect is zero everywhere.";
    const when = content.dates.length > 1 ? `It is for ${main} only` : "It is for the main map";
    return `The estimate, less what it would be if the preference were ignored. ${when}${cells}.`;
  }
  const layer = view.layer === "anomaly" ? "The estimate, less the atlas's usual value. " : "";
  if (content.dates.every(({ run }) => run === 0)) return layer;
  return layer + (grid === mainGrid ? "This is the main map." : `A further date${cells}. The main map is for ${main}.`);
}

function showPlace() {
  const view = currentView();
  readout.textContent = view.place
    ? readingInWords(view, view.place)
    : "Choose a place: click or tap a map, use the arrow keys on it, or type coordinates.";
  markPlace(view.place);
  drawCharts(view);
  remember();
}

function show() {
  const view = currentView();
  variableList.selectedIndex = view.variable;
  for (const button of layerButtons) {
    button.checked = button.value === view.layer;
    button.parentElement.hidden = !levelOf(view).colours[button.value];
  }
  document.getElementById("layers").hidden = layerButtons.filter((button) => !button.parentElement.hidden).length < 2;
  for (const [slider, step, words] of [
    [dateSlider, view.date, content.dates[view.date].label],
    [depthSlider, view.depth, depthInWords(view.depth)],
  ]) {
    slider.value = step;
    slider.setAttribute("aria-valuetext", words);
    slider.nextElementSibling.textContent = words;
    slider.parentElement.hidden = !words;
  }
  dateSlider.disabled = view.layer === "effect";
  about.textContent = aboutInWords(view);
  pointer.textContent = "";
  drawMaps(view);
  showPlace();
}

function fillBoxes() {
  [firstBox.value, secondBox.value] = chosen.place ? coordinatesInWords(chosen.place) : ["", ""];
  refusal.textContent = "";
}

function choose(place) {
  if (!place) return;
  chosen.place = placeOf(mainGrid, nearestCell(mainGrid, place));
  fillBoxes();
  showPlace();
}

function pixelUnder(event) {
  const box = event.currentTarget.getBoundingClientRect();
  return [(width * (event.clientX - box.left)) / box.width, (height * (event.clientY - box.top)) / box.height];
}

// A finger is not hovering, so it learns only of the fix that it touches.
function point(event) {
  const [view, pixel] = [currentView(), pixelUnder(event)];
  const place = placeAt(pixel);
  const value = place && event.pointerType !== "touch" ? `Under the pointer: ${readingInWords(view, place)} ` : "";
  pointer.textContent = value + fixInWords(view, pixel);
}

function step(event) {
  const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1], Enter: [0, 0], " ": [0, 0] }[event.key];
  if (!move || event.altKey || event.metaKey || event.ctrlKey) return;
  event.preventDefault();
  const { grid } = sheetOf(currentView());
  const axes = [grid.across, grid.up];
  if (!chosen.place) return choose(axes.map((axis) => axis[axis.length >> 1]));
  const goesRound = content.geographic && grid.across.at(-1) - grid.across[0] > 360 - 1e-6;
  const cell = nearestCell(grid, chosen.place).map((index, axis) => {
    const [next, last] = [index + move[axis] * (event.shiftKey ? LONG_STEP : 1), axes[axis].length - 1];
    return goesRound && axis === 0 ? (next + last) % last : clamped(next, 0, last);
  });
  choose(placeOf(grid, cell));
}

// Like "-49.5", "49,5 S" or "49.5°S". `sides` are the letters for below and above zero.
function typedNumber(text, sides) {
  const [, number, side] = text.trim().replace("−", "-").replace(",", ".").toUpperCase().match(/^(.*?[\d.])\s*°?\s*([A-Z]?)$/) ?? [];
  if (!side) return Number(number);
  return content.geographic && sides.includes(side) && number >= 0 ? number * (side === sides[0] ? -1 : 1) : NaN;
}

function chooseTyped(event) {
  event.preventDefault();
  const typed = [typedNumber(firstBox.value, "WE"), typedNumber(secondBox.value, "SN")];
  const corners = [0, -1].map((end) => placeInWords([mainGrid.across.at(end), mainGrid.up.at(end)]));
  if (!typed.every(Number.isFinite)) refusal.textContent = `Give two numbers, like ${coordinatesInWords(placeOf(mainGrid, [1, 1])).join(" and ")}.`;
  else if (!onMap(typed)) refusal.textContent = `That is beyond the map, which runs from ${corners.join(" to ")}.`;
  else choose(onMap(typed));
}

// Not every way of setting a control sends both events.
function onInput(control, name, value) {
  for (const kind of ["input", "change"]) {
    control.addEventListener(kind, () => {
      if (chosen[name] === value()) return;
      chosen[name] = value();
      show();
    });
  }
}

for (const { name } of content.variables) variableList.add(new Option(name));
variableList.parentElement.hidden = content.variables.length < 2;
onInput(variableList, "variable", () => variableList.selectedIndex);
for (const button of layerButtons) onInput(button, "layer", () => button.value);
for (const [slider, steps] of [[dateSlider, content.dates], [depthSlider, content.depths]]) {
  slider.max = Math.max(steps.length - 1, 0);
  slider.hidden = steps.length < 2;
  onInput(slider, slider.id, () => slider.valueAsNumber);
}
for (const map of document.querySelectorAll(".map")) {
  map.tabIndex = 0;
  map.setAttribute("role", "application");
  map.setAttribute("aria-roledescription", "map");
  map.addEventListener("click", (event) => choose(placeAt(pixelUnder(event))));
  map.addEventListener("keydown", step);
  for (const kind of ["pointermove", "pointerdown"]) map.addEventListener(kind, point);
}
placeForm.addEventListener("submit", chooseTyped);
document.querySelector(".controls").addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", remember);
addEventListener("pageshow", fillBoxes);
for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
show();
