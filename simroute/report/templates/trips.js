// One trip, driven by every policy at once.
const ORIGIN = { shape: "circle", size: 5, fill: "#fff", stroke: INK };
const DESTINATION = { shape: "square", size: 5, fill: INK };
const CHANGE = { shape: "diamond", size: 5, fill: "#fff", stroke: INK };

const budgetText = (left) => `${clock(left)} ${left < 0 ? "over the deadline" : "left"}`;

function drawRun(sketch, run, number, time) {
  const [move, share] = progress(run, time);
  const { colour } = data.policies[number];
  // Each policy is nudged aside, so that those on the same street lie side by side.
  const count = data.policies.length;
  const nudge = (number - (count - 1) / 2) * Math.min(3, 18 / count) * sketch.unit;
  const driven = run.edges
    .slice(0, move + 1)
    .map((edge, at) => along(edge, at < move ? 1 : share).map(([x, y]) => [x + nudge, y + 0.8 * nudge]));
  sketch.line(driven.flat(), colour, 2.2);
  return () => {
    for (const change of run.changes) sketch.mark(driven[change.move]?.[0], { ...CHANGE, stroke: colour });
    sketch.mark(driven[move].at(-1), { shape: "circle", size: 6.5, fill: colour });
  };
}

function addLane(run, { name, colour }) {
  const item = add(byId("lanes"), "li");
  const label = add(item, "span", { class: "name" });
  add(label, "span", { class: "dot", style: `background: ${colour}` });
  label.append(name);
  const state = add(item, "span");
  const bar = add(add(item, "span", { class: "bar" }), "span", { style: `background: ${colour}` });
  return (time) => {
    const [move, share] = progress(run, time);
    const [arrival, count] = [run.left.at(-1), run.edges.length];
    const margin = clock(data.deadline - arrival);
    const outcome = run.late ? `late by ${margin}` : `on time, ${margin} to spare`;
    state.textContent = time < arrival ? `road ${move + 1} of ${count}` : outcome;
    state.className = run.late && time >= Math.min(arrival, data.deadline) ? "state late" : "state";
    bar.style.width = `${(100 * (move + share)) / count}%`;
  };
}

function addEvents(runs, seek) {
  const changes = runs.flatMap((run, number) =>
    run.changes.map(({ move, words }) => ({ words, at: run.entered[move], ...data.policies[number] })),
  );
  return changes
    .sort((one, other) => one.at - other.at)
    .map(({ words, at, name, colour }) => {
      const button = add(add(byId("events"), "li"), "button", { type: "button" });
      add(button, "span", { class: "dot", style: `background: ${colour}` });
      button.append(`${name} ${words}, with ${budgetText(data.deadline - at)}`);
      button.onclick = () => seek(at);
      return (time) => button.classList.toggle("past", time >= at);
    });
}

play(
  (choice, seek) => {
    const { runs, jams } = data.choices[choice];
    const updates = runs.map((run, number) => addLane(run, data.policies[number]));
    updates.push(...addEvents(runs, seek));
    if (data.map) {
      explain(ORIGIN, "origin");
      explain(DESTINATION, "destination");
      if (runs.some((run) => run.changes.length)) explain(CHANGE, "a change of mind");
    }
    const drawJams = addJams(jams);
    const duration = Math.max(...runs.map((run) => run.left.at(-1)));
    function draw(time, sketch) {
      const left = data.deadline - time;
      set(byId("status"), { class: left < 0 ? "late" : "" }).textContent = `Budget: ${budgetText(left)}`;
      for (const update of updates) update(time);
      if (!sketch) return;
      drawJams(sketch, time);
      for (const run of runs) sketch.line(run.edges.flatMap((edge) => along(edge, 1)), "#b4bac3", 2);
      const marks = runs.map((run, number) => drawRun(sketch, run, number, time));
      sketch.mark(along(runs[0].edges[0], 0)[0], ORIGIN);
      sketch.mark(along(runs[0].edges.at(-1), 1).at(-1), DESTINATION);
      for (const mark of marks) mark();
    }
    return { duration, draw, telling: duration };
  },
  { seconds: 20, keepTime: false },
);
