// The keyboard, and the start of the page.

const KEYS = {
  a: () => judge("good"),
  d: () => judge("doubtful"),
  r: () => judge("bad"),
  x: () => judge(null),
  n: () => byId("note").focus(),
  u: undo,
  j: () => step(1),
  k: () => step(-1),
  arrowdown: () => step(1),
  arrowup: () => step(-1),
  f: showNextFault,
  "+": () => moveTraces(0, 0.5),
  "=": () => moveTraces(0, 0.5),
  "-": () => moveTraces(0, 2),
  arrowleft: () => moveTraces(-0.25, 1),
  arrowright: () => moveTraces(0.25, 1),
  0: () => zoomTo(null),
  "[": () => moveLowCorner(-1),
  "]": () => moveLowCorner(1),
  w: () => shown.overview && showMode(shown.mode === "corrected" ? "raw" : "corrected"),
  1: () => showTab("spectra"),
  2: () => showTab("measures"),
  3: () => showTab("pulse"),
  4: () => showTab("inelastic"),
  "/": () => byId("filter").select(),
  "?": () => byId("help").showModal(),
};
const VERDICT_KEYS = "adr"; // A key that is held down must not judge records unseen.

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog[open]")) return;
  if (event.target.matches("input, select")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  let key = event.key.toLowerCase();
  const isShortcut = (event.ctrlKey && !event.altKey) || event.metaKey; // Ctrl with Alt is AltGr.
  if (isShortcut) key = key === "z" ? "u" : "";
  if (!Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  if (!(event.repeat && VERDICT_KEYS.includes(key))) KEYS[key]();
});

const about = ask("about");
about.then((facts) => {
  byId("review-path").textContent = facts.review;
  offerOverlays(facts);
});
keepListFresh();
