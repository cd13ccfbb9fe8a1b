// Entry point: starts the server and registers the commands. All analysis is the server's.

import * as vscode from "vscode";
import { listChanges } from "./changes";
import { provideDoctorReports, showDoctor } from "./doctor";
import type { FunctionLocator } from "./protocol";
import { ReportPanel } from "./report";
import { isServed, Server } from "./server";
import { showStatus } from "./status";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = (running = new Server(context));
  const panel = new ReportPanel(server, vscode.Uri.joinPath(context.extensionUri, "dist/webview"));
  const command = vscode.commands.registerCommand;
  context.subscriptions.push(
    panel,
    showStatus(server),
    provideDoctorReports(server),
    command("pva.showBehavior", (argument) => panel.show("behavior", chosenFunction(argument))),
    command("pva.showDiff", (argument) => panel.show("diff", chosenFunction(argument))),
    command("pva.listChanges", () => listChanges(server, activeEditor().document.uri)),
    command("pva.doctor", () => showDoctor(activeEditor().document.uri)),
    command("pva.restart", () => server.restart()),
    command("pva.showLog", () => {
      server.showLog();
    }),
    command("pva.toggleHints", () => {
      server.toggleHints();
    }),
  );
  await server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}

/** A lens names its function. A menu, a key or the palette means the one under the cursor. */
function chosenFunction(argument: unknown): FunctionLocator {
  if (argument instanceof Object && "function" in argument) return argument as FunctionLocator;
  const { document, selection } = activeEditor();
  const { line, character } = selection.active;
  return { uri: document.uri.toString(), position: { line, character } };
}

function activeEditor(): vscode.TextEditor {
  const editor = vscode.window.activeTextEditor;
  if (!editor || !isServed(editor.document)) throw new Error("Open a C file first.");
  return editor;
}
