"use strict";
// Sorts and filters the table. Without this script, the page shows every row, worst first.
(() => {
  const FIRST_SHOWN = 50;
  const FIRST_PRINTED = 200;
  const table = document.getElementById("rows");
  const controls = document.querySelector(".controls");
  if (!table || !controls) return;
  const [filter, faulty, shown, all] = ["filter", "faulty", "shown", "all"].map((id) =>
    document.getElementById(id),
  );
  const headings = [...table.tHead.rows[0].cells];
  const naming = ["source", "value", "name"].map((field) =>
    headings.findIndex((heading) => heading.dataset.field === field),
  );
  const worstFirst = [...table.tBodies[0].rows];
  const collator = new Intl.Collator(undefined, { numeric: true });
  let rows = worstFirst;
  let limit = FIRST_SHOWN;

  // A whole number picks that class. Any other word may be part of a name.
  function matches(row, word) {
    const [source, value, name] = naming.map((at) => (at < 0 ? "" : row.cells[at].textContent));
    if (value && /^-?\d+$/.test(word) && word === value) return true;
    return `${source}\n${name}`.toLowerCase().includes(word);
  }

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const chosen = rows.filter(
      (row) =>
        !(faulty.checked && row.classList.contains("whole")) &&
        words.every((word) => matches(row, word)),
    );
    table.tBodies[0].replaceChildren(...chosen.slice(0, limit));
    const number = (count) => count.toLocaleString("en");
    const matching = chosen.length < rows.length ? ` that match, of ${number(rows.length)}` : "";
    const first = chosen.length > limit ? `the first ${limit} of ` : "";
    const noun = chosen.length === 1 ? "row" : "rows";
    shown.textContent = `Showing ${first}${number(chosen.length)} ${noun}${matching}.`;
    all.hidden = chosen.length <= limit;
  }

  function sortBy(heading) {
    const at = heading.cellIndex;
    const isText = heading.classList.contains("text");
    const before = heading.getAttribute("aria-sort");
    const rising = before ? before === "descending" : naming.includes(at);
    const sign = rising ? 1 : -1;
    const keyOf = (row) => (isText ? row.cells[at].textContent : row.cells[at].dataset.key);
    const compare = isText ? collator.compare : (a, b) => a - b || collator.compare(a, b);
    rows = worstFirst
      .map((row) => [keyOf(row), row])
      .sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b)) // Blanks go last.
      .map(([, row]) => row);
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    show();
  }

  for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
  filter.addEventListener("input", show);
  faulty.addEventListener("change", show);
  all.addEventListener("click", () => {
    limit = Infinity;
    show();
  });
  window.addEventListener("beforeprint", () => {
    limit = Math.max(limit, FIRST_PRINTED);
    show();
  });
  controls.hidden = false;
  show();
})();
