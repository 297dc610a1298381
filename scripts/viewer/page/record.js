// The record that is shown, and the decisions on it.

const RESETS = { corners: ["low_corner_hz", "high_corner_hz"], window: ["window_start_s", "window_end_s"] };
const CHOICES = Object.values(RESETS).flat();
const CORNER_STEP = 1.25;
const MOST_UNDONE = 500;

const shown = {
  key: null,
  overview: null, // what the server has said of it
  trying: null, // corners and a window that are not saved yet
  dragged: null, // the name of the one that is held
  span: null, // in s; or the whole record
  mode: "corrected",
  fault: -1, // the last one that was seen close up
  tab: "spectra",
};

function choicesQuery() {
  return shown.trying ? { ...shown.trying, trying: true } : {};
}

function showHeading() {
  const record = records.get(shown.key);
  const screened = shown.overview?.screened;
  const distance = record.distance_km !== null && `${record.distance_kind} ${figure(record.distance_km)} km`;
  const station = [...new Set([record.station, record.station_name])].filter(Boolean).join(" ");
  const pga = `PGA ${figure((screened ?? record).pga_g)} g`;
  byId("title").textContent = titleOf(record);
  byId("facts").textContent = [...earthquakeOf(record), station, distance, pga].filter(Boolean).join(" · ");
  const quality = record.reviewed ? record.quality : (screened ?? record).quality;
  const second = record.reviewed && screened ? `; screening: ${screened.quality}` : "";
  byId("verdict").textContent = record.reviewed ? `✓ ${verdictOf(record)}${second}` : `screening: ${quality}`;
  byId("verdict").className = `badge ${quality}`;
  press(all("button[data-quality]"), (button) => Boolean(record.reviewed) && button.dataset.quality === quality);
  if (document.activeElement !== byId("note")) byId("note").value = record.review_note ?? "";
  byId("undo").disabled = !undoable().length;
}

function chipOf(fault) {
  const { labels } = shown.overview;
  const isShared = fault.channels.length === labels.length;
  const where = isShared ? "" : ` in ${fault.channels.map((place) => labels[place]).join(", ")}`;
  const when = fault.span_s ? ` at ${fault.span_s[0].toFixed(1)} s ⌕` : "";
  const chip = element("button", fault.quality, fault.flag + where + when);
  return Object.assign(chip, { title: fault.note, disabled: !fault.close_up_s, onclick: () => showCloseUp(fault) });
}

function scaleFor(name) {
  if (name.endsWith("_hz")) return scaleOf(byId("fourier"), frequencyRange(shown.overview), true);
  return scaleOf(byId("traces"), spanOfTraces(), false);
}

// That which was applied. A row shows an earlier filter's corner instead, if that is narrower.
function choiceOf(name) {
  const { screened, decided, length_s } = shown.overview;
  const whole = { window_start_s: 0, window_end_s: length_s };
  return (shown.trying ?? decided)[name] ?? screened[name] ?? whole[name] ?? null;
}

function showControls() {
  if (!shown.overview) return;
  const { is_filtered, has_counts, decided } = shown.overview;
  for (const part of all(".filtering")) part.hidden = !is_filtered;
  for (const handle of all(".handle")) {
    const { name } = handle.dataset;
    const value = choiceOf(name);
    const scale = scaleFor(name);
    handle.hidden = name !== shown.dragged && !(is_filtered && value !== null && scale.holds(value));
    handle.style.left = `${scale.pixelOf(value)}px`;
    if (document.activeElement !== byId(name)) byId(name).value = figure(value, 5);
    byId(name).classList.toggle("chosen", (shown.trying ?? decided)[name] !== null);
  }
  for (const [what, names] of Object.entries(RESETS)) {
    byId(`reset-${what}`).disabled = names.every((name) => decided[name] === null);
  }
  document.querySelector("[data-mode=counts]").hidden = !has_counts;
  press(all("#modes button"), (button) => button.dataset.mode === shown.mode);
}

