// The doctor's report as a read-only document that follows the server.

import * as vscode from "vscode";
import { doctorRequest } from "./protocol";
import { messageOf, type Server } from "./server";

const scheme = "pva-doctor";

export async function showDoctor(source: vscode.Uri): Promise<void> {
  const uri = vscode.Uri.from({ scheme, path: "/pva doctor", query: source.toString() });
  await vscode.window.showTextDocument(uri, { viewColumn: vscode.ViewColumn.Beside });
}

export function provideDoctorReports(server: Server): vscode.Disposable {
  const changed = new vscode.EventEmitter<vscode.Uri>();
  return vscode.Disposable.from(
    changed,
    server.onDidChange(() => {
      for (const { uri } of vscode.workspace.textDocuments) {
        if (uri.scheme === scheme) changed.fire(uri);
      }
    }),
    vscode.workspace.registerTextDocumentContentProvider(scheme, {
      onDidChange: changed.event,
      provideTextDocumentContent: ({ query }) =>
        server.request(doctorRequest, { uri: query }).then(({ text }) => text, messageOf),
    }),
  );
}
