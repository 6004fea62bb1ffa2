// The live swarm's pictures and controls. Every change flies the whole run again, and keeps the clock.

const PACE = 6, REST = 10; // iterations a second, and how many to wait before starting over
const TAIL = 1.5; // iterations of flight shown behind a particle
const FINGER = 24; // pixels from the dot within which a touch grips it
const REGION = { w: [-0.2, 1.4], c: [0, 5] };
const FREE = { walls: "none", v_max: null, v_max_fraction: null };
const USUAL_SAFEGUARDS = { walls: "absorb", v_max: null, v_max_fraction: 0.2 };
const TOPOLOGIES = { // whose best place a particle hears of
  global: "global: hears all",
  ring: "ring: hears neighbours",
  random: "random: hears a few",
  random_with_replacement: "random, with repeats",
};
const ARROWS = [ // coloured as in plot_update
  { colour: "#0072B2", text: "inertia: w v" },
  { colour: "#009E73", text: "pull to its own best ■" },
  { colour: "#D55E00", text: "pull to the leader's best ◆" },
  { colour: "#000000", text: "their sum: the step" },
];
const SVG_TAGS = ["svg", "g", "path", "circle", "text"];

/** Set attributes. The key "text" sets the text, which therefore never counts as markup. */
function set(node, { text, ...attributes }) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined && node.textContent !== String(text)) node.textContent = text;
  return node;
}

function add(parent, tag, attributes = {}) {
  const space = SVG_TAGS.includes(tag) ? "2000/svg" : "1999/xhtml";
  return parent.appendChild(set(document.createElementNS(`http://www.w3.org/${space}`, tag), attributes));
}

