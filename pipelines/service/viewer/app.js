// The viewer: starts and follows runs, and moves through their steps.
import { drawChart } from "./chart.js";
import { eventsOf, request, requestJson, ServiceError } from "./client.js";
import { byId, element, format, setOptions } from "./dom.js";
import { isJson, problemText, setProblemText, showFault, useMeshFile } from "./editor.js";
import { clearStage, showMode, showStep } from "./stage.js";
import { showFiles, showNumbers } from "./summary.js";

/** What a run does after each kind of event. */
const DOING = { mesh: "numbering", dofs: "assembling", assembly: "solving", solve: "estimating" };
const ENDS = {
  solved: "Solved",
  tolerance: "Reached the tolerance",
  maxDofs: "Stopped at adapt.maxDofs",
  maxDegree: "Stopped at the highest degree",
  maxSteps: "Stopped at adapt.maxSteps",
  end: "Reached the end time",
};
/** A replay takes this long, unless its steps would pass too slowly or too fast. */
const REPLAY_MILLISECONDS = 6000, LONGEST_PAUSE = 400, SHORTEST_PAUSE = 30;
const REFRESH_MILLISECONDS = 500;

/** The run on show: its id, its step events, the index of the chosen one, and the service's record. */
let run = { steps: [], chosen: -1, leave: new AbortController() };
let examples = [], replay, numbersPending = false;

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function setStatus(state, text) {
  byId("status").dataset.state = state;
  byId("status").textContent = text;
}

function showChosen() {
  numbersPending = false;
  const { steps, chosen, record } = run, event = steps[chosen], last = steps.length - 1;
  Object.assign(byId("step"), { max: Math.max(0, last), value: chosen, disabled: last < 1 });
  byId("back").disabled = chosen < 1;
  byId("forth").disabled = chosen >= last;
  byId("play").disabled = last < 1;
  const time = event?.time === undefined ? "" : `t = ${format(event.time, 5)} · `;
  byId("step-name").textContent = event ? `${time}step ${event.step} of ${steps[last].step}` : "";
  showNumbers(event, showMode);
  showFiles(record, event?.step ?? 0);
  drawChart(steps, chosen, goTo);
}

/** Events may come far faster than frames. */
function update() {
  if (!numbersPending) requestAnimationFrame(showChosen);
  numbersPending = true;
}

async function choose(index) {
  if (!run.steps[index]) return;
  run.chosen = index;
  update();
  await showStep(run.id, run.steps[index].step);
}

function stopReplay() {
  replay = undefined;
  byId("play").textContent = "Replay";
}

function goTo(index) {
  stopReplay();
  choose(index);
}

async function toggleReplay() {
  if (replay) return stopReplay();
  const mine = replay = {}, { steps, chosen } = run;
  const wait = Math.max(
    SHORTEST_PAUSE,
    Math.min(LONGEST_PAUSE, REPLAY_MILLISECONDS / steps.length),
  );
  byId("play").textContent = "Pause";
  for (let k = (chosen + 1) % steps.length; k < steps.length && replay === mine; k++) {
    await Promise.all([choose(k), pause(wait)]);
  }
  if (replay === mine) stopReplay();
}

async function listRuns() {
  const labelled = (await requestJson("runs")).map(({ id, name, created, state }) => {
    const time = new Date(created).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });
    return [id, `${name ?? "problem"} · ${time} · ${state}`];
  });
  setOptions(byId("history"), [["", "Earlier runs"], ...labelled]);
  byId("history").value = run.id ?? "";
}

async function refresh(mine) {
  const record = await requestJson(`runs/${mine.id}`);
  if (!mine.record?.ended) mine.record = record;
  update();
}

