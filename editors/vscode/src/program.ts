// Finds the server's executable and checks that it runs.

import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { promisify } from "node:util";
import * as vscode from "vscode";
import type { Executable } from "vscode-languageclient/node";

/** Rejects with a message for the user if the program is absent or is not pva. */
export async function findProgram(context: vscode.ExtensionContext): Promise<Executable> {
  const command = configuredPath() ?? bundledPath(context) ?? "pva";
  // Outside the workspace, so that neither a relative path nor Windows' search of the current
  // folder can reach a program that a project supplies.
  const options = { cwd: context.extensionPath };
  const { stdout } = await promisify(execFile)(command, ["--version"], {
    ...options,
    timeout: 30_000,
  }).catch((error: unknown) => {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new Error(code === "ENOENT" ? `"${command}" was not found` : message.trim());
  });
  if (!stdout.startsWith("pva ")) throw new Error(`"${command}" is not pva`);
  return { command, args: ["lsp"], options };
}

function configuredPath(): string | undefined {
  const path = vscode.workspace.getConfiguration("pva").get<string>("server.path");
  return path ? path.replace(/^~(?=[/\\])/, homedir) : undefined;
}

function bundledPath(context: vscode.ExtensionContext): string | undefined {
  const path = context.asAbsolutePath(process.platform === "win32" ? "dist/pva.exe" : "dist/pva");
  return existsSync(path) ? path : undefined;
}
