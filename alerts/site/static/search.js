const search = document.getElementById("search");
const table = document.getElementById("ranking");
const found = document.getElementById("found");
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const groups = [...table.tBodies].map((body) => ({
  body,
  rows: [...body.querySelectorAll("tr:not([class])")].map((row) => ({
    row,
    text: plain([...row.cells[0].childNodes].map((node) => node.textContent).join(" ")),
  })),
}));

function filter() {
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  // A numeral is matched whole, so that Region VI does not bring Regions VII and VIII.
  const numeral = (word, index) => words[index - 1] === "region" && /^[ivx]+$/.test(word);
  const matches = (text) =>
    words.every((word, index) =>
      numeral(word, index) ? text.split(/[^a-z]+/).includes(word) : text.includes(word),
    );
  let count = 0;
  for (const { body, rows } of groups) {
    for (const { row, text } of rows) row.hidden = !matches(text);
    const shown = rows.filter(({ row }) => !row.hidden).length;
    body.hidden = !shown;
    count += shown;
  }
  table.classList.toggle("searching", words.length > 0);
  found.textContent = !words.length
    ? ""
    : count
      ? `${count} ${count === 1 ? "area" : "areas"} found.`
      : "No reporting area has that name. Try its province or region.";
}

search.hidden = false;
search.addEventListener("input", filter);
filter();
