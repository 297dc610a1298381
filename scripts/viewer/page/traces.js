// The time series: each channel's acceleration, then all velocities and all displacements.

const ROW_GAP = 0.025; // of the chart's height
const FEW_SAMPLES = 250; // are drawn as dots too
const LEAST_SAMPLES = 4; // across the chart
const MOST_PAD_S = 300; // which can be seen before and after a record
const FAULT_COLOURS = { bad: "#b3261e1f", doubtful: "#e69f002b" };

function spanOfTraces() {
  return shown.span ?? [0, shown.overview.length_s];
}

function rowAxes(titles) {
  const height = (1 + ROW_GAP) / titles.length;
  const axes = {};
  titles.forEach((title, row) => {
    const domain = [Math.max(0, 1 + ROW_GAP - (row + 1) * height), 1 - row * height];
    const tickformat = title.endsWith("(counts)") ? ".3~s" : ".4~g";
    axes[row ? `yaxis${row + 1}` : "yaxis"] = axis(title, { domain, nticks: 5, tickformat });
  });
  return axes;
}

function shapesOfTraces(overview, [from, to]) {
  const shapes = [];
  const leastWidth = (to - from) / 300; // so that a fault of one sample is seen
  for (const fault of overview.faults.filter((found) => found.span_s)) {
    for (const place of fault.channels) {
      const yref = `y${place ? place + 1 : ""} domain`;
      const [start, end] = fault.span_s;
      const colour = FAULT_COLOURS[fault.quality];
      shapes.push(shade(start - leastWidth, end + leastWidth, colour, { yref }));
    }
  }
  const { window_start_s: start, window_end_s: end } = overview.screened;
  if (overview.is_filtered && start !== null) {
    shapes.push(shade(0, start, "#88888826"), shade(end, overview.length_s, "#88888826"));
  }
  return shapes;
}

async function drawTraces(overview, channels, span) {
  const count = channels.length;
  const curves = [];
  channels.forEach((channel, place) => {
    const label = overview.labels[place];
    const colour = COLOURS[place];
    const main = channel.counts ?? channel.acceleration;
    const onRow = (row) => ({ yaxis: row ? `y${row + 1}` : "y", showlegend: false });
    const dots = main.x.length < FEW_SAMPLES ? { mode: "lines+markers", marker: { size: 4 } } : {};
    if (channel.behind) curves.push(line(channel.behind, `${label} as read`, GREY, {}, onRow(place)));
    curves.push(line(main, label, colour, {}, { ...onRow(place), ...dots, showlegend: true }));
    curves.push(line(channel.velocity, label, colour, {}, onRow(count)));
    curves.push(line(channel.displacement, label, colour, {}, onRow(count + 1)));
  });
  const titles = channels.map(
    ({ counts }, place) => asLabel(overview.labels[place].slice(0, 8)) + (counts ? "<br>(counts)" : " (g)"),
  );
  const layout = {
    ...rowAxes([...titles, "Vel. (cm/s)", "Disp. (cm)"]),
    xaxis: axis("Time (s)", { range: [...span], fixedrange: false, anchor: `y${count + 2}` }),
    shapes: shapesOfTraces(overview, span),
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    dragmode: "zoom",
  };
  const chart = byId("traces");
  const isNew = !chart.on;
  await draw(chart, curves, layout, { scrollZoom: true });
  if (isNew) chart.on("plotly_relayout", () => zoomTo(chart.layout.xaxis.range));
}

function tracesQuery() {
  const [start_s, end_s] = shown.span ?? [];
  return { ...choicesQuery(), mode: shown.mode, start_s, end_s };
}

const refreshTraces = latestOnly(async (isOutdated) => {
  const { overview } = shown;
  if (!overview) return;
  const channels = await ask(`records/${shown.key}/traces`, tracesQuery());
  if (isOutdated() || overview !== shown.overview) return;
  await drawTraces(overview, channels, spanOfTraces());
  showControls();
});

function zoomTo(span) {
  if (!shown.overview) return null;
  const { length_s, dt_s } = shown.overview;
  if (span) {
    const middle = Math.min(length_s + MOST_PAD_S, Math.max(-MOST_PAD_S, (span[0] + span[1]) / 2));
    const width = Math.min(length_s + 2 * MOST_PAD_S, Math.max(LEAST_SAMPLES * dt_s, span[1] - span[0]));
    span = [middle - width / 2, middle + width / 2];
  }
  shown.span = span;
  return refreshTraces();
}

// `shift` and `stretch` are shares of what is shown.
function moveTraces(shift, stretch) {
  if (!shown.overview) return null;
  const [from, to] = spanOfTraces();
  const middle = (from + to) / 2 + shift * (to - from);
  const half = (stretch * (to - from)) / 2;
  return zoomTo([middle - half, middle + half]);
}

function showMode(mode) {
  shown.mode = mode;
  return refreshTraces();
}

// A filter hides what a fault looks like, and so does the removal of a seismometer's response.
function showCloseUp(fault) {
  shown.mode = shown.overview.has_counts ? "counts" : "raw";
  shown.fault = shown.overview.faults.indexOf(fault);
  return zoomTo(fault.close_up_s);
}

function showNextFault() {
  const faults = shown.overview?.faults ?? [];
  const placed = faults.filter((fault) => fault.close_up_s);
  const next = placed.find((fault) => faults.indexOf(fault) > shown.fault) ?? placed[0];
  return next ? showCloseUp(next) : toast("No fault has a place in this record");
}

byId("whole").onclick = () => zoomTo(null);
byId("traces").ondblclick = () => zoomTo(null);
for (const button of all("#modes button")) button.onclick = () => showMode(button.dataset.mode);
