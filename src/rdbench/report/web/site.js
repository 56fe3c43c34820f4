// Each page holds its content once for each view: in nats or bits, with or without self-reported
// rates. The choice travels in the address, so that it works from a file too.
const main = document.querySelector("main");
const unit = document.querySelector("#unit");
const checked = document.querySelector("#checked");
const firstView = main.dataset.view;
const views = { [firstView]: main.innerHTML };

function chosenView() {
  return unit.value + (checked?.checked ? "-checked" : "");
}

function withView(address) {
  const url = new URL(address);
  url.search = chosenView() === firstView ? "" : `view=${chosenView()}`;
  return url.href;
}

async function show() {
  const view = chosenView();
  if (view !== main.dataset.view) {
    views[view] ??= document.getElementById(view).innerHTML;
    main.innerHTML = views[view];
    main.dataset.view = view;
  }
  for (const link of document.querySelectorAll("a")) {
    const isOurPage = /^[^/:]+\.html/.test(link.getAttribute("href"));
    if (isOurPage) link.setAttribute("href", withView(link.href).split("/").pop());
  }
  await drawCharts(main);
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

const asked = new URLSearchParams(location.search).get("view")?.match(/^(nats|bits)(-checked)?$/);
if (asked) unit.value = asked[1];
if (asked && checked) checked.checked = Boolean(asked[2]);
document.querySelector("header").addEventListener("change", () => {
  history.replaceState(null, "", withView(location.href));
  show();
});
main.addEventListener("click", ({ target }) => target.closest("th") && sort(target.closest("th")));
show().then(() => document.getElementById(location.hash.slice(1))?.scrollIntoView());
