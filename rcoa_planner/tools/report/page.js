"use strict";
// Names come from bags, so they only ever go into textContent or onto a canvas.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const frames = run.frames;
const end = frames.length ? Math.max(frames.at(-1).t, 1e-3) : 1;
const MODES = { IDLE: "#8b949e", TRACKING: "#3fb950", AVOIDING: "#58a6ff", YIELDING: "#d29922", STOPPING: "#f85149", ARRIVED: "#bc8cff" };
const SIDES = [["no side chosen", "#8b949e"], ["pass left of it", "#39c5cf"], ["pass right of it", "#f0883e"], ["wait behind it", "#f85149"]];
const RETURNS = ["laser returns", "#f778ba"];
const LAYERS = { unknown: "#2b2f45", occupied: "#c9d1d9" };
const PLOTS = [
  ["speed (m/s)", [[0, "measured"], [1, "command"]]],
  ["steering (rad)", [[8, "recorded"], [2, "ours"]]],
  ["path error (m, left)", [[7, ""]]],
  ["slip ratio", [[3, "front"], [4, "rear"]]],
  ["planned clearance (m)", [[5, ""]]],
  ["step time (ms)", [[6, ""]]],
];
const LINES = ["#58a6ff", "#f0883e"];
const OTHERS = ["#d2a8ff", "#ffa657", "#79c0ff", "#ff7b72", "#e3b341", "#a5d6ff", "#f778ba", "#8b949e"];
const AXIS = 16; // pixels for a plot's time axis
let index = 0, lengthsShown = 16, playing = null;

function add(parent, tag, text = "", colour = "") {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  node.style.color = colour;
  return node;
}

function surface(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return [pen, width, height];
}

function drawView(frame) {
  const [pen, width, height] = surface(byId("view"));
  const [ahead, length, wide] = run.car, [carX, carY, carYaw] = frame.pose;
  const scale = width / (lengthsShown * length);
  const at = (x, y) => [width / 2 + (x - carX) * scale, height / 2 - (y - carY) * scale];
  const line = (flat, colour, thickness, dash = []) => {
    pen.beginPath();
    for (let i = 0; i < flat.length; i += 2) pen.lineTo(...at(flat[i], flat[i + 1]));
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).setLineDash(dash);
    pen.stroke();
  };
  const box = (x, y, yaw, long, across, colour, offset = 0) => {
    pen.save();
    pen.translate(...at(x, y));
    pen.rotate(-yaw);
    pen.fillStyle = colour;
    pen.fillRect((offset - long / 2) * scale, (-across / 2) * scale, Math.max(long * scale, 2), Math.max(across * scale, 2));
    pen.restore();
  };
  for (const [name, thickness, ends] of run.grids[frame.grid] ?? []) {
    for (let i = 0; i < ends.length; i += 4) line(ends.slice(i, i + 4), LAYERS[name], thickness * scale + 1);
  }
  (run.roads[frame.road] ?? []).forEach((flat, i) => line(flat, "#6e7681", i ? 1.5 : 1, i ? [] : [6, 6]));
  line(frames.slice(0, index + 1).flatMap((past) => past.pose.slice(0, 2)), "#1f6feb", 1);
  for (const [x, y, yaw, long, across, side, name] of frame.boxes) {
    box(x, y, yaw, long, across, SIDES[side][1]);
    pen.fillStyle = "#c9d1d9";
    if (side || frame.boxes.length < 12) pen.fillText(name, ...at(x - long / 2, y + across / 2 + 6 / scale));
  }
  (run.choices[frame.choice] ?? []).forEach(([, flat], i) => line(flat, choiceColour(i), 1.2, [3, 3]));
  const dot = 2.5 / scale;
  for (let i = 0; i < frame.returns.length; i += 2) box(frame.returns[i], frame.returns[i + 1], 0, dot, dot, RETURNS[1]);
  line(frame.plan, "#3fb950", 2.5);
  box(carX, carY, carYaw, length, wide, "#58a6ff", ahead);
  pen.fillStyle = "#8b949e";
  pen.fillText(`${(width / scale).toFixed(1)} m across`, 8, height - 8);
}

