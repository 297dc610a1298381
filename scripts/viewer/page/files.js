// Files: those that are refused or need an answer, those dropped onto the page, and downloads.

let filesAsShown = "";

function needsAnswer(refusal) {
  return /(need|give|choose with) --(dt|units)/.test(refusal.cause);
}

function tickBox(name, remark, checked) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked });
  box.value = name.split("!")[0]; // An answer is for a whole archive.
  return element("label", "", box, ` ${name}: ${remark}`);
}

function showFiles({ refused, refused_count, answered, warnings }) {
  const state = JSON.stringify([refused, answered, warnings]);
  if (state === filesAsShown) return;
  filesAsShown = state;

  const asking = refused.filter(needsAnswer);
  const wants = ({ cause }) =>
    [cause.includes("--dt") && "a time step", cause.includes("--units") && "a unit"].filter(Boolean).join(" and ");
  const given = ({ dt_s, units }) => [dt_s && `a step of ${dt_s} s`, units && `the unit ${units}`].filter(Boolean).join(" and ");
  const settled = answered.filter(({ source }) => !asking.some((refusal) => refusal.source === source));
  byId("answer").hidden = !asking.length && !answered.length;
  byId("asking").replaceChildren(
    ...asking.map((refusal) => tickBox(refusal.source, `needs ${wants(refusal)}`, wants(refusal) === wants(asking[0]))),
    ...settled.map((answer) => tickBox(answer.source, `read with ${given(answer)}`, false)),
  );
  const others = refused.filter((refusal) => !needsAnswer(refusal));
  const unlisted = refused_count - refused.length;
  byId("refused").replaceChildren(
    ...others.map(({ source, cause }) => element("li", "", element("strong", "", source), ` is refused: ${cause}`)),
    ...(unlisted ? [element("li", "", `and ${unlisted} more, which "shakespec spectra" lists`)] : []),
    ...warnings.map((warning) => element("li", "", warning)),
  );

  const counts = [
    asking.length && `${counted(asking.length, "file")} waiting for a step or unit`,
    others.length && `${counted(others.length + unlisted, "file")} refused`,
    warnings.length && counted(warnings.length, "warning"),
  ].filter(Boolean);
  const button = byId("show-files");
  button.textContent = counts.join(", ") || `${counted(answered.length, "file")} with your step or unit`;
  button.className = counts.length ? "attention" : "";
  button.hidden = !counts.length && !answered.length;
  if (refused.length && !records.size && !document.querySelector("dialog[open]")) byId("files").showModal();
}

byId("answer").onsubmit = async (event) => {
  event.preventDefault();
  try {
    const names = all("#asking :checked").map((box) => box.value);
    const dt_s = numbersIn(byId("dt"))[0] ?? null;
    await send("POST", "answers", { names, dt_s, units: byId("units").value || null });
    byId("answer-error").textContent = "";
    byId("files").close();
    await refreshList();
  } catch (error) {
    byId("answer-error").textContent = error.message;
  }
};

async function filesIn(entry) {
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return files;
    for (const inner of entries) files.push(...(await filesIn(inner)));
  }
}

async function addFiles(files) {
  const failures = [];
  for (const [number, file] of files.entries()) {
    toast(`Adding ${number + 1} of ${counted(files.length, "file")}…`);
    await request("dropped", { name: file.name }, { method: "PUT", body: file }).catch((error) => {
      failures.push(error.message.includes(file.name) ? error.message : `${file.name}: it is too large, or cannot be read`);
    });
  }
  await send("POST", "dropped");
  await refreshList();
  if (failures.length) throw new Error(`Not added: ${failures.join("; ")}`);
  toast(`Added ${counted(files.length, "file")}. Copies are kept in ${(await about).dropped_folder}`);
}

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const items = Array.from(event.dataTransfer.items).filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry ? filesIn(entry) : [item.getAsFile()];
  });
  if (found.length) await addFiles((await Promise.all(found)).flat());
});
byId("add-files").onclick = () => byId("chooser").click();
byId("chooser").onchange = ({ target }) => addFiles(Array.from(target.files)).finally(() => (target.value = ""));

byId("download").onchange = async ({ target }) => {
  const [what, form] = target.value.split(" ");
  const isOfAll = what === "table" || what === "review";
  target.value = "";
  target.blur();
  if (!shown.key) throw new Error("There are no records yet");
  toast(what === "table" ? `Computing the spectra of ${counted(records.size, "record")}…` : "Preparing…");
  await lastSaving;
  const response = await request(isOfAll ? what : `records/${shown.key}/${what}`, { form });
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").split('"')[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
};

byId("show-files").onclick = () => byId("files").showModal();
byId("show-help").onclick = () => byId("help").showModal();
for (const button of all("dialog .close")) button.onclick = () => button.closest("dialog").close();
