// Keeps a lens clickable while it is being refreshed.
//
// VS Code forgets a command's arguments as soon as newer lenses arrive, and goes on showing the old
// ones for a moment. A click then fails with "Actual command not found". So each lens gets a command
// of its own, with no arguments, that lasts as long as its document.

import * as vscode from "vscode";

interface Registered {
  id: string;
  registration: vscode.Disposable;
}

export class LensCommands implements vscode.Disposable {
  /** By document, and by the command and arguments that each stands for. */
  private readonly documents = new Map<string, Map<string, Registered>>();
  private readonly unresolved = new WeakMap<
    vscode.CodeLens,
    { document: vscode.TextDocument; plain: vscode.CodeLens }
  >();
  private count = 0;
  private readonly closing = vscode.workspace.onDidCloseTextDocument(({ uri }) => {
    this.forget(uri.toString());
  });

  /** VS Code resolves a lens that has no command, and only once it is on screen. */
  provided(
    document: vscode.TextDocument,
    lens: vscode.CodeLens & { data?: unknown },
  ): vscode.CodeLens {
    if (!lens.data) return this.steady(document, lens);
    this.unresolved.set(lens, { document, plain: new vscode.CodeLens(lens.range, lens.command) });
    lens.command = undefined;
    return lens;
  }

  /** Without an answer, the lens keeps its plain title. */
  resolved(lens: vscode.CodeLens, answer: vscode.CodeLens | null | undefined): vscode.CodeLens {
    const held = this.unresolved.get(lens);
    return held ? this.steady(held.document, answer?.command ? answer : held.plain) : lens;
  }

  private steady(document: vscode.TextDocument, lens: vscode.CodeLens): vscode.CodeLens {
    if (!lens.command || document.isClosed) return lens;
    const { title, command } = lens.command;
    const args: unknown[] = lens.command.arguments ?? [];
    const commands = this.documents.get(document.uri.toString()) ?? new Map<string, Registered>();
    this.documents.set(document.uri.toString(), commands);
    const key = JSON.stringify([command, args]);
    const registered = commands.get(key) ?? this.register(command, args);
    commands.set(key, registered);
    return new vscode.CodeLens(lens.range, { title, command: registered.id });
  }

  dispose(): void {
    this.closing.dispose();
    for (const uri of this.documents.keys()) this.forget(uri);
  }

  private register(command: string, args: unknown[]): Registered {
    const id = `_pva.lens.${String(this.count++)}`;
    const run = () => vscode.commands.executeCommand(command, ...args);
    return { id, registration: vscode.commands.registerCommand(id, run) };
  }

  private forget(uri: string): void {
    for (const { registration } of this.documents.get(uri)?.values() ?? []) registration.dispose();
    this.documents.delete(uri);
  }
}
