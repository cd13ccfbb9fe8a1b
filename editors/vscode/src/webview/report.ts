// The report panel's page: shows what it is sent, and reports clicks and typed inputs.

import type { Inputs, PageContent, PageEvent } from "../messages";

const vscode = acquireVsCodeApi();
const report = element("report");
const fields = element("fields");
const follow = element("follow") as HTMLInputElement;
const full = element("full") as HTMLInputElement;
let shown: PageContent | undefined;

window.addEventListener("message", ({ data }: MessageEvent<PageContent>) => {
  // Leaving an unchanged report alone keeps the reader's selection.
  if (data.html !== shown?.html) replaceReport(data.html);
  follow.checked = data.options.follow;
  full.checked = data.options.full;
  element("full-label").hidden = !data.parameters;
  report.classList.toggle("stale", data.problem !== "");
  element("problem").textContent = data.problem;
  if (data.subject !== shown?.subject) buildForm(data);
  shown = data;
});

report.addEventListener("click", (event) => {
  const href = (event.target as Element).closest("a")?.getAttribute("href");
  if (!href) return;
  event.preventDefault();
  event.stopPropagation();
  send({ kind: "link", href });
});

fields.addEventListener("input", () => {
  send({ kind: "inputs", inputs: typedInputs() });
});

element("options").addEventListener("change", () => {
  send({ kind: "options", options: { follow: follow.checked, full: full.checked } });
});

element("add").addEventListener("click", () => {
  addField("", "").focus();
});

send({ kind: "ready" });

/** A row that was open stays so, while its words are the same. */
function replaceReport(html: string): void {
  const words = (row: Element) => row.querySelector("summary")?.textContent;
  const open = Array.from(report.querySelectorAll("details[open]"), words);
  report.innerHTML = html;
  report.querySelectorAll("details").forEach((row) => (row.open = open.includes(words(row))));
}

function buildForm({ parameters, inputs }: PageContent): void {
  element("inputs").hidden = !parameters;
  fields.replaceChildren();
  for (const name of new Set([...(parameters ?? []), ...Object.keys(inputs)])) {
    addField(name, Object.hasOwn(inputs, name) ? (inputs[name] ?? "") : "");
  }
}

/** Adds the row `name = value`, and returns the box for its name. */
function addField(name: string, value: string): HTMLInputElement {
  const nameBox = textBox(name, "p->size", "Input");
  const row = document.createElement("div");
  row.append(nameBox, "=", textBox(value, "any", `Value of ${name || "the input"}`));
  fields.append(row);
  return nameBox;
}

function textBox(value: string, placeholder: string, ariaLabel: string): HTMLInputElement {
  const box = document.createElement("input");
  return Object.assign(box, { value, placeholder, ariaLabel, spellcheck: false });
}

function typedInputs(): Inputs {
  const rows = Array.from(fields.children, (row) =>
    Array.from(row.querySelectorAll("input"), (box) => box.value.trim()),
  );
  return Object.fromEntries(rows.filter(([name, value]) => name && value)) as Inputs;
}

function send(event: PageEvent): void {
  vscode.postMessage(event);
}

function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}`);
  return found;
}
