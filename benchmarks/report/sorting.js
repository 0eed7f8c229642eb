"use strict";
// Tables that sort by a click on a column.
function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const isNumber = header.classList.contains("number");
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return [isNumber ? parseFloat(cell.dataset.order) : cell.textContent, row];
  });
  // A missing number comes last either way.
  const numbers = (a, b) => isNaN(a) - isNaN(b) || sign * (a - b) || 0;
  keyed.sort(([a], [b]) => (isNumber ? numbers(a, b) : sign * collator.compare(a, b)));
  body.append(...keyed.map(([, row]) => row));
}

for (const header of document.querySelectorAll("table.sortable th")) {
  header.addEventListener("click", () => sortBy(header));
}
