// The facts that spdevar has put in the page, and how they are worded. Text from them enters the page through
// `make` and textContent alone, and so never as markup.
const facts = JSON.parse(document.getElementById("facts").textContent);
const map = facts.map;
const $ = id => document.getElementById(id);

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = share => share === null ? "–" : `${number(Math.round(100 * share))} %`;
const withUnits = (text, units) => units && units !== "1" ? `${text} ${plainUnits(units)}` : text;
const labelled = (text, units) => units && units !== "1" ? `${text} (${plainUnits(units)})` : text;

function number(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return (size >= 1e6 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded)).replace("-", "−");
}

function plainUnits(units) {
  if (/^(deg(rees?)?[ _]?C(elsius)?|celsius)$/i.test(units)) return "°C";
  const raised = {"-": "⁻", 1: "¹", 2: "²", 3: "³"};
  return units.replace(/(?<=\b[a-z]{1,3})-?[123](?=[ )]|$)/g, power => [...power].map(sign => raised[sign]).join(""));
}

// A wide plane that is measured in metres is shown in kilometres.
const inMetres = /^(m|met(er|re)s?)$/.test(map.lengths) && map.grid.x.at(-1) - map.grid.x[0] > 5000;

// `sides` is "WE" or "SN".
function place(value, sides) {
  if (!map.geographic) return number(inMetres ? value / 1000 : value, 7);
  const angle = value - 360 * Math.round(value / 360), size = Math.abs(angle);
  return `${number(size, 7)}°${size > 1e-9 && size < 180 ? sides[Number(angle > 0)] : ""}`;
}

const point = (x, y) => `${place(x, "WE")}${map.geographic ? "" : ","} ${place(y, "SN")}`;

function dateOf(text) {
  if (map.calendar === "none") return `t = ${text}`;
  const [day, clock = "00:00"] = text.split("T");
  return map.interval > 0.999 ? day : `${day} ${clock.slice(0, 5)}`;
}

// About so many round values from low to high.
function ticks(low, high, count, factors = [1, 2, 5, 10]) {
  const least = (high - low) / count, power = 10 ** Math.floor(Math.log10(least));
  const step = power * factors.find(factor => factor * power >= least), values = [];
  for (let k = Math.ceil(low / step); k * step <= high && values.length <= count; k++) values.push(k * step);
  return values;
}

const quantity = map.height || map.name || "the field";