const line = (points) => "M" + points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L");
const short = (value) => (value === 0 ? "0" : value < 0.001 ? value.toExponential(0) : value.toPrecision(2));
const tint = ({ colour }) =>
  `--hue: ${colour === "#000000" ? "var(--ink)" : `light-dark(${colour}, color-mix(in srgb, ${colour} 68%, #fff))`}`;
const constant = (value) => [[value], [0], [0]];
const safeguardsOf = ({ walls, v_max, v_max_fraction }) => ({ walls, v_max, v_max_fraction });
const isFree = (pso) => pso.walls === "none" && !pso.v_max && !pso.v_max_fraction;

/** A contour map in translucent ink, which suits a light page and a dark one. */
function terrain({ formula, reach }, size = 560) {
  const f = compile(formula), place = (k) => reach * ((2 * k) / size - 1), row = size + 1;
  const values = new Float64Array(row * row).map((_, k) => f([place(k % row), -place(Math.floor(k / row))]));
  // The contours are quantiles, closest at the bottom, so that any function shows detail.
  const sample = values.filter((_, k) => k % 97 === 0).sort();
  const heights = range(8).map((k) => (k ? sample[Math.floor((sample.length - 1) * (k / 7) ** 2)] : 0));
  const levels = values.map((value) => {
    let k = 0;
    while (k < 6 && value > heights[k + 1]) k++;
    return Math.min(k + (value - heights[k]) / (heights[k + 1] - heights[k]), 6.5);
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const image = new ImageData(size, size);
  for (let pixel = 0; pixel < size * size; pixel++) {
    const k = pixel + Math.floor(pixel / size), level = levels[k], nearest = Math.round(level);
    const slope = Math.hypot(levels[k + 1] - level, levels[k + row] - level) + 1e-9;
    const contour = nearest % 7 ? Math.max(0, 1 - Math.abs(level - nearest) / slope / 1.1) : 0;
    image.data.set([108, 136, 168, 2.4 * Math.floor(level) ** 2 + 50 * contour], 4 * pixel);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/** Where particle i is at a time between two iterations: on a Catmull-Rom curve through its positions. */
function positionAt(frames, i, time) {
  const t = Math.floor(time), u = time - t;
  const [a, b, c, d] = [-1, 0, 1, 2].map((k) => frames[clip(t + k, 0, frames.length - 1)].x[i]);
  return b.map((_, k) => b[k] + 0.5 * u * (c[k] - a[k] +
    u * (2 * a[k] - 5 * b[k] + 4 * c[k] - d[k] + u * (3 * (b[k] - c[k]) + d[k] - a[k]))));
}

/** Each picture draws what stands still, and returns a function that draws the rest at a given time. */
function drawMap(svg, { pso, frames }, { reach, optimum }) {
  const title = svg.previousSibling;
  for (const part of [title, svg]) part.replaceChildren();
  add(title, "b", { text: pso.name });
  const status = add(title, "span");
  const pixel = (x) => [x[0], -x[1]].map((c) => 150 + 150 * clip(c / reach || 0, -1e3, 1e3));
  add(svg, "path", { class: "minimum", d: `M${pixel(optimum)}m-7,0h14m-7,-7v14` });
  const tails = [11, 7, 4].map((length) => [length, add(svg, "path", { class: "tail" })]); // overlaid, they fade
  const dots = range(pso.particles).map(() => add(svg, "circle", { class: "dot", r: 4 }));
  const best = add(svg, "circle", { class: "leader", r: 8 });
  const followed = add(svg, "path", { class: "followed" }); // the particle whose pulls are shown
  return (time) => {
    const frame = frames[Math.floor(time)], [cx, cy] = pixel(frame.g);
    const moments = range(11).map((k) => Math.max(0, time - (TAIL * k) / 10));
    const wakes = dots.map((_, i) => moments.map((moment) => pixel(positionAt(frames, i, moment))));
    for (const [length, tail] of tails) set(tail, { d: wakes.map((wake) => line(wake.slice(0, length))).join("") });
    wakes.forEach(([[x, y]], i) => { // a particle that has left the map is shown hollow, on its edge
      const away = Math.max(Math.abs(x - 150), Math.abs(y - 150)) > 151 && pso.walls === "none";
      set(dots[i], { cx: clip(x, 3, 297), cy: clip(y, 3, 297), class: away ? "dot away" : "dot" });
    });
    set(best, { cx, cy });
    set(followed, { d: `M${wakes[0][0].map((c) => clip(c, 3, 297))}m-10,-10h20v20h-20z` });
    const lost = frame.x.filter((x) => !x.every((c) => Math.abs(c) <= reach)).length;
    set(status, { text: (lost ? `${lost} off the map, ` : "") + `best ${short(frame.best)}` });
  };
}

/** Empty a panel's SVG, draw axes with the given ticks, and return the map from values to pixels. */
function drawAxes(svg, [left, right], [low, high], xTicks, yTicks, label = String) {
  const bottom = svg.viewBox.baseVal.height - 20;
  const pixel = (x, y) => [
    34 + (196 * (clip(x, left, right) - left)) / (right - left),
    bottom - ((bottom - 8) * (clip(y, low, high) - low)) / (high - low),
  ];
  svg.replaceChildren();
  for (const y of yTicks) {
    add(svg, "path", { class: "rule", d: line([pixel(left, y), pixel(right, y)]) });
    add(svg, "text", { x: 29, y: pixel(left, y)[1] + 4, "text-anchor": "end", text: label(y) });
  }
  for (const x of xTicks) add(svg, "text", { x: pixel(x, low)[0], y: bottom + 15, "text-anchor": "middle", text: x });
  return pixel;
}

/** Three ticks that take in low and high: for a weight, and for the logarithm of a value. */
const halves = (low, high) => [Math.min(0, Math.floor(2 * low) / 2), 0.5, Math.max(1, Math.ceil(2 * high) / 2)];
function decades(low, high) {
  const top = Math.ceil(high), step = Math.max(1, Math.ceil((top - low) / 2));
  return [top - 2 * step, top - step, top];
}

function drawCurves(svg, runs, value, ticks, label) {
  const T = runs[0].frames.length - 1, curves = runs.map(({ frames }) => frames.map((_, t) => value(frames, t)));
  const yTicks = ticks(Math.min(...curves.flat()), Math.max(...curves.flat()));
  const pixel = drawAxes(svg, [0, T], [yTicks[0], yTicks.at(-1)], [0, T >> 1, T], yTicks, label);
  const parts = runs.map(({ pso }, k) => {
    const group = add(svg, "g", { style: tint(pso) }), points = curves[k].map((y, t) => pixel(t, y));
    add(group, "path", { class: "curve future", d: line(points) });
    const past = add(group, "path", { class: "curve", "stroke-dasharray": pso.dashes.join(" ") || "none" });
    return [points, past, add(group, "circle", { class: "dot", r: 3.5 })];
  });
  return (time) => parts.forEach(([points, past, dot]) => {
    const t = Math.floor(time), next = points[Math.min(t + 1, T)];
    const [cx, cy] = points[t].map((c, d) => c + (time - t) * (next[d] - c));
    set(past, { d: line([...points.slice(0, t + 1), [cx, cy]]) });
    set(dot, { cx, cy });
  });
}

/** The coefficients of the step that leaves iteration t. */
const leaving = (frames, t) => frames[Math.min(Math.floor(t) + 1, frames.length - 1)];

function drawRegion(svg, runs, stable) {
  const pixel = drawAxes(svg, REGION.w, REGION.c, [0, 0.5, 1], [0, 2, 4]);
  add(svg, "path", { class: "dome", d: line(stable.map(([w, c]) => pixel(w, c))) });
  const labels = [["settles", 0.35, 1.1], ["explodes", 1.1, 4.55], ["c₁ + c₂", -0.1, 4.55], ["w", 1.36, 0, 15]];
  for (const [text, w, c, dy = 0] of labels) {
    const [x, y] = pixel(w, c);
    add(svg, "text", { text, x, y, dy, "text-anchor": "middle" });
  }
  const place = ({ w, c1, c2 }) => pixel(w, c1 + c2);
  const dots = runs.map(({ pso, frames }, k) => {
    const group = add(svg, "g", { style: tint(pso) });
    add(group, "path", { class: "visited", d: frames.slice(1).map((frame) => `M${place(frame)}h0`).join("") });
    return add(group, "circle", k === runs.length - 1 ? { class: "dot handle", r: 7 } : { class: "dot", r: 4.5 });
  });
  return (time) => runs.forEach(({ frames }, k) => {
    const [cx, cy] = place(leaving(frames, time));
    set(dots[k], { cx, cy });
  });
}

function arrow([x0, y0], [x1, y1]) {
  const angle = Math.atan2(y1 - y0, x1 - x0), head = Math.min(8, Math.hypot(x1 - x0, y1 - y0) / 2);
  const barb = (turn) => [x1 - head * Math.cos(angle + turn), y1 - head * Math.sin(angle + turn)];
  return line([[x0, y0], [x1, y1]]) + line([barb(0.45), [x1, y1], barb(-0.45)]);
}

/** The first particle's next update, magnified to fill the panel: its three pulls end to end, and its step. */
function drawPulls(svg, { frames }) {
  svg.replaceChildren();
  const height = svg.viewBox.baseVal.height - 68; // the key stands below
  const parts = ARROWS.map(({ colour, text }, k) => {
    const group = add(svg, "g", { style: tint({ colour }) });
    add(group, "path", { class: "pull", d: arrow([4, height + 10 + 17 * k], [24, height + 10 + 17 * k]) });
    return {
      label: add(group, "text", { x: 30, y: height + 14 + 17 * k, text }),
      mark: add(group, "path", { class: "dot" }),
      shaft: add(group, "path", { class: "pull moving" }),
    };
  });
  const [, own, leader, step] = parts;
  return (time) => {
    const { x, p, g, pulls, next } = leaving(frames, time).update;
    const fromParticle = (place) => AXES.map((d) => place[d] - x[d]);
    const joints = [[0, 0]];
    for (const pull of pulls) joints.push(AXES.map((d) => joints.at(-1)[d] + pull[d]));

    const shown = [...joints, ...[p, g, next].map(fromParticle)];
    const low = AXES.map((d) => Math.min(...shown.map((point) => point[d])));
    const high = AXES.map((d) => Math.max(...shown.map((point) => point[d])));
    const zoom = Math.min(220 / (high[0] - low[0]), (height - 20) / (high[1] - low[1]));
    const offset = (point, d) => zoom * (point[d] - (low[d] + high[d]) / 2) || 0; // NaN if all is at rest
    const pixel = (point) => [120 + offset(point, 0), height / 2 - offset(point, 1)];

    const start = pixel([0, 0]), sum = pixel(joints[3]), end = pixel(fromParticle(next));
    pulls.forEach((_, k) => set(parts[k].shaft, { d: arrow(pixel(joints[k]), pixel(joints[k + 1])) }));
    set(step.shaft, { d: arrow(start, end), "stroke-dasharray": "3 4" });
    set(own.mark, { d: `M${pixel(fromParticle(p))}m-6,-6h12v12h-12z` });
    set(leader.mark, { d: `M${pixel(fromParticle(g))}m0,-7l7,7l-7,7l-7,-7z` });
    set(step.mark, { d: `M${start}m-4,0a4,4 0 1 0 8,0a4,4 0 1 0 -8,0` });
    const cutShort = Math.hypot(sum[0] - end[0], sum[1] - end[1]) > 1;
    set(step.label, { text: cutShort ? "the step, after the limits" : ARROWS[3].text });
  };
}

/** Put the swarm that `scene` describes into `host`. Returns a function that stops it. */
function showSwarm(host, scene) {
  const calm = matchMedia("(prefers-reduced-motion: reduce)"), T = scene.iterations, given = scene.swarms.at(-1);
  const root = add(host, "div", { class: "psolab-swarm" });
  // JupyterLab would take a key in our controls for a command, such as "a" for a new cell. Ctrl+S may pass.
  root.onkeydown = (event) => { if (!event.ctrlKey && !event.metaKey) event.stopPropagation(); };
  const grid = add(root, "div", { class: scene.swarms.length > 1 ? "panels" : "panels solo" });
  let mine = given, seed = scene.seed, time = calm.matches ? Math.round(T / 5) : 0;
  let playing = false, visible = true, request, runs, painters;
  const now = () => leaving(runs.at(-1).frames, time);

  const area = (name) => add(grid, "div", { style: `grid-area: ${name}` });
  function panel(box, title, size, attributes) {
    add(box, "div", { class: "title", text: title });
    return add(box, "svg", { viewBox: `0 0 ${size}`, role: "img", "aria-label": title, ...attributes });
  }
  const left = add(grid, "div", { style: "grid-area: maps" }), row = add(left, "div", { class: "maps" });
  const maps = scene.swarms.map((pso) =>
    panel(add(row, "div", { class: "map", style: tint(pso) }), `The swarm: ${pso.name}`, "300 300"));
  const key = add(left, "div", { class: "key" });
  for (const text of ["● particle", "+ lowest point", "◯ best place so far"]) add(key, "span", { text });
  const bar = add(grid, "div", { class: "bar" });
  // Two panels share one place: the stability region, and the pulls.
  const size = scene.swarms.length > 1 ? "240 252" : "240 200";
  const region = panel(set(area("region"), { class: "without-pulls" }), "Stability: drag the dot", size, {
    class: "region", role: "application", tabindex: 0,
    "aria-label": "Stability region. Left and right arrows change the weight, up and down the coefficients.",
  });
  const pulls = panel(set(area("region"), { class: "with-pulls" }), "Boxed particle, magnified", size);
  const weights = panel(area("weights"), "Inertia weight", "240 140");
  const progress = panel(area("progress"), "Best value so far", "240 140");
  const knobs = add(grid, "div", { class: "knobs" });

  const button = (text, onclick) => Object.assign(add(bar, "button", { text, type: "button" }), { onclick });
  const toggle = set(button("Play", () => play(!playing)), { class: "play" });
  button("Step", () => seek(time >= T ? 0 : Math.floor(time) + 1));
  button("Reseed", () => {
    seed = (seed ?? 0) + 1;
    if (playing) time = 0;
    rerun();
  });
  button("Reset", reset);
  const magnifier = button("Show pulls", () => {
    set(magnifier, { text: root.classList.toggle("pulls") ? "Hide pulls" : "Show pulls" });
    seek(Math.min(Math.floor(time), T));
  });
  const clock = add(bar, "input", { type: "range", min: 0, max: T, "aria-label": "Iteration" });
  clock.oninput = () => seek(+clock.value);
  const counter = add(bar, "span", { class: "counter" });

  function knob(name, tag, attributes, act) {
    const label = add(knobs, "label");
    add(label, "span", { text: name });
    const input = add(label, tag, { "aria-label": name, ...attributes });
    return Object.assign(input, { oninput: () => act(input.type === "checkbox" ? input.checked : input.value) });
  }
  /** `options` gives each value its text. */
  function menu(name, options, act) {
    const select = knob(name, "select", {}, act);
    for (const [value, text] of options) add(select, "option", { value, text });
    return select;
  }
  function slider(name, [min, max], step, act) {
    const input = knob(name, "input", { type: "range", min, max, step }, (value) => act(+value));
    const output = add(input.parentNode, "span", { class: "value" });
    return (value) => { input.value = value; set(output, { text: value.toFixed(step < 1 ? 2 : 0) }); };
  }
  const plainly = (name) => [name, name.replaceAll("_", " ")];
  const landscape = menu("Function", Object.keys(scene.functions).map(plainly), survey);
  const others = ["constant", ...Object.keys(scene.schedules).filter((name) => name !== given.name)];
  const schedule = menu("Schedule", [["", given.name], ...others.map(plainly)], (name) => // "" is the swarm's own
    change({ inertia: name ? scene.schedules[name] ?? constant(now().w) : given.inertia }));
  const offered = [...new Set(["global", "ring", "random", given.topology])];
  const topology = menu("Topology", offered.map((name) => [name, TOPOLOGIES[name]]), (name) =>
    change({ topology: name, neighbours: name === given.topology ? given.neighbours : null }));
  const showW = slider("Inertia w", REGION.w, 0.01, (w) => {
    schedule.value = "constant";
    change({ inertia: constant(w) });
  });
  const showC1 = slider("Own pull c₁", [0, 3], 0.01, (c) => change({ c1: constant(c) }));
  const showC2 = slider("Leader's pull c₂", [0, 3], 0.01, (c) => change({ c2: constant(c) }));
  const showSize = slider("Particles", [2, Math.max(60, given.particles)], 1, (particles) => change({ particles }));
  const safeguards = knob("Walls and speed limit", "input", { type: "checkbox" }, (on) => {
    if (on) change(isFree(given) ? USUAL_SAFEGUARDS : safeguardsOf(given));
    else change(FREE);
  });

  /** The region is about a free particle, so a swarm that is placed in it loses its safeguards. */
  function place(w, c) {
    const half = constant(clip(c, ...REGION.c) / 2);
    schedule.value = "constant";
    change({ inertia: constant(clip(w, ...REGION.w)), c1: half, c2: half, ...FREE });
  }
  function placeAt({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(region.getScreenCTM().inverse());
    const bottom = region.viewBox.baseVal.height - 20, between = ([low, high], share) => low + share * (high - low);
    place(between(REGION.w, (x - 34) / 196), between(REGION.c, (bottom - y) / (bottom - 8)));
  }
  // A mouse drags from anywhere. A finger drags only from the dot, so that a swipe elsewhere scrolls the page.
  function isOnTheDot({ clientX, clientY }) {
    const { x, y, width } = region.querySelector(".handle").getBoundingClientRect();
    return Math.hypot(clientX - (x + width / 2), clientY - (y + width / 2)) < FINGER;
  }
  let dragging = false;
  region.onpointerdown = (event) => {
    dragging = event.pointerType === "mouse" || isOnTheDot(event);
    if (dragging) region.setPointerCapture(event.pointerId);
  };
  region.addEventListener("touchstart", (event) => { if (dragging) event.preventDefault(); }, { passive: false });
  region.onpointermove = (event) => { if (dragging) placeAt(event); };
  region.onpointerup = region.onpointercancel = () => { dragging = false; };
  region.onclick = placeAt;
  region.onkeydown = (event) => {
    const push = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
    if (!push) return;
    event.preventDefault();
    place(now().w + 0.02 * push[0], now().c1 + now().c2 + 0.1 * push[1]);
  };

  function change(settings) {
    mine = { ...mine, ...settings };
    const isAsGiven = Object.keys(given).every((setting) => setting === "name" || mine[setting] === given[setting]);
    mine.name = isAsGiven ? given.name : "yours";
    rerun();
  }

  function reset() {
    mine = given;
    seed = scene.seed;
    schedule.value = "";
    landscape.value = scene.function;
    survey();
  }

  function survey() {
    const image = terrain(scene.functions[landscape.value]);
    for (const map of maps) map.style.backgroundImage = `url(${image})`;
    rerun();
  }

  function rerun() {
    const land = scene.functions[landscape.value];
    const swarms = [...scene.swarms.slice(0, -1), mine];
    runs = swarms.map((pso) => ({ pso, frames: fly(pso, land, T, randomNumbers(scene, seed)) }));
    painters = [
      ...runs.map((run, k) => drawMap(maps[k], run, land)),
      drawRegion(region, runs, scene.stable),
      drawPulls(pulls, runs.at(-1)),
      drawCurves(weights, runs, (frames, t) => leaving(frames, t).w, halves),
      drawCurves(progress, runs, (frames, t) => Math.log10(Math.max(frames[t].best, 1e-16)), decades, (y) => `1e${y}`),
    ];
    topology.value = mine.topology;
    safeguards.checked = !isFree(mine);
    showSize(mine.particles);
    paint();
  }

  function paint() {
    const t = Math.min(calm.matches ? Math.floor(time) : time, T);
    for (const painter of painters) painter(t);
    showW(now().w);
    showC1(now().c1);
    showC2(now().c2);
    clock.value = Math.floor(t);
    set(counter, { text: `iteration ${Math.floor(t)}` + (seed === null ? "" : `, seed ${seed}`) });
  }

  function seek(t) {
    time = t;
    play(false);
    paint();
  }

  function play(on) {
    playing = on;
    set(toggle, { text: on ? "Pause" : "Play" });
    cancelAnimationFrame(request);
    const tick = (before) => (request = requestAnimationFrame((after) => {
      time = (time + (PACE * Math.min(after - (before ?? after), 100)) / 1000) % (T + REST);
      paint();
      tick(after);
    }));
    if (on && visible) tick();
  }

  const watcher = new IntersectionObserver((entries) => { visible = entries.at(-1).isIntersecting; play(playing); });
  watcher.observe(root);
  reset();
  play(!calm.matches);
  return () => { watcher.disconnect(); play(false); };
}

/** Let the swarm take the place of the animation that stands in `host`. */
function replaceFilm(host, scene) {
  showSwarm(host, scene);
  host.querySelector("img").remove();
}