function drawPlot({ canvas, title, series, low, high }, frame) {
  const [pen, width, height] = surface(canvas);
  const x = (t) => (t / end) * width, y = (value) => height - AXIS - ((value - low) / (high - low || 1)) * (height - AXIS - 22);
  run.changes.forEach(([t, mode], i) => {
    pen.fillStyle = MODES[mode] + "1c";
    pen.fillRect(x(t), 0, x((run.changes[i + 1]?.[0] ?? end) - t), height);
  });
  pen.fillStyle = "#c9d1d9";
  pen.fillText(title, 6, 14);
  let left = pen.measureText(title).width + 18;
  series.forEach(([column, name], i) => {
    let gap = true;
    pen.beginPath();
    for (const { t, values } of frames) {
      if (values[column] !== null) pen[gap ? "moveTo" : "lineTo"](x(t), y(values[column]));
      gap = values[column] === null;
    }
    pen.strokeStyle = pen.fillStyle = LINES[i];
    pen.stroke();
    const label = `${name} ${frame.values[column]?.toPrecision(3) ?? "-"}`;
    pen.fillText(label, left, 14);
    left += pen.measureText(label).width + 12;
  });
  pen.fillStyle = "#8b949e";
  pen.fillRect(x(frame.t), 20, 1, height - 20 - AXIS);
  const rough = (end * 70) / width, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  for (let i = 0; x(i * step) < width - 30; i++) {
    pen.fillRect(x(i * step), height - AXIS, 1, 4);
    pen.fillText(`${Number((i * step).toPrecision(6))} s`, x(i * step) + 3, height - 3);
  }
  pen.textAlign = "right";
  pen.fillText(Number(high.toPrecision(2)), width - 6, 30);
  pen.fillText(Number(low.toPrecision(2)), width - 6, height - AXIS - 2);
}

const choiceColour = (i) => (i ? OTHERS[(i - 1) % OTHERS.length] : "#3fb950");
const total = (costs) => Object.values(costs).reduce((sum, cost) => sum + cost, 0);

function showChoices(frame) {
  const place = byId("choices"), choices = run.choices[frame.choice];
  place.textContent = "";
  if (!choices) return add(place, "p", "Nothing: no tracked obstacle is in the way, or the reason above has decided.");
  const table = add(place, "table"), head = add(table, "tr"), best = choices[0][2];
  for (const title of ["manoeuvre", "cost (s)", "ruled out by"]) add(head, "th", title);
  choices.forEach(([name, , costs, obstacle], i) => {
    const row = add(table, "tr"), more = (term) => costs[term] - best[term];
    const term = Object.keys(costs).reduce((one, other) => (more(other) > more(one) ? other : one));
    const why = term === "obstacles" && obstacle ? `coming too close to '${obstacle}'` : term;
    const dearer = total(costs) > total(best) + 0.05;
    add(row, "td", name, choiceColour(i));
    add(row, "td", total(costs).toFixed(1));
    add(row, "td", !i ? "" : dearer ? `${why}: ${more(term).toFixed(1)} s more` : "nothing: it is not clearly better, so the choice stands");
  });
}

