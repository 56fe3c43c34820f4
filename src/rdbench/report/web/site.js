// Each page holds its content once for each view: in nats or bits, with or without self-reported
// rates. The choice travels in the address, so that it works from a file too.
const main = document.querySelector("main");
const unit = document.querySelector("#unit");
const judged = document.querySelector("#judged");
const views = { [main.dataset.view]: main.innerHTML };
let charts = [];

async function show() {
  const view = `${unit.value}-${judged?.checked ? "judged" : "all"}`;
  charts.forEach((chart) => chart.finalize());
  main.innerHTML = views[view] ??= document.getElementById(view).innerHTML;
  main.dataset.view = view;
  for (const link of document.querySelectorAll("a[href*='.html']")) link.hash = view;
  const drawn = [...main.querySelectorAll(".chart")].map((place) => {
    const spec = JSON.parse(place.nextElementSibling.textContent);
    const size = { width: "container", height: 300, autosize: { type: "fit-x", contains: "padding" } };
    return vegaEmbed(place, { ...size, ...spec }, { renderer: "svg", actions: false });
  });
  charts = await Promise.all(drawn);
}

function sort(header) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const each of header.parentElement.children) each.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = header.closest("table").tBodies[0];
  const order = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    const [x, y] = [a, b].map((cell) => cell.dataset.value);
    if (x && y) return sign * (x - y);
    if (x || y) return x ? -1 : 1; // a cell without a number is always last
    return sign * a.textContent.trim().localeCompare(b.textContent.trim(), "en", { numeric: true });
  };
  body.append(...[...body.rows].sort(order));
}

const [, chosenUnit, chosenRows] = location.hash.match(/^#(nats|bits)-(all|judged)$/) ?? [];
if (chosenUnit) unit.value = chosenUnit;
if (judged) judged.checked = chosenRows === "judged";
document.querySelector("header").addEventListener("change", () => {
  show();
  location.replace(`#${main.dataset.view}`);
});
main.addEventListener("click", ({ target }) => target.closest("th") && sort(target.closest("th")));
show();
