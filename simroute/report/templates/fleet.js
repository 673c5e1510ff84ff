// A fleet's vehicles and calls. Vehicles have their policy's colour, and are filled while busy.
const STATES = {
  idle: ["at its station", 0],
  responding: ["responding", 1],
  scene: ["on scene", 0.6],
  hospital: ["with a patient", 0.4],
  returning: ["returning", 0.15],
  moving: ["moving up to", 0.15],
  standby: ["standing by at", 0],
  break: ["on a break", 0.08],
};
const STATION = { shape: "square", size: 8, fill: "#d2d6dc" };
const POST = { shape: "square", size: 4, fill: "#fff", stroke: "#5f6670" };
const HOSPITAL = { shape: "cross", size: 7, fill: "#5f6670" };
const WAITING = { shape: "triangle", size: 7, fill: INK };
const OVERDUE = { shape: "diamond", size: 7, fill: LATE };
const REACHED = { shape: "triangle", size: 4, fill: "#9aa1ab" };
const MISSED = { shape: "diamond", size: 4, fill: "#dd9a95" };
const ON_A_CALL = ["responding", "scene", "hospital"];
const TRAIL_SECONDS = 120;

/** The state, and the site that it concerns if there is one. */
const stateOf = ({ states }, time) => states.findLast(([since]) => since <= time)?.slice(1) ?? ["idle"];

/** A short name stands inside a station's mark, and any other name under its mark. */
function drawSites(sketch, sites, look) {
  for (const { point, name, short } of sites) {
    const inside = look === STATION ? short : "";
    const group = sketch.mark(point, look, inside);
    if (group && !inside) add(group, "text", { class: "site", y: 15 }, name);
  }
}

function vehicleLook(colour, busy) {
  return { shape: "circle", size: 8, ...(busy ? { fill: colour, ink: "#fff" } : { fill: "#fff", stroke: colour }) };
}

const movingLook = (colour) => ({ ...vehicleLook(colour, false), shape: "diamond" });

function addLane(vehicle, colour, redeploys) {
  const item = add(byId("lanes"), "li");
  add(item, "span", { class: "name" }, vehicle.name);
  const [state, bar] = [add(item, "span", { class: "state" }), add(item, "span", { class: "bar" })];
  const percent = (time) => (100 * Math.min(Math.max(time, 0), data.duration)) / data.duration;
  vehicle.states.forEach(([since, name], at) => {
    const [from, to] = [since, vehicle.states[at + 1]?.[0] ?? Infinity].map(percent);
    const paint = `background: ${colour}; opacity: ${STATES[name][1]}`;
    add(bar, "span", { style: `left: ${from}%; width: ${to - from}%; ${paint}` });
  });
  const now = add(bar, "span", { style: `width: 2px; background: ${INK}` });
  return (time) => {
    const [name, site = ""] = stateOf(vehicle, time);
    state.textContent = name === "idle" && redeploys ? "standing by" : `${STATES[name][0]} ${site}`.trim();
    now.style.left = `${percent(time)}%`;
  };
}

function drawVehicles(sketch, vehicles, colour, time) {
  const standing = new Map();
  vehicles.forEach((vehicle) => {
    const [move, share] = progress(vehicle, time);
    const [state] = stateOf(vehicle, time);
    const from = latest(vehicle.left, time - TRAIL_SECONDS) + 1;
    const trail = vehicle.edges.slice(from, move + 1).flatMap((edge, at) => along(edge, from + at < move ? 1 : share));
    sketch.line(trail, colour, 2.5, state === "responding" ? 0.9 : 0.3);
    const point = move < 0 ? vehicle.home : along(vehicle.edges[move], share).at(-1);
    if (!point) return;
    // Vehicles at one place stand in a row.
    const others = standing.get(String(point)) ?? 0;
    standing.set(String(point), others + 1);
    const look = state === "moving" ? movingLook(colour) : vehicleLook(colour, ON_A_CALL.includes(state));
    sketch.mark([point[0] + others * 15 * sketch.unit, point[1]], look, vehicle.short);
  });
}

function drawCalls(sketch, calls, time) {
  const counts = { waiting: 0, onTime: 0, late: 0 };
  calls.received.forEach((received, call) => {
    if (received > time) return;
    const waiting = time < calls.arrived[call];
    counts[waiting ? "waiting" : calls.on_time[call] ? "onTime" : "late"]++;
    const open = time > received + calls.target[call] ? OVERDUE : WAITING;
    sketch?.mark(calls.places[call], waiting ? open : calls.on_time[call] ? REACHED : MISSED);
  });
  byId("status").textContent = `Calls: ${counts.waiting} waiting, ${counts.onTime} on time, ${counts.late} late`;
}

play(
  (choice) => {
    const [{ vehicles, calls, stations, redeploys }, { colour }] = [data.choices[choice], data.policies[choice]];
    const updates = vehicles.map((vehicle) => addLane(vehicle, colour, redeploys));
    if (data.map) {
      explain(vehicleLook(colour, true), "busy");
      explain(vehicleLook(colour, false), "not on a call");
      if (redeploys) explain(movingLook(colour), "moving up");
      explain(WAITING, "call waiting");
      explain(OVERDUE, "past its target");
      explain(REACHED, "reached in time");
      explain(MISSED, "reached late");
      explain(STATION, "station");
      if (data.posts.length) explain(POST, "standby post");
      if (data.hospitals.length) explain(HOSPITAL, "hospital");
    }
    const drawJams = addJams(data.jams);
    function draw(time, sketch) {
      if (sketch) drawJams(sketch, time);
      for (const update of updates) update(time);
      if (sketch) {
        drawSites(sketch, stations, STATION);
        drawSites(sketch, data.posts, POST);
        drawSites(sketch, data.hospitals, HOSPITAL);
      }
      drawCalls(sketch, calls, time);
      if (sketch) drawVehicles(sketch, vehicles, colour, time);
    }
    return { duration: data.duration, draw, telling: data.duration };
  },
  { seconds: 120, keepTime: true },
);
