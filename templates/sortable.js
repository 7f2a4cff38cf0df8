// Search and sorting for the table just before this script. Rows stay under their headings.
(() => {
  const figure = document.currentScript.closest("figure");
  const body = figure.querySelector("tbody");
  const headers = [...figure.querySelectorAll("thead tr:last-child th")];
  const [search, input, status] = [".search", ".search input", ".search span"].map((name) => figure.querySelector(name));
  const isText = headers.map((header) => header.classList.contains("left"));
  const collator = new Intl.Collator("en", { numeric: true });
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  // A group's `head` is its heading and any total directly beneath it.
  const groups = [];
  for (const row of body.rows) {
    const isHeading = row.classList.contains("heading");
    if (isHeading || !groups.length) groups.push({ name: isHeading ? row.textContent : "", head: [], rows: [] });
    const group = groups.at(-1);
    (isHeading || (row.classList.contains("strong") && !group.rows.length) ? group.head : group.rows).push(row);
  }
  const total = groups.reduce((sum, group) => sum + group.rows.length, 0);

  function filter() {
    const wanted = folded(input.value).split(/\s+/).filter(Boolean);
    let shown = 0;
    for (const group of groups) {
      const before = shown;
      for (const row of group.rows) {
        const cells = [...row.cells].filter((_, column) => isText[column]).map((cell) => cell.textContent);
        const text = folded([group.name, ...cells].join(" "));
        if (!row.classList.toggle("unmatched", !wanted.every((word) => text.includes(word)))) shown += 1;
      }
      for (const row of group.head) row.classList.toggle("unmatched", wanted.length > 0 && shown === before);
    }
    status.textContent = wanted.length ? `${shown} of ${total} rows match.` : "Choose a column's heading to sort by it.";
  }

  // A cell's stated order or its text, or its first number; null if it has none.
  function key(row, column) {
    const cell = row?.cells[column];
    const text = cell?.dataset.order ?? cell?.textContent.trim() ?? "";
    if (isText[column]) return text || null;
    const number = text.replaceAll(",", "").replaceAll("−", "-").match(/-?\d+(\.\d+)?/);
    return number && Number(number[0]);
  }

  function sorted(items, keyOf, direction) {
    if (!direction) return items;
    const compare = ([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
    };
    return items.map((item) => [keyOf(item), item]).sort(compare).map(([, item]) => item);
  }

  // Groups go by their leading rows, so that the first row is the table's highest or lowest.
  function sort(column, direction) {
    const inOrder = groups.map((group) => ({ ...group, rows: sorted(group.rows, (row) => key(row, column), direction) }));
    const leading = (group) => (column === 0 && isText[0] ? group.name : key(group.rows[0], column));
    for (const group of sorted(inOrder, leading, direction)) body.append(...group.head, ...group.rows);
    for (const header of headers) header.removeAttribute("aria-sort");
    if (direction) headers[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  }

  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...header.childNodes);
    header.append(button);
    button.addEventListener("click", () => {
      const first = isText[column] ? 1 : -1;
      const now = { ascending: 1, descending: -1 }[header.getAttribute("aria-sort")];
      sort(column, now === first ? -first : now ? 0 : first);
    });
  });
  input.addEventListener("input", filter);
  filter();
  search.hidden = false;
})();
