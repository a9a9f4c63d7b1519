// From the packed fields to maps, with their axes and colour bars.

// Those of plot; one that closes on itself, for a direction; and one that can be written on.
const PALETTES = {
  sequential: [0x3a0f5c, 0x41408a, 0x30698f, 0x22908c, 0x3bb777, 0x90d44a, 0xf8e630],
  diverging: [0x12356e, 0x2f77b8, 0x9cc7e2, 0xf4f1ec, 0xf2ae8c, 0xc9493c, 0x6e0c20],
  magnitude: [0x0a0820, 0x36125f, 0x7a2180, 0xbb3a76, 0xee645c, 0xfcae78, 0xfbf4b6],
  circular: [0xc9493c, 0xd9b23a, 0x4ba85a, 0x2fa8b8, 0x4a62c4, 0xa850b0, 0xc9493c],
  pale: [0xfffbe8, 0xfde9a8, 0xf9c36f, 0xf0925a],
};
const LAND = [0x9d, 0x98, 0x8c], GAP = [0xd0, 0xd2, 0xd6];
const CLIPPED = 0.003; // this share of the values may lie beyond each end of a scale

// The values of a picture, from the bottom row up, with NaN for those that are missing (tools/spdevar/picture.h).
async function unpack(picture, grid) {
  const width = grid.x.length - 1, whole = new Float64Array(width * (grid.y.length - 1)).fill(NaN);
  if (!picture) return whole;
  const packed = new Blob([Uint8Array.from(atob(picture.data), letter => letter.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  for (let i = 0, at = 0, last = 0; i < whole.length; i++) {
    let code = 0, weight = 1;
    do {
      code += weight * (bytes[at] & 127);
      weight *= 128;
    } while (bytes[at++] > 127);
    if (code === 0) continue;
    const guess = i % width && i > width ? whole[i - 1] + whole[i - width] - whole[i - width - 1] : NaN;
    whole[i] = last = (Number.isNaN(guess) ? last : guess) + (code % 2 ? (code - 1) / 2 : -code / 2);
  }
  return whole.map(multiple => multiple * picture.step);
}

// The values of a variable in a dozen frames, in order.
async function sample(name, grid) {
  const every = Math.ceil(map.frames.length / 12), values = [];
  const frames = map.frames.filter((_, i) => (map.frames.length - 1 - i) % every === 0);
  for (const field of await Promise.all(frames.map(frame => unpack(frame[name], grid))))
    for (let i = 0; i < field.length; i += field.length > 5000 ? 7 : 1)
      if (!Number.isNaN(field[i])) values.push(field[i]);
  return Float64Array.from(values.length ? values : [0]).sort();
}

const quantile = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];

class Scale {
  constructor(palette, low, high, logarithmic = false) {
    const margin = high > low ? 0 : Math.abs(low) / 1000 || 1, stops = PALETTES[palette];
    Object.assign(this, {low: low - margin, high: high + margin, logarithmic});
    this.colours = Array.from({length: 256}, (_, shade) => {
      const at = shade / 255 * (stops.length - 1), stop = Math.min(Math.floor(at), stops.length - 2);
      return [16, 8, 0].map(shift => Math.round(
        (stops[stop] >> shift & 255) * (stop + 1 - at) + (stops[stop + 1] >> shift & 255) * (at - stop)));
    });
  }

  share(value) {
    if (this.logarithmic) return Math.log(Math.max(value, this.low) / this.low) / Math.log(this.high / this.low);
    return (value - this.low) / (this.high - this.low);
  }

  colour(value) {
    return this.colours[Math.round(255 * Math.max(0, Math.min(this.share(value), 1)))];
  }

  ticks() {
    if (!this.logarithmic) return ticks(this.low, this.high, 6);
    const low = Math.log10(this.low), high = Math.log10(this.high), factors = high - low > 3 ? [1] : [1, 3];
    const powers = ticks(Math.floor(low), Math.ceil(high), Math.min(Math.ceil(high) - Math.floor(low), 6));
    return powers.flatMap(power => factors.map(factor => factor * 10 ** power))
      .filter(value => value >= this.low && value <= this.high);
  }
}

// One scale serves all steps, so that a change of colour is a change of value.
function scaleFor(sorted, isSize) {
  const low = quantile(sorted, CLIPPED), high = quantile(sorted, 1 - CLIPPED), reach = Math.max(-low, high);
  if (facts.transform === "log" && low > 0 && high > 10 * low)
    return new Scale(isSize ? "magnitude" : "sequential", low, high, true);
  if (isSize) return new Scale("magnitude", 0, high);
  if (map.modulo) {
    const turn = Number(map.modulo), start = low < 0 ? -turn / 2 : 0;
    return new Scale("circular", start, start + turn);
  }
  if (Math.min(-low, high) > 0.2 * reach) return new Scale("diverging", -reach, reach);
  return new Scale("sequential", low, high);
}

// Where a coordinate lies across and up the map, from 0 to 1; and back to a column or a row.
const [west, east, south, north] = [map.grid.x[0], map.grid.x.at(-1), map.grid.y[0], map.grid.y.at(-1)];
const across = x => (x - west) / (east - west), up = y => (y - south) / (north - south);
const columnAt = share => Math.max(map.grid.x.slice(0, -1).findLastIndex(x => across(x) <= share), 0);
const rowAt = share => Math.max(map.grid.y.slice(0, -1).findLastIndex(y => up(y) <= share), 0);

// A kilometre is as long each way at the middle, unless the map would be a sliver.
const squeeze = map.geographic ? Math.cos((south + north) * Math.PI / 360) : 1;
const aspect = Math.max(0.2, Math.min((north - south) / ((east - west) * squeeze), 1.6));
const sea = await unpack(map.mask, map.grid);

function tick(axis, share, text) {
  const mark = make("span", {className: `tick ${axis}`}, text);
  mark.style[axis === "x" ? "left" : "bottom"] = `${100 * share}%`;
  return mark;
}

class Panel {
  constructor(heading, label, scale) {
    const factors = map.geographic && east - west > 60 ? [1, 2, 3, 6, 9, 10] : undefined;
    this.scale = scale;
    this.canvas = make("canvas", {role: "img", ariaLabel: heading});
    this.plot = make("div", {className: "plot", style: `aspect-ratio: ${1 / aspect}`}, this.canvas,
      ...ticks(west, east, 5, factors).map(x => tick("x", across(x), place(x, "WE"))),
      ...ticks(south, north, Math.max(3, 7 * Math.min(aspect, 1)), factors).map(y => tick("y", up(y), place(y, "SN"))));
    const colours = scale.colours.filter((_, shade) => shade % 15 === 0).map(colour => `rgb(${colour})`);
    const bar = make("div", {className: "bar", style: `background: linear-gradient(to right, ${colours})`},
      ...scale.ticks().map(value => tick("x", scale.share(value), number(value, 7))));
    this.readout = make("output", {});
    this.label = make("div", {className: "label"}, label);
    this.element = make("figure", {}, make("figcaption", {}, make("h3", {}, heading), this.readout),
      this.plot, bar, this.label);
  }

  // Runs of pixels that show the same cell, as [cell, first pixel, end], along one side of the canvas.
  static runs(pixels, cellAt) {
    const runs = [];
    for (let i = 0; i < pixels; i++) {
      const cell = cellAt((i + 0.5) / pixels);
      if (runs.at(-1)?.[0] === cell) runs.at(-1)[2]++;
      else runs.push([cell, i, i + 1]);
    }
    return runs;
  }

  fitCanvas() {
    const width = Math.max(Math.round(this.plot.clientWidth * devicePixelRatio), 16);
    if (width === this.image?.width) return;
    const height = Math.round(width * aspect);
    Object.assign(this.canvas, {width, height});
    this.image = new ImageData(width, height);
    this.columns = Panel.runs(width, columnAt);
    this.rows = Panel.runs(height, share => rowAt(1 - share));
  }

  draw(values) {
    this.fitCanvas();
    const {width, data} = this.image, cells = map.grid.x.length - 1;
    for (const [row, top, bottom] of this.rows) {
      for (const [column, left, right] of this.columns) {
        const value = values[row * cells + column];
        let colour = Number.isFinite(value) ? this.scale.colour(value) : GAP;
        if (sea[row * cells + column] < 0.5) colour = LAND;
        for (let at = 4 * (top * width + left); at < 4 * (top * width + right); at += 4) {
          data.set(colour, at);
          data[at + 3] = 255;
        }
      }
      for (let y = top + 1; y < bottom; y++) data.copyWithin(4 * y * width, 4 * top * width, 4 * (top + 1) * width);
    }
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
  }

  // An arrow of `speed` is as long as the distance between two.
  drawArrows(eastward, northward, speed) {
    const {x, y} = map.arrows, columns = x.length - 1, {width, height} = this.canvas, path = new Path2D();
    const spacing = Math.min(Math.sqrt(width * height / eastward.length), width / 12);
    eastward.forEach((u, i) => {
      const v = northward[i], column = i % columns, row = Math.floor(i / columns);
      const length = spacing * Math.min(Math.hypot(u, v) / speed, 2), head = Math.min(0.4 * length, spacing / 4);
      const right = across((x[column] + x[column + 1]) / 2), above = up((y[row] + y[row + 1]) / 2);
      if (!(length > spacing / 10) || sea[rowAt(above) * (map.grid.x.length - 1) + columnAt(right)] < 0.5) return;
      const arrow = new Path2D(`M${-length / 2} 0H${length / 2}l${-head} ${head / 2}m0 ${-head}l${head} ${head / 2}`);
      path.addPath(arrow, new DOMMatrix().translate(width * right, height * (1 - above)).rotateFromVector(u, -v));
    });
    const pen = this.canvas.getContext("2d");
    for (const [strokeStyle, thickness] of [["#fff6", 2.2], ["#111", 0.9]])
      Object.assign(pen, {strokeStyle, lineWidth: thickness * devicePixelRatio, lineCap: "round"}).stroke(path);
  }
}
