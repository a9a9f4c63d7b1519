// The slider over time, and the three maps that follow it.
const frames = map.frames, slider = $("slider");
const FRAME_MILLISECONDS = 125, LONGEST_LABEL = 60;

const fieldLabel = labelled(quantity.length > LONGEST_LABEL ? "the field" : quantity, map.units);
const fieldScale = scaleFor(await sample("estimate", map.grid), false);
const panels = {
  estimate: new Panel("Map", fieldLabel, fieldScale),
  sd: new Panel("Its error", labelled("standard deviation", map.units), scaleFor(await sample("sd", map.grid), true)),
  obs: new Panel("Observations", fieldLabel, fieldScale),
};
const usualSpeed = Number(Math.max(quantile((await sample("ugos", map.arrows)).map(Math.abs).sort(), 0.95), 0.01)
  .toPrecision(1));
const shown = {frame: null, fields: {}, pointer: null};
let player = null;

function kindOf(frame) {
  if (frame.forecast > 0) return "forecast";
  return frame.final ? "final" : "mapped";
}

function statusOf(frame) {
  if (frame.forecast > 0) return `forecast, ${counted(Number(frame.forecast.toPrecision(3)), "day")} ahead`;
  if (frame.final === undefined) return "";
  return frame.final ? "final" : "provisional";
}

// The slider counts steps, of which the page may hold only some.
const frameAt = step => frames.reduce((a, b) => Math.abs(b.step - step) < Math.abs(a.step - step) ? b : a);
const current = () => frameAt(slider.valueAsNumber);

function showValues() {
  const {pointer, fields} = shown;
  const column = pointer && columnAt(pointer.across), row = pointer && rowAt(pointer.up);
  for (const [name, panel] of Object.entries(panels)) {
    panel.cursor.hidden = !pointer;
    panel.readout.textContent = "";
    if (!pointer) continue;
    const [x, y] = [(map.grid.x[column] + map.grid.x[column + 1]) / 2, (map.grid.y[row] + map.grid.y[row + 1]) / 2];
    const value = fields[name][row * (map.grid.x.length - 1) + column];
    const text = Number.isNaN(value) ? "none" : withUnits(number(value, 9), map.units);
    panel.readout.textContent = name === "estimate" ? `${point(x, y)}: ${text}` : text;
    Object.assign(panel.cursor.style, {left: `${100 * across(x)}%`, top: `${100 * (1 - up(y))}%`});
  }
}

async function show() {
  const frame = current();
  const [estimate, sd, obs, u, v] = await Promise.all([
    ...Object.keys(panels).map(name => unpack(frame[name], map.grid)),
    unpack(frame.ugos, map.arrows), unpack(frame.vgos, map.arrows)]);
  if (frame !== current()) return;
  Object.assign(shown, {frame, fields: {estimate, sd, obs}});
  for (const [name, panel] of Object.entries(panels)) panel.draw(shown.fields[name]);
  panels.estimate.drawArrows(u, v, usualSpeed);
  panels.estimate.element.querySelector("h3").textContent = frame.forecast > 0 ? "Forecast" : "Map";
  panels.obs.element.querySelector("h3").textContent = counted(frame.observed, "observation");
  $("date").textContent = dateOf(frame.date);
  Object.assign($("status"), {textContent: statusOf(frame), className: kindOf(frame)});
  slider.ariaValueText = `${dateOf(frame.date)} ${statusOf(frame)}`;
  showValues();
}

function moveBy(count) {
  slider.value = frames[Math.max(0, Math.min(frames.indexOf(current()) + count, frames.length - 1))].step;
  return show();
}

function togglePlay() {
  const advance = () => moveBy(current() === frames.at(-1) ? -frames.length : 1);
  const whenDrawn = () => shown.frame === current() && advance();
  player = player ? clearInterval(player) : setInterval(whenDrawn, FRAME_MILLISECONDS);
  $("play").textContent = player ? "Pause" : "Play";
}

