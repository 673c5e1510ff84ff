// The controls and the map that both kinds of replay share. Text is only ever set as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [INK, LATE] = ["#1f2630", "#b3261e"];
const SHAPES = {
  circle: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
  square: "M-1-1h2v2h-2z",
  diamond: "M0-1.3L1.3 0 0 1.3-1.3 0z",
  triangle: "M0-1.3L1.2.9H-1.2z",
  road: "M-1.6-.5h3.2v1h-3.2z",
  cross: "M-.35-1h.7v.65H1v.7H.35V1h-.7V.35H-1v-.7h.65z",
};

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const space = drawn ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  element.textContent = text;
  return set(element, attributes);
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function clock(seconds) {
  const whole = Math.round(Math.abs(seconds));
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  const lead = whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${two(whole / 60)}`;
  return `${lead}:${two(whole)}`;
}

/** The index of the last of the sorted `times` that is not after `time`, or -1. */
function latest(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The move that is under way or last made, and the share of it that is done. */
function progress(moves, time) {
  const move = latest(moves.entered, time);
  const length = moves.left[move] - moves.entered[move];
  return [move, length > 0 ? Math.min((time - moves.entered[move]) / length, 1) : 1];
}

/** The points of the first `share` of an edge; none if its shape is unknown. */
function along(edge, share) {
  const flat = data.map?.edges[edge] ?? [];
  const points = flat.flatMap((x, at) => (at % 2 ? [] : [[x, flat[at + 1]]]));
  const lengths = points.slice(1).map(([x, y], at) => Math.hypot(x - points[at][0], y - points[at][1]));
  let rest = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [at, length] of lengths.entries()) {
    if (rest < length) {
      const end = points[at].map((from, axis) => from + ((points[at + 1][axis] - from) * rest) / length);
      return [...points.slice(0, at + 1), end];
    }
    rest -= length;
  }
  return points;
}

function symbol(parent, { shape, size, fill, stroke = "#fff" }) {
  const outline = { stroke, "stroke-width": 1.5, "vector-effect": "non-scaling-stroke" };
  return add(parent, "path", { d: SHAPES[shape], transform: `scale(${size})`, fill, ...outline });
}

function explain(look, words) {
  const item = add(byId("key"), "li");
  symbol(add(item, "svg", { viewBox: "-10 -10 20 20", "aria-hidden": true }), look);
  item.append(words);
}

/** Draws one moment. `unit` is a pixel in the map's units, so marks keep their size. */
class Sketch {
  constructor() {
    this.svg = byId("map");
    const { width, height } = this.svg.getBoundingClientRect();
    this.unit = Math.max(data.map.box[2] / (width || 1), data.map.box[3] / (height || 1));
    this.svg.replaceChildren();
  }

  mark(point, look, label = "") {
    if (!point) return;
    const group = add(this.svg, "g", { transform: `translate(${point}) scale(${this.unit})` });
    symbol(group, look);
    if (label) add(group, "text", { fill: look.ink ?? INK }, label);
    return group;
  }

  line(points, stroke, width, opacity = 1) {
    if (points.length < 2) return;
    add(this.svg, "path", { d: `M${points.join("L")}`, fill: "none", stroke, "stroke-width": width, opacity });
  }
}

const JAMS = [
  ["slow (from 1.5 times the usual time)", "#f6c99a", (slowdown) => slowdown !== null && slowdown < 3],
  ["jammed (from 3 times the usual time)", "#ee9a8f", (slowdown) => slowdown >= 3],
  ["closed", "#5a1812", (slowdown) => slowdown === null],
];

/** Adds the kinds of jam that occur to the key, and returns what draws those of a moment. */
function addJams(jams) {
  const kinds = JAMS.filter(([, , fits]) => jams?.slowdown.some(fits));
  for (const [words, fill] of kinds) explain({ shape: "road", size: 6, fill }, words);
  return (sketch, time) => {
    for (const [, stroke, fits] of kinds) {
      const now = jams.edges.filter((_, at) => jams.start[at] <= time && time < jams.end[at] && fits(jams.slowdown[at]));
      const d = now.map((edge) => `M${along(edge, 1).join("L")}`).join("");
      if (d) add(sketch.svg, "path", { class: "jam", d, fill: "none", stroke, "stroke-width": 7 });
    }
  };
}

/** `stage(choice, seek)` sets a choice up, and returns its duration and what draws a moment. */
function play(stage, { seconds, keepTime }) {
  const [button, slider, choice] = ["play", "time", "choice"].map(byId);
  let [scene, time, frame] = [null, 0, null];

  function show(moment) {
    slider.value = time = Math.min(moment, slider.max);
    slider.setAttribute("aria-valuetext", (byId("clock").textContent = clock(time)));
    scene.draw(time, data.map && new Sketch());
  }

  function pause() {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  }

  function run(before) {
    frame = requestAnimationFrame((now) => {
      // A hidden tab gets no frames, and should not leap ahead when it is shown again.
      const passed = Math.min(now - (before ?? now), 250) / 1000;
      show(time + (passed * byId("speed").value * slider.max) / seconds);
      if (time < slider.max) run(now);
      else pause();
    });
  }

  function choose() {
    for (const id of ["lanes", "key", "events"]) byId(id).replaceChildren();
    scene = stage(choice.selectedIndex, (moment) => (pause(), show(moment)));
    slider.max = Math.max(Math.ceil(scene.duration), 1);
    show(keepTime ? time : 0);
  }

  button.onclick = () => {
    if (frame !== null) return pause();
    if (time >= slider.max) show(0);
    button.textContent = "Pause";
    run();
  };
  slider.oninput = () => show(Number(slider.value));
  choice.onchange = choose;
  if (data.map) {
    const [, , width, height] = data.map.box;
    for (const id of ["streets", "map"]) set(byId(id), { viewBox: data.map.box.join(" ") });
    add(byId("streets"), "path", { d: data.map.streets });
    byId("map").parentNode.style.aspectRatio = Math.min(Math.max(width / height, 0.7), 1.5);
    new ResizeObserver(() => show(time)).observe(byId("map").parentNode);
  }
  choose();
  // On paper the start would be an empty map.
  addEventListener("beforeprint", () => time || show(scene.telling));
}
