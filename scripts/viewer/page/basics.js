// What all parts of the page share. The server joins these scripts in the order of `routes.py`.
// Text from files is only ever set as text, and never as HTML.

const TOKEN = new URLSearchParams(location.search).get("token");
const TOAST_MS = { done: 2500, failed: 8000 };

const byId = (id) => document.getElementById(id);
const all = (selector) => Array.from(document.querySelectorAll(selector));

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function figure(number, digits = 3) {
  return number === null || number === undefined ? "" : String(Number(number.toPrecision(digits)));
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

// The numbers in a box. Where a comma can part nothing, it is a decimal mark.
function numbersIn(input, several = false) {
  const text = several ? input.value : input.value.replace(",", ".");
  const numbers = text.split(/[,;\s]+/).filter(Boolean).map(Number);
  if (!numbers.every(Number.isFinite) || (numbers.length > 1 && !several)) {
    throw new Error(`"${input.value}" is not a number`);
  }
  return numbers;
}

let toastTimer = 0;

function toast(words, tone = "done") {
  Object.assign(byId("toast"), { textContent: words, className: tone, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS[tone]);
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  toast(event.reason.message, "failed");
});

function addressOf(path, query = {}) {
  const pairs = Object.entries({ ...query, token: TOKEN })
    .flatMap(([name, value]) => [value].flat().map((part) => [name, part]))
    .filter(([, value]) => value !== null && value !== undefined);
  return `${path}?${new URLSearchParams(pairs)}`;
}

async function request(path, query, options) {
  const response = await fetch(addressOf(`api/${path}`, query), options).catch(() => {
    throw new Error("shakespec is no longer running; start it again");
  });
  if (response.status === 403) throw new Error(await response.text());
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

async function ask(path, query) {
  return (await request(path, query)).json();
}

// `keepalive` lets it arrive even if the page is closed at once.
async function send(method, path, content = {}) {
  const body = JSON.stringify(content);
  const headers = { "Content-Type": "application/json" };
  return (await request(path, {}, { method, headers, body, keepalive: method === "PATCH" })).json();
}

// A function that runs `work` once at a time. Calls that come meanwhile make it run once more.
function latestOnly(work) {
  let running = null;
  let isOutdated = false;
  async function run() {
    try {
      do {
        isOutdated = false;
        await work(() => isOutdated).catch((error) => {
          if (!isOutdated) throw error;
        });
      } while (isOutdated);
    } finally {
      running = null;
    }
  }
  return () => {
    isOutdated = true;
    running ??= run();
    return running;
  };
}

function press(buttons, isPressed) {
  for (const button of buttons) button.setAttribute("aria-pressed", isPressed(button));
}
