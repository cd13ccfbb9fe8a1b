// Which of the server's hints are shown, and the mark that sets them off from the code.
import * as vscode from "vscode";

/** Not a character of C, so that a hint is not read as part of its line. */
const mark = "» ";

type Scope = "all" | "function" | "line";

/** The server puts its function's first and last line into each hint's data. */
type ServerHint = vscode.InlayHint & { data?: { lines?: [number, number] } };

export function hintScope(): Scope {
  return vscode.workspace.getConfiguration("pva").get<Scope>("hints.scope", "all");
}

export function shownHints(document: vscode.TextDocument, hints: ServerHint[]): vscode.InlayHint[] {
  const scope = hintScope();
  const editors = vscode.window.visibleTextEditors.filter((editor) => editor.document === document);
  const isNearCursor = ({ position, data }: ServerHint) => {
    const [first, last] = (scope === "function" ? data?.lines : undefined) ?? [
      position.line,
      position.line,
    ];
    return editors.some(({ selection: { active } }) => first <= active.line && active.line <= last);
  };
  const shown = scope === "all" ? hints : hints.filter(isNearCursor);
  shown.forEach(addMark);
  return shown;
}

export function addMark(hint: vscode.InlayHint): vscode.InlayHint {
  if (typeof hint.label === "string" && !hint.label.startsWith(mark))
    hint.label = mark + hint.label;
  return hint;
}
