// What stands beside the traces: Fourier amplitudes, and one of four tabs.

const LOWEST_HZ = 0.01;
const FOURIER_DECADES = 6;
const PSA_DECADES = 4;

function highestOf(curves) {
  return curves.reduce((most, { y }) => Math.max(most, ...y), 1e-12);
}

function frequencyRange(overview) {
  const nyquist_hz = 0.5 / overview.dt_s;
  return [LOWEST_HZ, 1.2 * Math.max(nyquist_hz, overview.screened.high_corner_hz ?? 0)];
}

function bandInWords(overview) {
  const { lowest_usable_hz: low, highest_usable_hz: high, usable_band: basis } = overview.screened;
  const noise = overview.fourier.some((channel) => channel.noise)
    ? "Dashed: the noise before the shaking."
    : "No noise could be measured.";
  if (low === null) return `The usable band is not known. ${noise}`;
  const ends = high === null ? `from ${figure(low, 2)}` : `${figure(low, 2)} to ${figure(high, 2)}`;
  return `Usable band: ${ends} Hz, ${basis === "assumed" ? "only assumed" : basis}. ${noise}`;
}

function drawFourier(overview) {
  const curves = [];
  const unnamed = { showlegend: false };
  overview.fourier.forEach(({ signal, as_read, noise }, place) => {
    const label = overview.labels[place];
    if (as_read) curves.unshift(line(as_read, `${label} as read`, GREY, {}, unnamed));
    if (noise) curves.push(line(noise, `${label} noise`, COLOURS[place], { dash: "dot", width: 1.5 }, unnamed));
    curves.push(line(signal, label, COLOURS[place], {}, unnamed));
  });
  const [lowest, highest] = frequencyRange(overview);
  const { lowest_usable_hz: low, highest_usable_hz: high, usable_band: basis } = overview.screened;
  const outline = { line: { color: "#009E73", width: 1, dash: "dash" } };
  const band = basis === "assumed" ? ["#0000", outline] : ["#009E7320"];
  const top = 2 * highestOf(curves);
  byId("band").textContent = bandInWords(overview);
  return draw(byId("fourier"), curves, {
    xaxis: logAxis("Frequency (Hz)", lowest, highest),
    yaxis: logAxis("cm/s", top / 10 ** FOURIER_DECADES, top),
    shapes: low === null ? [] : [shade(low, high ?? highest, ...band)],
  });
}

// Periods outside the usable band are greyed.
function spectrumLayout(title, curves, periods_s, screened) {
  const [shortest, longest] = [periods_s[0], periods_s.at(-1)];
  const top = 1.5 * highestOf(curves);
  const lowest = Math.min(...curves.flatMap(({ y }) => y.filter((value) => value > 0)));
  const shapes = [];
  if (screened.lowest_usable_hz) shapes.push(shade(1 / screened.lowest_usable_hz, 1e3, "#88888826"));
  return {
    xaxis: logAxis("Period (s)", shortest, longest),
    yaxis: logAxis(title, Math.max(lowest / 1.5, top / 10 ** PSA_DECADES), top),
    legend: legendAt(0.01, 0.01),
    showlegend: true,
    margin: { ...MARGIN, t: 4 },
    shapes,
  };
}

function overlayCurves({ name, periods_s: x, median_g, lower_g, upper_g }) {
  const curves = [line({ x, y: median_g }, name, "#7040b0", { width: 1.5 })];
  if (!lower_g) return curves;
  const edge = { showlegend: false, hoverinfo: "skip", hovertemplate: null };
  const fill = { ...edge, fill: "tonexty", fillcolor: "#7040b026" };
  return [line({ x, y: lower_g }, "", "#0000", {}, edge), line({ x, y: upper_g }, "", "#0000", {}, fill), ...curves];
}

const lastOverlay = { question: "", answer: null }; // No corner changes it.

function overlayOf(path, target) {
  if (lastOverlay.question !== path + target) {
    lastOverlay.question = path + target;
    lastOverlay.answer = ask(`${path}/overlay`, { target }).catch((error) => ({ remark: error.message }));
  }
  return lastOverlay.answer;
}

