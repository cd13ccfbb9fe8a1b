// The HTML of the report panel. A report quotes the user's source, so it is treated as untrusted.

import MarkdownIt from "markdown-it";
import * as vscode from "vscode";

const sourceLink = /^((?:file|untitled):[^#]*)#L([1-9]\d*)$/;

const markdown = new MarkdownIt({ html: false }).disable("image");
markdown.validateLink = (href) => sourceLink.test(href);

export function renderReport(report: string): string {
  return markdown.render(report);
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
