// The heading, and all that stands below the maps.
const LEAST_VALUES = 30; // that make a score worth showing
const {scores, forecasts} = facts;
const messages = [...new Set(facts.messages.filter(Boolean).map(line => line.trimEnd()))];
const warnings = messages.filter(line => /\bwarning: /.test(line));
const earlier = facts.earlier.split("\n").filter(line => line && !warnings.includes(line));

const paragraph = (text, className = "") => make("p", {className}, text);
const listing = lines => make("pre", {}, ...lines.map(line => make("div", {}, line)));

function table(headings, rows, className = "figures") {
  const line = (tag, cells) => make("tr", {}, ...cells.map(cell => make(tag, {}, ...[cell].flat())));
  return make("div", {className: "scroll"},
    make("table", {className}, line("th", headings), ...rows.map(row => line("td", row))));
}

function gauge(text, background) {
  return [make("span", {className: "number"}, text), make("span", {className: "gauge", style: `background: ${background}`})];
}

const band = (colour, from, to) => `linear-gradient(to right, #0000 ${from}%, var(--${colour}) 0 ${to}%, #0000 0)`;
const sizeGauge = (size, most) => gauge(number(size), band("mapped", 0, 100 * size / most));

// From 70 to 100 %, with the shares that are fair in green.
function coverageGauge(share) {
  if (share === null) return percent(share);
  const at = value => Math.max(3, Math.min((value - 0.7) / 0.003, 97)), fair = share >= 0.845 && share < 0.955;
  return gauge(percent(share), [band(fair ? "ink" : "forecast", at(share) - 3, at(share) + 3),
                                band("good", at(0.85), at(0.95)), "var(--card)"]);
}

const groupsBy = key => (scores[`by_${key}`] ?? []).filter(group => group.values >= LEAST_VALUES);

function scoreTable(key, heading, column, nameOf = name => name) {
  const groups = groupsBy(key), most = Math.max(...groups.map(group => group.rmse));
  return groups.length > 0 && make("div", {}, make("h3", {}, heading), table(
    [column, "values", labelled("error", scores.units), "inside the 90\u00a0% interval"],
    groups.map(group => [nameOf(group[key]), group.values.toLocaleString("en"), sizeGauge(group.rmse, most),
                         coverageGauge(group.coverage90)])));
}

function squareName(name) {
  const [w, e, s, n] = name.split(",").map(Number);
  return point(Number(((w + e) / 2).toFixed(2)), Number(((s + n) / 2).toFixed(2)));
}

function scoreMap() {
  const groups = groupsBy("square");
  if (groups.length < 2) return null;
  const scale = new Scale("pale", 0, Math.max(...groups.map(group => group.rmse)));
  const panel = new Panel("The error by place", labelled("error", scores.units), scale);
  const values = new Float64Array(sea.length).fill(NaN), {x, y} = map.grid;
  const within = (edges, low, high) => [...edges.keys()].filter(i => edges[i] + edges[i + 1] >= 2 * low &&
                                                                    edges[i] + edges[i + 1] <= 2 * high);
  for (const group of groups) {
    const [w, e, s, n] = group.square.split(",").map(Number);
    const columns = within(x, w, e), rows = within(y, s, n);
    for (const row of rows) for (const column of columns) values[row * (x.length - 1) + column] = group.rmse;
    const [left, right] = [across(x[columns[0]]), across(x[columns.at(-1) + 1])];
    const [bottom, top] = [up(y[rows[0]]), up(y[rows.at(-1) + 1])];
    const text = `${number(group.rmse, 2)}\n${percent(group.coverage90)}`;
    const style = `inset: ${[1 - top, 1 - right, bottom, left].map(share => `${100 * share}%`).join(" ")}`;
    panel.plot.append(make("div", {className: "square", style, title: text}, groups.length <= 25 ? text : ""));
  }
  new ResizeObserver(() => panel.draw(values)).observe(panel.plot);
  panel.element.style.maxWidth = `${Math.round(26 / Math.max(aspect, 0.6))}rem`;
  return panel.element;
}