function notesOf({ screened, is_filtered }) {
  const origin = is_filtered ? "" : "It came corrected, so it has no corners to move.";
  return [screened.notes, origin, `From ${screened.source}`].filter(Boolean).join(" · ");
}

const refreshRecord = latestOnly(async () => {
  const { key } = shown;
  if (!key) return;
  const span = shown.span;
  let overview, channels;
  try {
    ({ overview, channels } = await ask(`records/${key}`, tracesQuery()));
  } catch (error) {
    if (!shown.overview) byId("notes").textContent = error.message;
    if (shown.dragged) return; // The handle may yet come back to where it can stand.
    throw error;
  }
  if (key !== shown.key) return;
  shown.overview = overview;
  showHeading();
  byId("faults").replaceChildren(...overview.faults.map(chipOf));
  byId("notes").textContent = notesOf(overview);
  showControls();
  const panel = refreshPanel();
  await (span === shown.span ? drawTraces(overview, channels, spanOfTraces()) : refreshTraces());
  await drawFourier(overview);
  if (key !== shown.key) return;
  document.body.classList.remove("waiting");
  if (!shown.dragged && shown.tab === "spectra") await panel; // The other tabs take longer.
  document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
});

function openRecord(key) {
  document.activeElement.closest("main input, aside input")?.blur(); // which saves what was typed
  Object.assign(shown, { key, overview: null, trying: null, dragged: null, span: null, fault: -1 });
  shown.mode = "corrected";
  if (shown.tab === "inelastic") shown.tab = "spectra"; // which is computed only on request
  byId("welcome").hidden = Boolean(key);
  byId("record").hidden = byId("beside").hidden = !key;
  if (!key) return null;
  history.replaceState(null, "", `#${key}`);
  document.body.classList.add("waiting");
  for (const handle of all(".handle")) handle.hidden = true;
  byId("faults").replaceChildren();
  scrollToShown();
  showHeading();
  return refreshRecord().then(readAhead);
}

function readAhead() {
  const next = list.keys[list.keys.indexOf(shown.key) + 1];
  if (next) ask(`records/${next}/ahead`).catch(() => null);
}

// Each tab undoes its own decisions, also after a reload.
function undoable() {
  return JSON.parse(sessionStorage.getItem("undo") ?? "[]");
}

function setUndoable(steps) {
  sessionStorage.setItem("undo", JSON.stringify(steps.slice(-MOST_UNDONE)));
}

// Decisions are saved one after another, in the order in which they were made.
let lastSaving = Promise.resolve();
let unsavedCount = 0;

async function inTurn(work) {
  unsavedCount += 1;
  const saving = lastSaving.then(work).finally(() => (unsavedCount -= 1));
  lastSaving = saving.catch(() => null);
  return await saving; // A failure that no caller takes up is shown to the user.
}

addEventListener("beforeunload", (event) => unsavedCount > 1 && event.preventDefault());

async function save(key, cells) {
  try {
    const answer = await send("PATCH", `records/${key}`, cells);
    remember(answer.record);
    return answer;
  } catch (error) {
    throw new Error(`NOT saved for ${records.get(key).record_id}: ${error.message}`);
  } finally {
    drawRows();
  }
}

function decide(key, cells, words) {
  return inTurn(async () => {
    const { before, overruled } = await save(key, cells);
    const after = await ask(`records/${key}/decided`);
    setUndoable([...undoable(), { key, before, after }]);
    showHeading();
    const name = records.get(key).record_id;
    if (overruled.length) {
      throw new Error(`${name}: its ${overruled[0]} is set by another row of the review's table`);
    }
    toast(`${name}: ${words}. Saved.`);
  });
}

function judge(quality) {
  if (!shown.key) return null;
  const saving = decide(shown.key, { quality }, quality ? VERDICTS[quality] : "verdict taken back");
  if (quality) step(1);
  return saving;
}

