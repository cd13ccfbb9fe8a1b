// The settings as the server takes them.

import * as vscode from "vscode";
import { contributes } from "../package.json";

const clientOnly = ["pva.server.path", "pva.server.log", "pva.trace.server", "pva.hints.scope"];

const serverKeys = contributes.configuration
  .flatMap((group) => Object.keys(group.properties))
  .filter((key) => !clientOnly.includes(key));

type Section = Record<string, unknown>;

/** Only what the user has set: a default, if it were sent, would override `pva.toml`. */
export function serverSettings(): Section {
  const configuration = vscode.workspace.getConfiguration();
  const settings: Section = {};
  for (const key of serverKeys) {
    const levels = configuration.inspect(key);
    if ((levels?.workspaceValue ?? levels?.globalValue) === undefined) continue;
    const [, name = "", member] = key.split(".");
    const value = configuration.get(key);
    settings[name] = member ? { ...(settings[name] as Section), [member]: value } : value;
  }
  return settings;
}