function fillHeader() {
  const period = [...new Set([frames[0], frames.at(-1)].map(frame => dateOf(frame.date)))].join(" to ");
  const headline = (section, figure, text, className = "") =>
    $("headlines").append(make("a", {href: `#${section}`, className}, make("b", {}, figure), text));
  document.title = $("title").textContent = facts.title || facts.output;
  $("subtitle").textContent = `${capital(labelled(quantity, map.units))}, ${period}, ` +
    `on ${map.columns} by ${map.rows} cells, from ${counted(map.observed, "observation")}`;
  if (scores) headline("scores", withUnits(number(scores.rmse), scores.units), "error at withheld observations");
  if (scores) headline("scores", percent(scores.coverage90), "of them inside the 90\u00a0% interval");
  if (forecasts?.gain != null) headline("forecasts", percent(forecasts.gain), "gain of forecasts over persistence");
  headline("dropped", map.dropped.count.toLocaleString("en"), "dropped as wild");
  const count = warnings.length + earlier.length;
  headline("warnings", String(count), count === 1 ? "warning" : "warnings", count ? "warning" : "");
  $("footer").textContent = `Made by spdevar ${facts.version}. The values themselves are in ${facts.output}.`;
}

function fillWarnings() {
  const section = $("warnings"), others = messages.filter(line => !warnings.includes(line));
  const list = lines => make("div", {className: "scroll"},
    ...lines.map(line => paragraph(line.replace(/\bwarning: /, ""), "warning")));
  if (warnings.length + earlier.length === 0) section.append(paragraph("No stage gave one."));
  section.append(list(warnings));
  if (earlier.length > 0) section.append(paragraph("From the earlier runs whose days the map keeps:"), list(earlier));
  section.append(make("details", {}, make("summary", {}, "What else the stages said"), listing(others)));
}

function fillScores() {
  $("scores").append(paragraph(`${capital(facts.summary).replaceAll(" %", "\u00a0%")}.`));
  if (!scores) return;
  const transformed = facts.transform ? ` The scores are those of the field after its transform, ${facts.transform}.` : "";
  $("scores").append(
    paragraph("These are the scores of a trial map that did not see them; the map itself uses every observation. " +
              `Green marks 85 to 95\u00a0%, and a group of under ${LEAST_VALUES} values is left out.${transformed}`, "aside"),
    make("div", {className: "columns"}, ...[
      scoreTable("month", "By month", "month"),
      scoreTable("gap", "By the distance to an observation", "cells or steps", name => name.replace(/\.\.$/, " or more").replace("..", " to ")),
      scoreMap(), scoreTable("square", "By place", "around", squareName)].filter(Boolean)));
}

function fillForecasts() {
  $("forecasts").hidden = !forecasts;
  if (!forecasts) return;
  const leads = (forecasts.by_lead ?? []).filter(lead => lead.values > 0), units = scores?.units ?? map.units;
  if (leads.length === 0) {
    $("forecasts").append(paragraph("The series is too short for past forecasts to be scored."));
    return;
  }
  const most = Math.max(...leads.flatMap(lead => [lead.rmse, lead.versus_rmse]));
  const row = (name, s) => [
    name, s.values.toLocaleString("en"), sizeGauge(s.rmse, most), sizeGauge(s.versus_rmse, most),
    percent(s.gain) + (s.gain_low === null ? "" : ` (${percent(s.gain_low)} to ${percent(s.gain_high)})`), coverageGauge(s.coverage90)];
  $("forecasts").append(
    paragraph(`${capital(counted(forecasts.issues, "forecast"))} from ${dateOf(forecasts.first)} to ${dateOf(forecasts.last)} ` +
              "used only what was known then, and are scored on the observations that came later. " +
              "Persistence keeps the last map as it was."),
    table(["days ahead", "values", labelled("error", units), "that of persistence", "gain, and its 90\u00a0% interval", "inside the 90\u00a0% interval"],
      [...leads.map(lead => row(number(lead.lead), lead)), row("all", forecasts)]));
}

function fillDropped() {
  const {count, cells} = map.dropped, section = $("dropped");
  section.append(...messages.filter(line => /^(transform:|nc-import:.*; dropped )/.test(line)).map(line => paragraph(line)));
  if (count === 0) {
    section.append(paragraph(facts.guarded ? "The guard found no wild value." : "The guard was off."));
    return;
  }
  section.append(
    paragraph(`The guard dropped ${count.toLocaleString("en")} of the ${counted(map.observed, "observation")} as wild; ` +
              "--no-guard keeps them. The map's variable “dropped” holds them all. These cells had the most:"),
    table(["place", "values", labelled("the first", map.units), "its time"],
      cells.map(cell => [point(cell.x, cell.y), cell.count, cell.value, dateOf(cell.date)])));
}

fillHeader();
fillWarnings();
fillScores();
fillForecasts();
fillDropped();
$("choices").append(table(["what", "how", "to override"],
  facts.choices.filter(Boolean).map(([subject, text, option]) => [subject, text, option.split(", ").map(name => make("code", {}, name))]), ""));
$("pipe").append(paragraph("These commands do the same job."), listing(facts.pipe.filter(Boolean)));