function overviewPlaces(width, height) {
  const span = (axis) => frames.reduce(([low, high], { pose }) => [Math.min(low, pose[axis]), Math.max(high, pose[axis])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [span(0), span(1)], least = 2 * run.car[1];
  const scale = Math.min((width - 24) / Math.max(right - left, least), (height - 24) / Math.max(top - bottom, least));
  return (x, y) => [width / 2 + (x - (left + right) / 2) * scale, height / 2 - (y - (bottom + top) / 2) * scale];
}

function drawOverview(frame) {
  const [pen, width, height] = surface(byId("overview")), at = overviewPlaces(width, height);
  const dot = ({ pose }, size, colour) => {
    const [x, y] = at(...pose);
    pen.fillStyle = colour;
    pen.fillRect(x - size / 2, y - size / 2, size, size);
  };
  const centre = run.roads[frame.road]?.[0] ?? [];
  for (let i = 0; i < centre.length; i += 2) pen.lineTo(...at(centre[i], centre[i + 1]));
  pen.strokeStyle = "#484f58";
  pen.stroke();
  for (const past of frames) dot(past, 3, MODES[past.mode]);
  for (const past of frames) if (past.mode === "STOPPING") dot(past, 5, MODES.STOPPING);
  dot(frame, 7, "#ffffff");
}

function show(wanted) {
  index = Math.min(Math.max(wanted, 0), frames.length - 1);
  const frame = frames[index];
  if (!frame) return;
  byId("time").value = index;
  byId("clock").textContent = `${frame.t.toFixed(2)} s`;
  byId("now").textContent = "";
  add(byId("now"), "b", `${frame.mode} `, MODES[frame.mode]);
  add(byId("now"), "span", frame.reason);
  const current = run.changes.findLastIndex(([t]) => t <= frame.t);
  [...byId("timeline").children].forEach((item, i) => item.classList.toggle("current", i === current));
  drawView(frame);
  drawOverview(frame);
  showChoices(frame);
  plots.forEach((plot) => drawPlot(plot, frame));
}

function seek(time) {
  const found = frames.findIndex((frame) => frame.t >= time);
  show(found < 0 ? frames.length - 1 : found);
}

function play(on) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  const start = performance.now() - 1000 * (index === frames.length - 1 ? 0 : frames[index].t);
  const step = () => {
    seek((performance.now() - start) / 1000);
    if (index < frames.length - 1) playing = requestAnimationFrame(step);
    else play(false);
  };
  step();
}

const plots = PLOTS.map(([title, series]) => {
  const canvas = add(byId("plots"), "canvas");
  const values = frames.flatMap((frame) => series.map(([column]) => frame.values[column] ?? 0));
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (event.buttons) play(false), seek((event.offsetX / canvas.clientWidth) * end);
  };
  return { canvas, title, series, low: Math.min(0, ...values), high: Math.max(0, ...values) };
});
for (const [t, mode, reason] of run.changes) {
  const button = add(add(byId("timeline"), "li"), "button");
  add(button, "span", `${t.toFixed(2)} s`);
  add(button, "b", mode, MODES[mode]);
  add(button, "span", reason);
  button.onclick = () => (play(false), seek(t));
}
for (const [name, colour] of [["car", "#58a6ff"], ["plan", "#3fb950"], ...SIDES, ...(run.grids.length ? Object.entries(LAYERS) : []), ...(frames.some((frame) => frame.returns.length) ? [RETURNS] : [])]) add(byId("legend"), "span", `\u25a0 ${name} `, colour);
byId("summary").textContent = run.summary;
byId("summary").style.borderColor = run.good ? MODES.TRACKING : MODES.STOPPING;
if (run.last) {
  const [, mode, reason] = run.last, [since] = run.changes.at(-1);
  add(byId("ending"), "span", `At the end, since ${since.toFixed(1)} s: `);
  add(byId("ending"), "b", `${mode} `, MODES[mode]);
  add(byId("ending"), "span", `${reason} `);
  add(byId("ending"), "button", "Show").onclick = () => (play(false), show(frames.length - 1));
}
for (const warning of run.warnings) add(byId("warnings"), "li", `Warning: ${warning}`);
byId("overview").onclick = ({ offsetX, offsetY, target }) => {
  const at = overviewPlaces(target.clientWidth, target.clientHeight);
  const apart = frames.map(({ pose }) => Math.hypot(at(...pose)[0] - offsetX, at(...pose)[1] - offsetY));
  play(false), show(apart.indexOf(Math.min(...apart)));
};
byId("time").max = frames.length - 1;
byId("time").oninput = (event) => (play(false), show(Number(event.target.value)));
byId("play").onclick = () => play(frames.length > 0 && !playing);
byId("view").onwheel = (event) => {
  event.preventDefault();
  lengthsShown = Math.min(Math.max(lengthsShown * 1.2 ** Math.sign(event.deltaY), 3), 2000);
  show(index);
};
window.onresize = () => show(index);
// A link such as run.html#12.5 opens at that time.
seek(Number(location.hash.slice(1)) || 0);
