// The list of the work tree's edited functions, each with its verdict.

import * as vscode from "vscode";
import { changesRequest } from "./protocol";
import type { Server } from "./server";

export async function listChanges(server: Server, near: vscode.Uri): Promise<void> {
  const answer = await vscode.window.withProgress(
    { location: vscode.ProgressLocation.Window, title: "pva: comparing with HEAD" },
    () => server.request(changesRequest, { uri: near.toString() }),
  );
  if (!answer?.functions.length) {
    const why = answer ? "No function differs from HEAD." : "This file is in no git repository.";
    void vscode.window.showInformationMessage(why);
    return;
  }
  const items = answer.functions.map((changed) => {
    const uri = vscode.Uri.parse(changed.uri);
    const description = `${vscode.workspace.asRelativePath(uri)}:${String(changed.line + 1)}`;
    // VS Code would draw `$(name)` as an icon.
    const detail = changed.title.replaceAll("$(", "\\$(");
    return { label: changed.function, description, detail, uri, line: changed.line };
  });
  const picked = await vscode.window.showQuickPick(items, { matchOnDescription: true });
  if (!picked) return;
  const selection = new vscode.Range(picked.line, 0, picked.line, 0);
  await vscode.window.showTextDocument(picked.uri, { selection });
}