// Each tab gives its curves and their layout, or its rows; and a remark.
const TABS = {
  async spectra(path, query, overview) {
    const damping = numbersIn(byId("dampings"), true).map((percent) => percent / 100);
    const target = byId("overlay").value.trim();
    const [spectra, overlay] = await Promise.all([
      ask(`${path}/spectra`, { ...query, damping: damping.length ? damping : 0.05 }),
      target ? overlayOf(path, target) : {},
    ]);
    const x = spectra.periods_s;
    const curves = overlay.median_g ? overlayCurves(overlay) : [];
    spectra.by_channel.forEach((y, place) => {
      curves.push(line({ x, y }, overview.labels[place], COLOURS[place], { width: 0.8 }, { showlegend: false }));
    });
    spectra.by_damping.forEach((y, place) => {
      const name = `${spectra.component}, ${figure(100 * spectra.dampings[place])}%`;
      curves.push(line({ x, y }, name, "#1f2428", { width: 1.8, dash: DASHES[place] }));
    });
    const key = `Colours: each channel at ${figure(100 * spectra.dampings[0])}%. Grey: past the usable band.`;
    const layout = spectrumLayout("PSA (g)", curves, x, overview.screened);
    return { curves, layout, remark: overlay.remark || key };
  },

  async measures(path, query) {
    const { component, measures } = await ask(`${path}/measures`, query);
    const rows = measures.map(({ title, column, unit, value }) => {
      const name = MEASURE_NAMES[column] ?? title[0].toUpperCase() + title.slice(1);
      const cells = [name, figure(value) || "–", unit].map((text) => element("td", "", text));
      return element("tr", "", ...cells);
    });
    return { rows, remark: `Component: ${component}.` };
  },

  async pulse(path, query) {
    const { words, velocity, pulse } = await ask(`${path}/pulse`, query);
    const curves = [line(velocity, "velocity", COLOURS[0]), line(pulse, "wavelets", COLOURS[1], { width: 1.8 })];
    const layout = { xaxis: axis("Time (s)"), yaxis: axis("Velocity (cm/s)"), legend: legendAt(1, 1) };
    return { curves, layout, remark: words };
  },

  async inelastic(path, query, overview) {
    const ductility = numbersIn(byId("ductilities"), true);
    const hardening = (numbersIn(byId("hardening"))[0] ?? 0) / 100;
    const spectra = await ask(`${path}/inelastic`, { ...query, ductility, hardening });
    const curves = spectra.yield_g.map((y, place) => {
      const name = place ? `ductility ${spectra.ductilities[place]}` : "elastic";
      return line({ x: spectra.periods_s, y }, name, place ? COLOURS[place - 1] : "#1f2428", { width: 1.6 });
    });
    const layout = spectrumLayout("Yield strength (g)", curves, spectra.periods_s, overview.screened);
    return { curves, layout, remark: `Component: ${spectra.component}; 5% damping.` };
  },
};

// For measures that have several columns.
const MEASURE_NAMES = { pga_g: "PGA", pgv_cm_s: "PGV", pgd_cm: "PGD", d5_75_s: "D5-75", d5_95_s: "D5-95" };

async function fillPanel(isOutdated) {
  const { tab, overview, key } = shown;
  if (!overview) return;
  press(all("#tabs button"), (button) => button.dataset.tab === tab);
  for (const bar of all("[data-for]")) bar.hidden = bar.dataset.for !== tab;
  byId("panel-frame").classList.add("waiting");
  if (tab === "inelastic") byId("remark").textContent = "Computing; a long record takes some seconds.";
  const nothing = (error) => ({ rows: [], remark: error.message });
  const content = await TABS[tab](`records/${key}`, choicesQuery(), overview).catch(nothing);
  if (isOutdated() || key !== shown.key || tab !== shown.tab) return;
  byId("remark").textContent = content.remark;
  byId("measures").hidden = !content.rows;
  byId("panel").hidden = !content.curves;
  document.querySelector("[data-chart=panel]").disabled = !content.curves;
  if (content.rows) byId("measures").replaceChildren(...content.rows);
  else await draw(byId("panel"), content.curves, content.layout);
  byId("panel-frame").classList.remove("waiting");
}

// The other tabs never wait for the slow one.
const fillQuickPanel = latestOnly(fillPanel);
const fillSlowPanel = latestOnly(fillPanel);

function refreshPanel() {
  return shown.tab === "inelastic" ? fillSlowPanel() : fillQuickPanel();
}

function showTab(tab) {
  shown.tab = tab;
  return refreshPanel();
}

function offerOverlays({ models, codes }) {
  const group = (label, pairs) => {
    const options = pairs.map(([name, value]) => new Option(name, value));
    return Object.assign(element("optgroup", "", ...options), { label });
  };
  const ofModels = group("A model, for this earthquake and site", models.map((name) => [name, name]));
  byId("overlays").append(ofModels, group("A code, with values to edit", Object.entries(codes)));
  byId("overlays").onchange = ({ target }) => {
    Object.assign(byId("overlay"), { value: target.value, hidden: !target.value.includes(":") });
    target.blur();
    return refreshPanel();
  };
}

for (const button of all("#tabs button")) button.onclick = () => showTab(button.dataset.tab);
for (const id of ["dampings", "overlay", "ductilities", "hardening"]) byId(id).onchange = refreshPanel;
