// The report's filter, and the dialog that shows one subcase. The address names the open subcase.

const rows = [...document.querySelectorAll("#list tr[data-verdict]")];
const dialog = document.querySelector("dialog");
const filter = document.getElementById("filter");
let openRow = null;

function applyFilter() {
  const words = filter.querySelector("input").value.toLowerCase().split(/\s+/);
  const [verdict, section] = [...filter.querySelectorAll("select")].map((select) => select.value);
  for (const row of rows) {
    row.searchText ??= [...[...row.cells].map((cell) => cell.textContent), row.dataset.words].join(" ").toLowerCase();
    const wanted =
      (!verdict || row.dataset.verdict === verdict) &&
      (!section || row.parentElement.dataset.section === section) &&
      words.every((word) => row.searchText.includes(word));
    row.classList.toggle("filtered", !wanted);
  }
  for (const body of document.querySelectorAll("#list tbody")) {
    body.classList.toggle("filtered", !body.querySelector("tr[data-verdict]:not(.filtered)"));
  }
  const shown = rows.filter((row) => !row.classList.contains("filtered")).length;
  filter.querySelector("output").value = `${shown} of ${rows.length}`;
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

function neighbour(step) {
  const listed = rows.filter((row) => row === openRow || (row.dataset.name && !row.classList.contains("filtered")));
  return listed[listed.indexOf(openRow) + step];
}

function addressed() {
  try {
    return decodeURIComponent(location.hash.slice(1)).trim();
  } catch {
    return location.hash.slice(1);
  }
}

// A subcase goes by its file's name, by its id as printed, or by its number, whose suffix follows the ICS.
function rowNamed(name) {
  const namesOf = (row) => [row.dataset.name, row.cells[0].textContent, row.dataset.number];
  const named = rows.filter((row) => row.dataset.name);
  return (
    named.find((row) => namesOf(row).includes(name)) ??
    named.find((row) => namesOf(row).some((one) => one.toLowerCase() === name.toLowerCase()))
  );
}

function showMatches(words) {
  filter.querySelector("input").value = words;
  applyFilter();
  document.getElementById("cases").scrollIntoView();
}

async function followAddress() {
  const name = addressed();
  const row = (openRow = rowNamed(name));
  if (!row) {
    dialog.close();
    if (name && !document.getElementById(name)) showMatches(name);
    return;
  }
  const content = document.createElement("div");
  content.innerHTML = await unpack(row.dataset.detail);
  if (row !== openRow) return;
  document.getElementById("detail").replaceChildren(content);
  for (const button of dialog.querySelectorAll("[data-step]")) button.disabled = !neighbour(Number(button.dataset.step));
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
  startDiagrams(content);
}

// A drag that begins on the diagram may end on the backdrop, so the press decides.
dialog.addEventListener("pointerdown", ({ target, clientX, clientY }) => {
  const { left, right, top, bottom } = dialog.getBoundingClientRect();
  if (target === dialog && (clientX < left || clientX > right || clientY < top || clientY > bottom)) dialog.close();
});
dialog.addEventListener("click", ({ target }) => {
  if ("close" in target.dataset) dialog.close();
  if (target.dataset.step) location.replace(`#${neighbour(Number(target.dataset.step)).dataset.name}`);
});
dialog.addEventListener("close", () => {
  if (openRow && !dialog.open) history.replaceState(null, "", location.href.split("#")[0]);
});
filter.addEventListener("input", applyFilter);
addEventListener("hashchange", followAddress);
applyFilter();
followAddress();
