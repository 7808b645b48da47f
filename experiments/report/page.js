"use strict";

const AXIS_WIDTH = 60, SPACING = 20, MIN_PANEL_WIDTH = 300, LEGEND_ENTRY_WIDTH = 170, MORE_ROWS = 1000;

const unpacked = new Map();
function unpack(script) {
  if (!unpacked.has(script)) {
    const bytes = Uint8Array.from(atob(script.textContent), (letter) => letter.charCodeAt(0));
    unpacked.set(script, new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json());
  }
  return unpacked.get(script);
}

function element(tag, properties, ...children) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

/** Return a copy of the chart without these contestants' rows and legend entries. */
function without(spec, hidden) {
  const shown = (row) => !hidden.has(String(row?.contestant ?? row).trim());
  const keep = (key, value) => (key === "values" ? value.filter(shown) : value);
  return JSON.parse(JSON.stringify(spec), keep);
}

/** Draw a chart as wide as its figure, so that its text keeps its size. */
async function draw(figure, spec) {
  const target = figure.querySelector(".chart"), width = figure.clientWidth;
  const columns = Math.max(1, Math.min(spec.columns, Math.floor(width / MIN_PANEL_WIDTH)));
  const { axis, legend, text } = spec.config;
  const legendColumns = Math.max(1, Math.floor(width / LEGEND_ENTRY_WIDTH) - (width > 700));
  const config = {
    ...spec.config,
    axis: { ...axis, labelLimit: Math.min(axis.labelLimit, 0.4 * width / columns) },
    legend: { ...legend, columns: legendColumns, labelLimit: width / legendColumns - 45 },
    text: { ...text, limit: Math.max(150, width / columns - 210) },
  };
  const embed = async (panelWidth) => {
    const concat = spec.concat.map((panel) => ({ ...panel, width: panelWidth }));
    const options = { mode: "vega-lite", renderer: "svg", actions: false, ast: true };
    figure.drawn?.finalize();
    figure.drawn = await vegaEmbed(target, structuredClone({ ...spec, concat, columns, config }), options);
    return target.querySelector("svg").getAttribute("width") - width;
  };
  target.style.minHeight = `${target.clientHeight}px`; // or the page would jump meanwhile
  const guess = (width + SPACING) / columns - SPACING - AXIS_WIDTH, excess = await embed(guess);
  if (excess > 0.03 * width) await embed(Math.max(60, guess - excess / columns));
  target.style.minHeight = "";
  const link = figure.querySelector(".svg");
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(target.querySelector("svg"))]));
}

/** Show a point's values, and its sequence as a strip in which each model has a colour. */
function showSolution(figure, point, { models, sequences }) {
  const sequence = sequences[point.solution];
  const unit = (model, place) => {
    const style = `background: hsl(${(model * 137.5) % 360} 65% ${model % 2 ? 72 : 84}%)`;
    return element("span", { title: `position ${place + 1}`, style }, models[model]);
  };
  const box = figure.querySelector(".solution");
  box.replaceChildren(
    element("p", {}, element("b", {}, point.objectives), `. Found by ${point.contestant} with seed ${point.seed}.`),
    element("div", { className: "strip" }, ...sequence.map(unit)),
    element("details", {}, element("summary", {}, "As text"), sequence.map((model) => models[model]).join(", ")),
  );
  box.scrollIntoView({ block: "nearest" });
}

function dataOf(part) {
  return part.querySelectorAll("script")[part.querySelector("select")?.selectedIndex ?? 0];
}

async function drawExplorer(explorer) {
  const specs = await unpack(dataOf(explorer));
  const hidden = new Set([...explorer.querySelectorAll("input:not(:checked)")].map((box) => box.value.trim()));
  for (const [place, figure] of explorer.querySelectorAll("figure").entries()) {
    const { usermeta, ...spec } = specs[place];
    await draw(figure, without(spec, hidden));
    figure.drawn.view.addEventListener("click", (event, item) => {
      if (item?.datum?.solution === undefined) return;
      figure.querySelectorAll("path.chosen").forEach((marker) => marker.classList.remove("chosen"));
      event.target.classList.add("chosen");
      showSolution(figure, item.datum, usermeta);
    });
  }
}

/**
 * Figures are drawn one after the other, with pauses in which the page responds. `aria-busy` marks those to come.
 * Printing waits for no timer or stream, so it ends the pauses, and the data are unpacked ahead.
 */
let queue = Promise.resolve();
const printing = new Promise((resolve) => addEventListener("beforeprint", resolve));
function redraw(part) {
  if (part.waiting || !window.vegaEmbed) return;
  const explorer = part.matches(".explorer");
  part.waiting = true;
  part.setAttribute("aria-busy", "true");
  unpack(dataOf(part));
  queue = queue
    .then(() => Promise.race([new Promise((resolve) => setTimeout(resolve)), printing]))
    .then(async () => {
      part.waiting = false;
      await (explorer ? drawExplorer(part) : draw(part, await unpack(dataOf(part))));
    })
    .catch((error) => {
      part.querySelector(".chart").textContent = `This figure cannot be drawn: ${error.message}`;
      console.error(error);
    })
    .then(() => part.setAttribute("aria-busy", String(part.waiting)));
}

let drawnWidth = 0;
function drawAll() {
  if (drawnWidth !== document.body.clientWidth && !matchMedia("print").matches) {
    drawnWidth = document.body.clientWidth;
    document.querySelectorAll("figure.single, .explorer").forEach(redraw);
  }
}

function makeSortable(frame) {
  const body = frame.querySelector("tbody"), headers = [...frame.querySelectorAll("th")];
  const packed = frame.querySelector("script"), more = packed && frame.nextElementSibling;
  const collator = new Intl.Collator("en", { numeric: true });
  let limit = body.rows.length, loaded;
  const allRows = () => (loaded ??= (async () => {
    const rest = element("template", { innerHTML: packed ? await unpack(packed) : "" });
    return [...body.rows, ...rest.content.children];
  })());
  const show = (rows) => {
    body.replaceChildren(...rows.slice(0, limit));
    if (more) {
      more.querySelector("span").textContent = limit.toLocaleString("en");
      more.hidden = limit >= rows.length;
    }
  };
  more?.querySelector("button").addEventListener("click", async () => {
    limit += MORE_ROWS;
    show(await allRows());
  });
  headers.forEach((header, column) => header.addEventListener("click", async () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1, rows = await allRows();
    const key = ({ textContent: text }) => {
      const number = Number(text.replaceAll(",", "").replace(/inf$/, "Infinity"));
      return { text, number, missing: text === "–", numeric: text !== "" && !Number.isNaN(number) };
    };
    const keys = new Map(rows.map((row) => [row, key(row.cells[column])]));
    const compare = (a, b) => b.numeric - a.numeric || (a.numeric ? a.number - b.number : collator.compare(a.text, b.text));
    rows.sort((a, b) => keys.get(a).missing - keys.get(b).missing || sign * compare(keys.get(a), keys.get(b)));
    show(rows);
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }));
}

document.querySelectorAll(".table").forEach(makeSortable);
for (const explorer of document.querySelectorAll(".explorer")) {
  explorer.querySelector("form").addEventListener("change", () => {
    explorer.querySelectorAll(".solution").forEach((box) => box.replaceChildren());
    redraw(explorer);
  });
}
addEventListener("resize", drawAll);
drawAll();