async function follow(id, name) {
  run.leave.abort();
  stopReplay();
  clearStage("Waiting for the first step…", name === run.name);
  const mine = run = { id, name, steps: [], chosen: -1, leave: new AbortController() };
  history.replaceState(null, "", `#${id}`);
  setStatus("running", "Waiting to start");
  byId("cancel").disabled = false;
  update();
  listRuns();
  const timer = setInterval(() => refresh(mine).catch(() => {}), REFRESH_MILLISECONDS);
  const onBreak = () => setStatus("running", "The connection broke; trying again");
  let last;
  try {
    for await (last of eventsOf(id, mine.leave.signal, onBreak)) {
      const { event, step } = last, newest = mine.steps.length - 1;
      if (DOING[event]) setStatus("running", `Step ${step}: ${DOING[event]}`);
      if (event !== "step") continue;
      mine.steps.push(last);
      if (mine.chosen === newest && !replay) choose(newest + 1);
      else update();
    }
    await refresh(mine);
  } finally {
    clearInterval(timer);
  }
  if (run !== mine) return;
  byId("cancel").disabled = true;
  const { state } = mine.record;
  setStatus(
    state,
    { failed: "Failed", cancelled: "Cancelled" }[state] ?? ENDS[last.reason] ?? "Done",
  );
  if (state === "failed") showFault(last.message);
  if (mine.steps.length === 0) clearStage("This run has no steps.", true);
  // A long run writes the picture of its last step only now.
  await Promise.all([choose(mine.chosen), listRuns()]);
}

async function start() {
  const text = problemText(), name = byId("example").value || "problem";
  showFault();
  const { id } = await requestJson(`runs?name=${encodeURIComponent(name)}`, {
    method: "POST",
    headers: { "content-type": `application/${isJson(text) ? "json" : "toml"}` },
    body: text,
  });
  await follow(id, name);
}

async function reopen(id) {
  const { problem, name } = await requestJson(`runs/${encodeURIComponent(id)}`);
  setProblemText(await (await request(`runs/${id}/files/${problem}`)).text());
  byId("example").value = examples.some((example) => example.name === name) ? name : "";
  await follow(id, name);
}

function loadExample() {
  const example = examples.find(({ name }) => name === byId("example").value);
  if (example) setProblemText(example.text);
}

async function upload() {
  const [body] = byId("mesh-file").files;
  if (!body) return;
  const sent = requestJson(`meshes/${encodeURIComponent(body.name)}`, { method: "POST", body });
  useMeshFile((await sent.finally(() => byId("mesh-file").value = "")).file);
}

addEventListener("unhandledrejection", (event) => {
  const { reason } = event;
  showFault(reason.message);
  if (!(reason instanceof ServiceError)) return;
  event.preventDefault();
  if (byId("cancel").disabled) setStatus("failed", "Refused");
});
addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) start();
  else if (move && !event.target.matches("input, select, textarea")) goTo(run.chosen + move);
});
byId("run").onclick = start;
byId("cancel").onclick = () => request(`runs/${run.id}`, { method: "DELETE" });
byId("example").onchange = loadExample;
byId("history").onchange = ({ target }) => target.value && reopen(target.value);
byId("history").onfocus = listRuns;
byId("choose-mesh").onclick = () => byId("mesh-file").click();
byId("mesh-file").onchange = upload;
byId("back").onclick = () => goTo(run.chosen - 1);
byId("forth").onclick = () => goTo(run.chosen + 1);
byId("step").oninput = ({ target }) => goTo(target.valueAsNumber);
byId("play").onclick = toggleReplay;
byId("series").onchange = update;

async function open() {
  update();
  examples = await requestJson("examples");
  const option = ({ name, title }) => element("option", { value: name }, title);
  const groups = [...Map.groupBy(examples, ({ group }) => group)]
    .map(([label, members]) => element("optgroup", { label }, ...members.map(option)));
  byId("example").append(...groups, option({ name: "", title: "Your own problem" }));
  loadExample();
  await listRuns();
  if (location.hash) await reopen(location.hash.slice(1));
}

open();