function undo() {
  return inTurn(async () => {
    const steps = undoable();
    const last = steps.pop();
    if (!last) return toast("Nothing to undo");
    if (!records.has(last.key)) throw new Error("The record to undo is not in the list");
    const now = await ask(`records/${last.key}/decided`);
    const isChanged = Object.keys(last.before).some((name) => now[name] !== last.after[name]);
    if (!isChanged) await save(last.key, last.before);
    setUndoable(steps);
    if (isChanged) throw new Error("Not undone, since that has been changed again elsewhere");
    toast(`${records.get(last.key).record_id}: undone. Saved.`);
    return void (last.key === shown.key ? refreshRecord() : openRecord(last.key));
  });
}

function tryChoices(cells) {
  const saved = Object.fromEntries(CHOICES.map((name) => [name, shown.overview.decided[name]]));
  shown.trying = { ...(shown.trying ?? saved), ...cells };
  showControls();
  return refreshRecord();
}

// The charts follow at once, while the choice is being saved.
async function choose(cells, words) {
  if (!shown.overview?.is_filtered) return;
  const { key } = shown;
  const drawing = tryChoices(cells).catch(() => null);
  const { trying } = shown;
  let isSaved = false;
  try {
    await decide(key, cells, words);
    isSaved = true;
  } finally {
    await drawing;
    if (shown.trying === trying) {
      shown.trying = null;
      if (isSaved) Object.assign(shown.overview.decided, trying);
      else refreshRecord();
      showControls();
    }
  }
}

// One end of a window would otherwise take the other from an automatic window to the record's end.
function withOtherEnd(name, value) {
  if (name.endsWith("_hz") || value === null) return { [name]: value };
  const { window_start_s, window_end_s } = shown.overview.screened;
  return window_start_s === null ? { [name]: value } : { window_start_s, window_end_s, [name]: value };
}

function chooseOne(name, value) {
  if (name === "window_end_s" && value > shown.overview?.length_s) value = Number(shown.overview.length_s.toFixed(3));
  const words = name.replace(/_(hz|s)$/, "").replace("_", " ");
  const unit = name.endsWith("_hz") ? "Hz" : "s";
  return choose(withOtherEnd(name, value), value === null ? `${words} reset` : `${words} ${value} ${unit}`);
}

function moveLowCorner(steps) {
  if (!shown.overview?.is_filtered) return null;
  const corner_hz = choiceOf("low_corner_hz") * CORNER_STEP ** steps;
  return chooseOne("low_corner_hz", Number(corner_hz.toPrecision(2)));
}

for (const handle of all(".handle")) {
  const { name } = handle.dataset;
  const valueAt = (event) => {
    const value = scaleFor(name).valueAt(event.clientX - handle.parentNode.getBoundingClientRect().left);
    if (name.endsWith("_hz")) return Number(value.toPrecision(2));
    return Math.min(shown.overview.length_s, Math.max(0, Number(value.toFixed(2))));
  };
  handle.onpointerdown = (event) => {
    event.preventDefault();
    handle.setPointerCapture(event.pointerId);
  };
  handle.onpointermove = (event) => {
    if (!handle.hasPointerCapture(event.pointerId) || !shown.overview) return;
    shown.dragged = name;
    tryChoices(withOtherEnd(name, valueAt(event)));
  };
  handle.onpointerup = (event) => {
    if (shown.dragged !== name) return;
    shown.dragged = null;
    chooseOne(name, valueAt(event));
  };
  byId(name).onchange = async () => chooseOne(name, numbersIn(byId(name))[0] ?? null);
}

for (const button of all("button[data-quality]")) {
  button.onclick = () => judge(button.getAttribute("aria-pressed") === "true" ? null : button.dataset.quality);
}
byId("undo").onclick = undo;
for (const [what, names] of Object.entries(RESETS)) {
  byId(`reset-${what}`).onclick = () => choose(Object.fromEntries(names.map((name) => [name, null])), `${what} reset`);
}
byId("note").onchange = () => decide(shown.key, { review_note: byId("note").value.trim() || null }, "noted");
addEventListener("resize", () => {
  drawRows();
  refreshRecord();
});
