// The look of every chart. Plotly is large, so it loads once the list has its first rows.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const GREY = "#b9bfc4";
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
const MARGIN = { l: 66, r: 14, t: 20, b: 34, pad: 0, autoexpand: false };

let plotlyLoading = null;

function loadPlotly() {
  plotlyLoading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: addressOf("plotly.js") });
    script.onload = resolve;
    script.onerror = () => reject(new Error("Plotly could not be loaded; pip install plotly"));
    document.head.append(script);
  });
  return plotlyLoading;
}

// Plotly reads tags in its labels.
function asLabel(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 5 },
    gridcolor: "#eef0f2",
    zerolinecolor: "#dfe3e6",
    linecolor: "#c4cace",
    exponentformat: "e",
    fixedrange: true,
    ...more,
  };
}

function logAxis(title, low, high) {
  const range = [Math.log10(low), Math.log10(high)];
  return axis(title, { type: "log", range, dtick: 1, tickformat: "~g" });
}

function line(points, name, colour, style = {}, more = {}) {
  return {
    type: "scatter",
    mode: "lines",
    ...points,
    name: asLabel(name),
    line: { color: colour, width: 1, simplify: false, ...style },
    hovertemplate: "%{x:.5~g}, %{y:.4~g}",
    ...more,
  };
}

function shade(from, to, colour, more = {}) {
  const place = { x0: from, x1: to, y0: 0, y1: 1, xref: "x", yref: "paper", layer: "below" };
  return { type: "rect", ...place, fillcolor: colour, line: { width: 0 }, ...more };
}

function legendAt(x, y) {
  const anchors = { xanchor: x < 0.5 ? "left" : "right", yanchor: y < 0.5 ? "bottom" : "top" };
  return { x, y, ...anchors, bgcolor: "#ffffffb0", font: { size: 10 }, tracegroupgap: 0 };
}

async function draw(chart, curves, layout, config = {}) {
  await loadPlotly();
  const look = {
    font: { family: "system-ui, sans-serif", size: 11, color: "#3c444b" },
    margin: MARGIN,
    width: chart.clientWidth,
    height: chart.clientHeight,
    hoverlabel: { namelength: 40 },
  };
  const plain = { displayModeBar: false, showTips: false, doubleClick: false };
  await Plotly.react(chart, curves, { ...look, ...layout }, { ...plain, ...config });
}

// Between a chart's pixels, from its left edge, and the values on its x axis.
function scaleOf(chart, [low, high], isLogarithmic) {
  const there = isLogarithmic ? Math.log : (value) => value;
  const back = isLogarithmic ? Math.exp : (value) => value;
  const width = chart.clientWidth - MARGIN.l - MARGIN.r;
  const length = there(high) - there(low);
  const within = (share) => Math.min(1, Math.max(0, share));
  return {
    holds: (value) => value >= low && value <= high,
    pixelOf: (value) => MARGIN.l + (width * (there(value) - there(low))) / length,
    valueAt: (pixel) => back(there(low) + length * within((pixel - MARGIN.l) / width)),
  };
}

for (const button of all("button.save")) {
  button.title = "Save this picture";
  button.onclick = () => {
    const chart = byId(button.dataset.chart);
    const record = records.get(shown.key);
    const what = chart.id === "panel" ? shown.tab : chart.id;
    const filename = `${record.record_id.replace(/[^\w-]+/g, "_")}_${what}`;
    const title = { text: asLabel(titleOf(record)), font: { size: 13 } };
    const layout = { ...chart.layout, title, margin: { ...MARGIN, t: 44 } };
    const size = { width: Math.max(700, chart.clientWidth), height: Math.max(480, chart.clientHeight) };
    return Plotly.downloadImage({ data: chart.data, layout }, { ...size, scale: 2, filename });
  };
}
