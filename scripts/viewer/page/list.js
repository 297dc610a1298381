// The list of records. Only the rows in sight are on the page, so it may hold any number.

const ROW_PIXELS = 58;
const POLL_MS = { empty: 100, busy: 500, idle: 1500 };
const RANKS = { bad: 0, doubtful: 1, good: 2 };
const VERDICTS = { good: "accepted", doubtful: "doubted", bad: "rejected" };

const records = new Map(); // by key
const list = { keys: [], sortBy: "record_id", order: 1, version: 0, epoch: 0, isBusy: true };
const collator = new Intl.Collator("en", { numeric: true });

function verdictOf(record) {
  return record.reviewed ? VERDICTS[record.quality] : record.quality;
}

function titleOf(record) {
  const origin = record.provenance === "recorded" ? "" : ` (${record.provenance.toUpperCase()})`;
  return record.record_id + origin;
}

function earthquakeOf(record) {
  return [record.event_id, record.magnitude && `M ${figure(record.magnitude, 2)}`];
}

function remember(record) {
  const review = record.reviewed ? ["reviewed", verdictOf(record)] : ["unreviewed"];
  const names = [titleOf(record), record.event_id, record.station, record.station_name];
  record.states = new Set([record.quality, ...review]);
  record.words = [...names, record.flags, record.review_note].join(" ").toLowerCase();
  record.rank = RANKS[record.quality];
  records.set(record.key, record);
}

// A word such as "bad" or "reviewed" means that state, and no part of a name.
function fits(record, word) {
  const states = [...Object.entries(VERDICTS).flat(), "reviewed", "unreviewed"];
  return states.includes(word) ? record.states.has(word) : record.words.includes(word);
}

function compare(first, second) {
  const one = first[list.sortBy] ?? "";
  const other = second[list.sortBy] ?? "";
  if (one === "" || other === "") return (one === "") - (other === "");
  const order = typeof one === "string" ? collator.compare(one, other) : one - other;
  return list.order * order || collator.compare(first.record_id, second.record_id);
}

function rowOf(key, place) {
  const record = records.get(key);
  const pair = (left, right, kinds) =>
    element("div", "", element("span", kinds[0], left), element("span", kinds[1], right));
  const distance = record.distance_km === null ? "" : `${figure(record.distance_km)} km`;
  const remarks = [record.flags?.replaceAll(";", ", "), record.review_note];
  const verdict = (record.reviewed ? "✓ " : "") + verdictOf(record);
  const row = element(
    "div",
    "row",
    pair(titleOf(record), `${figure(record.pga_g)} g`, ["name", ""]),
    pair(earthquakeOf(record).reverse().filter(Boolean).join(" · "), distance, ["faint", "faint"]),
    pair(remarks.filter(Boolean).join(" · "), verdict, ["faint", `badge ${record.quality}`]),
  );
  row.style.top = `${place * ROW_PIXELS}px`;
  row.dataset.quality = record.quality;
  row.title = titleOf(record);
  row.setAttribute("role", "option");
  row.setAttribute("aria-selected", key === shown.key);
  row.onpointerdown = () => openRecord(key);
  return row;
}

function drawRows() {
  const scroller = byId("scroller");
  byId("rows").style.height = `${list.keys.length * ROW_PIXELS}px`;
  const first = Math.floor(scroller.scrollTop / ROW_PIXELS);
  const inSight = list.keys.slice(first, first + 2 + scroller.clientHeight / ROW_PIXELS);
  byId("rows").replaceChildren(...inSight.map((key, place) => rowOf(key, first + place)));

  const reviewed = [...records.values()].filter((record) => record.reviewed).length;
  const share = list.keys.length < records.size ? `${list.keys.length.toLocaleString("en")} of ` : "";
  byId("tally").textContent = `${share}${counted(records.size, "record")}; ${reviewed} reviewed`;
}

// A decision leaves the order as it is, so that the next record stays the next.
function arrange() {
  const words = byId("filter").value.toLowerCase().split(/[\s,]+/).filter(Boolean);
  const kept = [...records.values()].filter((record) => words.every((word) => fits(record, word)));
  list.keys = kept.sort(compare).map((record) => record.key);
  for (const button of all("#sorts button")) {
    delete button.dataset.order;
    if (button.dataset.by === list.sortBy) button.dataset.order = list.order;
  }
  drawRows();
}

function scrollToShown() {
  const scroller = byId("scroller");
  const top = list.keys.indexOf(shown.key) * ROW_PIXELS;
  const least = top + ROW_PIXELS - scroller.clientHeight;
  if (top >= 0) scroller.scrollTop = Math.min(top, Math.max(least, scroller.scrollTop));
  drawRows();
}

function step(rows) {
  const key = list.keys[Math.max(0, list.keys.indexOf(shown.key) + rows)];
  return key && key !== shown.key ? openRecord(key) : null;
}

function showStatus(stages) {
  const inWords = ({ name, done, total }) =>
    total ? `${name}: ${done.toLocaleString("en")} of ${total.toLocaleString("en")}` : `${name}…`;
  byId("status").textContent = stages.map(inWords).join("; ");
  list.isBusy = stages.length > 0;
  byId("welcome-title").textContent = list.isBusy ? "Reading…" : "No records yet";
}

const refreshList = latestOnly(async () => {
  const news = await ask("list", { since: list.version, epoch: list.epoch });
  const isNewEpoch = news.epoch !== list.epoch;
  const before = records.get(shown.key);
  const hasNewRecords = news.records.some((record) => !records.has(record.key));
  if (isNewEpoch) records.clear();
  news.records.forEach(remember);
  if (hasNewRecords || isNewEpoch || (list.isBusy && news.records.length)) arrange();
  else if (news.records.length) drawRows();
  Object.assign(list, { version: news.version, epoch: news.epoch });
  showStatus(news.stages);
  showFiles(news);
  if (records.size || !list.isBusy) loadPlotly();

  // After a reload, the record that was open may come later than others.
  const wanted = location.hash.slice(1);
  if (records.has(shown.key)) {
    if (records.get(shown.key).version !== before?.version) refreshRecord();
  } else if (records.has(wanted)) openRecord(wanted);
  else if (list.keys.length) openRecord(list.keys[0]);
  else if (!records.size) openRecord(null);
});

async function keepListFresh() {
  await refreshList().catch((error) => (byId("status").textContent = error.message));
  const whileBusy = records.size ? POLL_MS.busy : POLL_MS.empty;
  setTimeout(keepListFresh, list.isBusy ? whileBusy : POLL_MS.idle);
}

byId("scroller").onscroll = drawRows;
byId("filter").oninput = arrange;
byId("filter").onkeydown = (event) => {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  byId("filter").blur();
  if (list.keys.length) openRecord(list.keys[0]);
};
for (const button of all("#sorts button")) {
  button.onclick = () => {
    list.order = list.sortBy === button.dataset.by ? -list.order : 1;
    list.sortBy = button.dataset.by;
    byId("scroller").scrollTop = 0;
    arrange();
  };
}
