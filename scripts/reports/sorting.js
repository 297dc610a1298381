// Sorts a table by the heading that is clicked, and hides rows that the filter does not match.
for (const table of document.querySelectorAll("table.sortable")) {
  const body = table.tBodies[0];
  const rows = Array.from(body.rows);
  const headings = Array.from(table.tHead.rows[0].cells);
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const cells = new Map(rows.map((row) => [row, row.cells[column].textContent]));
    const numeric = Array.from(cells.values()).every((text) => !isNaN(text));
    rows.sort((first, second) => {
      const one = cells.get(first), other = cells.get(second);
      if (one === "" || other === "") return (one === "") - (other === "");
      return sign * (numeric ? one - other : (one > other) - (one < other));
    });
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.textContent = "";
    body.append(rows.reduce((all, row) => (all.append(row), all), new DocumentFragment()));
  }));
  table.closest("section").querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/[\s,]+/);
    for (const row of rows) {
      const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}
