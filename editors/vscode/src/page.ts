// The HTML of the report panel. A report quotes the user's source, so it is treated as untrusted.

import MarkdownIt from "markdown-it";
import * as vscode from "vscode";
import type { Report, Row } from "./protocol";

const sourceLink = /^((?:file|untitled):[^#]*)#L([1-9]\d*)$/;

const markdown = new MarkdownIt({ html: false }).disable("image");
markdown.validateLink = (href) => sourceLink.test(href);

export function renderReport({ markdown: whole, rows }: Report): string {
  if (!rows) return markdown.render(whole);
  return markdown.render(whole.split("\n", 1).join("")) + rows.map(renderRow).join("");
}

/** A row with details opens to them. */
function renderRow({ depth, markdown: text, details }: Row): string {
  const [indent, words] = [`row depth-${String(depth)}`, markdown.renderInline(text)];
  if (details.length === 0) return `<div class="${indent}">${words}</div>`;
  const items = details.map((detail) => `<li>${markdown.renderInline(detail.markdown)}</li>`);
  return `<details class="${indent}"><summary>${words}</summary><ul>${items.join("")}</ul></details>`;
}

/** The place that a report's link names. Its line counts from 0. */
export function parseSourceLink(href: string): { uri: vscode.Uri; line: number } | undefined {
  const [, uri, line] = sourceLink.exec(href) ?? [];
  return uri ? { uri: vscode.Uri.parse(uri), line: Number(line) - 1 } : undefined;
}

export function emptyPage(webview: vscode.Webview, assets: vscode.Uri): string {
  const asset = (name: string) =>
    webview.asWebviewUri(vscode.Uri.joinPath(assets, name)).toString();
  const own = webview.cspSource;
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${own}; script-src ${own}">
    <link rel="stylesheet" href="${asset("report.css")}">
  </head>
  <body>
    <main id="report"></main>
    <p id="options">
      <label><input type="checkbox" id="follow"> Follow the cursor</label>
      <label id="full-label"><input type="checkbox" id="full"> Every write and call</label>
    </p>
    <section id="inputs" hidden>
      <h2>Try inputs</h2>
      <div id="fields"></div>
      <button id="add" title="Fix a field or a global, such as p-&gt;size">Add an input</button>
    </section>
    <p id="problem" role="alert"></p>
    <script src="${asset("report.js")}"></script>
  </body>
</html>`;
}
