// The connection to `pva lsp`: its life cycle, and what it has said about each document.

import * as vscode from "vscode";
import * as lsp from "vscode-languageclient/node";
import { addMark, hintScope, shownHints } from "./hints";
import { LensCommands } from "./lenses";
import { findProgram } from "./program";
import { type DocumentStatus, statusNotification } from "./protocol";
import { serverSettings } from "./settings";

const documentSelector = [
  { language: "c", scheme: "file" },
  { language: "c", scheme: "untitled" },
  // VS Code calls every `.h` file C++. The server tells which of them are C.
  { language: "cpp", scheme: "file", pattern: "**/*.h" },
];

export function isServed(document: vscode.TextDocument): boolean {
  return vscode.languages.match(documentSelector, document) > 0;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export class Server {
  private readonly log = vscode.window.createOutputChannel("pva", { log: true });
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly statuses = new Map<string, DocumentStatus>();
  private readonly lensCommands = new LensCommands();
  private client?: lsp.LanguageClient;
  private lastRestart = Promise.resolve();
  private launching = false;
  private hintsHidden = false;
  private cursorLine?: number;

  /** Fires when the server starts or stops, a document's answers settle, or hints are toggled. */
  readonly onDidChange = this.changed.event;

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(
      this.log,
      this.changed,
      this.lensCommands,
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.statuses.delete(uri.toString())),
      vscode.workspace.onDidChangeConfiguration(async (event) => {
        if (event.affectsConfiguration("pva.server")) await this.restart();
        else if (event.affectsConfiguration("pva.hints.scope")) this.refreshHints();
        if (event.affectsConfiguration("pva")) await this.sendSettings();
      }),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor, selections }) => {
        const line = selections[0]?.active.line;
        if (!isServed(textEditor.document) || line === this.cursorLine) return;
        this.cursorLine = line;
        if (hintScope() !== "all") this.refreshHints();
      }),
    );
  }

  get state(): "starting" | "running" | "stopped" {
    if (this.client?.isRunning()) return "running";
    return this.launching || this.client?.state === lsp.State.Starting ? "starting" : "stopped";
  }

  get showsHints(): boolean {
    return !this.hintsHidden;
  }

  statusOf(document: vscode.TextDocument): DocumentStatus | undefined {
    return this.statuses.get(document.uri.toString());
  }

  /** Restarts are queued, so that two in quick succession leave one server running. */
  restart(): Promise<void> {
    this.lastRestart = this.lastRestart.then(() => this.launch());
    return this.lastRestart;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    this.statuses.clear();
    await client?.dispose().catch((error: unknown) => {
      this.log.warn(messageOf(error));
    });
  }

  async request<P, R>(type: lsp.RequestType<P, R, void>, params: lsp.RequestParam<P>): Promise<R> {
    await this.lastRestart;
    if (!this.client?.isRunning()) throw new Error("The pva server is not running.");
    return this.client.sendRequest(type, params);
  }

  showLog(): void {
    this.log.show();
  }

  toggleHints(): void {
    this.hintsHidden = !this.hintsHidden;
    this.refreshHints();
    this.changed.fire();
  }

  private refreshHints(): void {
    const hints = this.client?.getFeature(lsp.InlayHintRequest.method);
    for (const { document } of vscode.window.visibleTextEditors) {
      hints?.getProvider(document)?.onDidChangeInlayHints.fire();
    }
  }

  private async launch(): Promise<void> {
    this.launching = true;
    try {
      await this.stop();
      this.client = this.createClient(await findProgram(this.context));
      await this.client.start();
    } catch (error) {
      void this.explainFailure(messageOf(error));
    } finally {
      this.launching = false;
      this.changed.fire();
    }
  }

  private createClient(program: lsp.Executable): lsp.LanguageClient {
    const level = vscode.workspace.getConfiguration("pva").get<string>("server.log");
    const env = level ? { ...process.env, PVA_LOG: level } : process.env;
    const logged = { ...program, options: { ...program.options, env } };
    const client = new lsp.LanguageClient("pva", "pva", logged, {
      documentSelector,
      outputChannel: this.log,
      // A request that a restart overtakes fails harmlessly, so it is logged and not announced.
      revealOutputChannelOn: lsp.RevealOutputChannelOn.Never,
      initializationOptions: () => ({ ...serverSettings(), clientCommands: true, status: true }),
      middleware: {
        workspace: { configuration: ({ items }) => items.map(() => serverSettings()) },
        provideInlayHints: async (document, range, token, next) =>
          this.hintsHidden ? [] : shownHints(document, (await next(document, range, token)) ?? []),
        resolveInlayHint: async (hint, token, next) => addMark((await next(hint, token)) ?? hint),
        provideCodeLenses: async (document, token, next) =>
          (await next(document, token))?.map((lens) => this.lensCommands.provided(document, lens)),
        resolveCodeLens: async (lens, token, next) =>
          this.lensCommands.resolved(lens, await next(lens, token)),
      },
    });
    client.onDidChangeState(() => {
      this.changed.fire();
    });
    client.onNotification(statusNotification, (status) => {
      this.statuses.set(vscode.Uri.parse(status.uri).toString(), status);
      this.changed.fire();
    });
    return client;
  }

  private async sendSettings(): Promise<void> {
    await this.lastRestart;
    if (!this.client?.isRunning()) return;
    await this.client.sendNotification(lsp.DidChangeConfigurationNotification.type, {
      settings: { pva: serverSettings() },
    });
  }

  private async explainFailure(reason: string): Promise<void> {
    this.log.error(reason);
    const message = `pva could not start: ${reason}. Check the setting pva.server.path.`;
    if (await vscode.window.showErrorMessage(message, "Open Setting")) {
      await vscode.commands.executeCommand("workbench.action.openSettings", "pva.server.path");
    }
  }
}