// Under the slider, a bar for each frame tells how many observations it has; a forecast's is whole.
function drawStrip() {
  const strip = $("strip"), pen = strip.getContext("2d"), colours = getComputedStyle(strip);
  const width = strip.width = strip.clientWidth * devicePixelRatio, height = strip.height = 32 * devicePixelRatio;
  const most = Math.max(1, ...frames.map(frame => frame.observed));
  const edge = (a, b) => Math.round(width * (a.step + b.step) / 2 / (map.steps - 1));
  frames.forEach((frame, i) => {
    const left = edge(frames[i - 1] ?? frame, frame), right = edge(frame, frames[i + 1] ?? frame);
    const bar = height * (frame.forecast > 0 ? 1 : 0.12 + 0.88 * frame.observed / most);
    pen.fillStyle = colours.getPropertyValue(`--${kindOf(frame)}`);
    pen.fillRect(left, height - bar, right - left - (right - left > 5), bar);
  });
}

function captionOf() {
  let flow = "geostrophic currents";
  if (map.currents.includes("absolute")) flow = "absolute geostrophic currents, with the mean flow";
  if (map.currents.includes("anomaly")) flow = "anomalies of the geostrophic currents, without the mean flow";
  const block = map.grid.block;
  return [
    frames[0].ugos && `Arrows show ${flow}; one of ${usualSpeed} m/s reaches the next.`,
    map.currents && !frames[0].ugos && `The file also holds ${flow}.`,
    sea.some(share => share < 0.5) && "Land is dark grey.",
    !map.geographic && map.lengths && `The axes are in ${inMetres ? "km" : map.lengths}.`,
    "Point at a map for its values, which are rounded.",
    frames.length > 1 && "The slider's bars count the observations. The arrow keys step, and the space bar plays.",
    block > 1 && `A pixel ${map.modulo ? "stands for" : "is the mean of"} ${block} by ${block} cells.`,
    frames.length < map.steps && `The page holds ${frames.length} of the ${map.steps} steps.`,
  ].filter(Boolean).join(" ");
}

for (const panel of Object.values(panels)) {
  panel.plot.append(panel.cursor = make("div", {className: "cursor", hidden: true}));
  panel.canvas.onpointerdown = panel.canvas.onpointermove = event => {
    const box = panel.canvas.getBoundingClientRect();
    shown.pointer = {across: (event.clientX - box.left) / box.width, up: (box.bottom - event.clientY) / box.height};
    if (shown.frame) showValues();
  };
  $("panels").append(panel.element);
}
$("panels").classList.toggle("wide", aspect < 0.55);
$("caption").textContent = captionOf();

const KINDS = {final: "final", mapped: frames[0].final === undefined ? "" : "provisional", forecast: "forecast"};
const legend = Object.entries(KINDS).filter(([kind, text]) => text && frames.some(frame => kindOf(frame) === kind))
  .map(([kind, text]) => make("span", {className: kind}, ` ■\u00a0${text} `));
$("ends").append(...[[dateOf(frames[0].date)], legend, [dateOf(frames.at(-1).date)]].map(parts => make("span", {}, ...parts)));
$("play").hidden = $("timeline").hidden = frames.length < 2;
$("play").onclick = togglePlay;
slider.max = map.steps - 1;
slider.value = (frames.findLast(frame => !(frame.forecast > 0)) ?? frames[0]).step;
slider.oninput = show;

// The keys work from anywhere, but that a control keeps its own space bar.
addEventListener("keydown", event => {
  const move = {ArrowLeft: -1, ArrowRight: 1}[event.key];
  const plays = event.key === " " && !event.target.matches("button, summary");
  if (event.altKey || event.ctrlKey || event.metaKey || !(move || plays)) return;
  event.preventDefault();
  if (plays) togglePlay();
  else moveBy(move * (event.shiftKey ? 10 : 1));
});
new ResizeObserver(() => {
  drawStrip();
  show();
}).observe($("panels"));
