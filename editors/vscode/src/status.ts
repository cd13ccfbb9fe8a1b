// The status bar item: whether the server runs, and whether the file's headers were found.

import * as vscode from "vscode";
import { isServed, type Server } from "./server";

interface Appearance {
  text: string;
  tooltip: string;
  command: string;
  backgroundColor?: vscode.ThemeColor;
}

export function showStatus(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Right);
  item.name = "pva";
  const update = () => {
    const document = vscode.window.activeTextEditor?.document;
    if (document && isServed(document)) {
      Object.assign(item, { backgroundColor: undefined }, appearance(server, document));
      item.show();
    } else {
      item.hide();
    }
  };
  return vscode.Disposable.from(
    item,
    server.onDidChange(update),
    vscode.window.onDidChangeActiveTextEditor(update),
    // A change of language reopens the document.
    vscode.workspace.onDidOpenTextDocument(update),
  );
}

function appearance(server: Server, document: vscode.TextDocument): Appearance {
  if (server.state === "starting") {
    return { text: "$(loading~spin) pva", tooltip: "pva is starting.", command: "pva.doctor" };
  }
  if (server.state === "stopped") {
    return {
      text: "$(error) pva: stopped",
      tooltip: "The server is not running. Click to start it.",
      command: "pva.restart",
      backgroundColor: new vscode.ThemeColor("statusBarItem.errorBackground"),
    };
  }
  if (!server.showsHints) {
    return { text: "pva: hints off", tooltip: "Click to show hints.", command: "pva.toggleHints" };
  }
  const { refusal, missingHeaders: missing = [] } = server.statusOf(document) ?? {};
  if (refusal) {
    const tooltip = `No values here: ${refusal}.`;
    return { text: "$(circle-slash) pva: not this file", tooltip, command: "pva.doctor" };
  }
  if (missing.length > 0) {
    const headers = missing.length === 1 ? "1 header" : `${String(missing.length)} headers`;
    return {
      text: `$(warning) pva: ${headers} missing`,
      tooltip: `Not found: ${missing.join(", ")}. Click to see what to do.`,
      command: "pva.doctor",
      backgroundColor: new vscode.ThemeColor("statusBarItem.warningBackground"),
    };
  }
  return { text: "pva", tooltip: "Click to see the flags and headers.", command: "pva.doctor" };
}
