// The panel beside the source that shows one function's behaviour or diff, and follows edits.

import * as vscode from "vscode";
import type { Inputs, Options, PageContent, PageEvent } from "./messages";
import { emptyPage, parseSourceLink, renderReport } from "./page";
import { type FunctionLocator, type Report, type ReportKind, reportRequests } from "./protocol";
import { isServed, messageOf, type Server } from "./server";

interface Subject {
  kind: ReportKind;
  uri: string;
  /** The latest report that could be made. Its function is followed by name. */
  report: Report;
  inputs: Inputs;
}

const typingPauseMs = 150;

export class ReportPanel implements vscode.Disposable {
  private readonly listeners: vscode.Disposable;
  private panel?: vscode.WebviewPanel;
  private subject?: Subject;
  private timer?: NodeJS.Timeout;
  private latestRefresh = 0;
  private options: Options = { follow: false, full: false };
  private cursorTimer?: NodeJS.Timeout;

  constructor(
    private readonly server: Server,
    private readonly assets: vscode.Uri,
  ) {
    this.listeners = vscode.Disposable.from(
      server.onDidChange(() => {
        this.refreshSoon();
      }),
      vscode.workspace.onDidChangeTextDocument(({ document }) => {
        if (document.uri.toString() === this.subject?.uri) this.refreshSoon();
      }),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => {
        clearTimeout(this.cursorTimer);
        this.cursorTimer = setTimeout(() => void this.follow(textEditor), typingPauseMs);
      }),
    );
  }

  async show(kind: ReportKind, locator: FunctionLocator): Promise<void> {
    const report = await this.server.request(reportRequests[kind], {
      ...locator,
      full: this.options.full,
    });
    if (!report) {
      void vscode.window.showInformationMessage("Put the cursor in a function first.");
      return;
    }
    this.panel ??= this.createPanel();
    const coversSource = this.panel.viewColumn === vscode.window.activeTextEditor?.viewColumn;
    this.panel.reveal(coversSource ? vscode.ViewColumn.Beside : this.panel.viewColumn, true);
    this.turnTo({ kind, uri: vscode.Uri.parse(locator.uri).toString(), report, inputs: {} });
  }

  private turnTo(subject: Subject): void {
    this.latestRefresh++;
    this.subject = subject;
    const title = subject.kind === "diff" ? "Changes to" : "Behavior of";
    if (this.panel) this.panel.title = `${title} ${subject.report.function}`;
    this.display(subject, "");
  }

  /** Between functions, the last report stays. */
  private async follow({ document, selection }: vscode.TextEditor): Promise<void> {
    const shown = this.subject;
    if (!shown || !this.options.follow || !this.panel?.visible || !isServed(document)) return;
    const [uri, { line, character }] = [document.uri.toString(), selection.active];
    const params = { uri, position: { line, character }, full: this.options.full };
    const report = await this.server.request(reportRequests[shown.kind], params).catch(() => null);
    const isOther =
      report &&
      (uri !== shown.uri ||
        report.function !== shown.report.function ||
        report.namesake !== shown.report.namesake);
    if (isOther && shown === this.subject)
      this.turnTo({ kind: shown.kind, uri, report, inputs: {} });
  }

  dispose(): void {
    clearTimeout(this.cursorTimer);
    clearTimeout(this.timer);
    this.listeners.dispose();
    this.panel?.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "pva.report",
      "pva",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, enableFindWidget: true, localResourceRoots: [this.assets] },
    );
    panel.webview.html = emptyPage(panel.webview, this.assets);
    panel.webview.onDidReceiveMessage((event: PageEvent) => this.handle(event));
    panel.onDidDispose(() => {
      this.panel = this.subject = undefined;
    });
    return panel;
  }

  private async handle(event: PageEvent): Promise<void> {
    switch (event.kind) {
      case "ready":
        // VS Code reloads the page whenever its tab comes back into view.
        await this.refresh();
        break;
      case "inputs":
        if (this.subject) this.subject.inputs = event.inputs;
        this.refreshSoon();
        break;
      case "options":
        this.options = event.options;
        await this.refresh();
        break;
      case "link":
        await followLink(event.href);
    }
  }

  private refreshSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.refresh(), typingPauseMs);
  }

  private async refresh(): Promise<void> {
    const subject = this.subject;
    if (!subject || !this.panel?.visible) return;
    const ticket = ++this.latestRefresh;
    const name = subject.report.function;
    const params = {
      uri: subject.uri,
      function: name,
      namesake: subject.report.namesake,
      with: subject.inputs,
      full: this.options.full,
    };
    const answer = await this.server
      .request(reportRequests[subject.kind], params)
      .then((report) => report ?? `${name} is no longer defined in an open file.`, messageOf);
    if (ticket !== this.latestRefresh) return;
    if (typeof answer !== "string") subject.report = answer;
    this.display(subject, typeof answer === "string" ? answer : "");
  }

  private display({ kind, uri, report, inputs }: Subject, problem: string): void {
    const content: PageContent = {
      subject: JSON.stringify([kind, uri, report.function, report.parameters]),
      html: renderReport(report),
      options: this.options,
      parameters: kind === "behavior" ? report.parameters : undefined,
      inputs,
      problem,
    };
    void this.panel?.webview.postMessage(content);
  }
}

async function followLink(href: string): Promise<void> {
  const place = parseSourceLink(href);
  if (!place) return;
  const document = await vscode.workspace.openTextDocument(place.uri);
  const line = document.lineAt(Math.min(place.line, document.lineCount - 1));
  const start = new vscode.Position(line.lineNumber, line.firstNonWhitespaceCharacterIndex);
  const editor = vscode.window.visibleTextEditors.find((each) => each.document === document);
  await vscode.window.showTextDocument(document, {
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
    selection: new vscode.Range(start, start),
  });
}
