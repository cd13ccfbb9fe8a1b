// Which program the extension runs, in a folder that is not trusted.

import assert from "node:assert/strict";
import fs from "node:fs";
import { after, before, test } from "node:test";
import { Workbench } from "./workbench.mjs";

const code = new Workbench();
const workspaceProgram = code.writeFile("pva", '#!/bin/sh\ntouch "$0.ran"\n', { mode: 0o755 });

before(async () => {
  code.setSettings("Workspace", { "pva.server.path": workspaceProgram });
  await code.start({ trusted: false });
  await code.open("orphan.c");
});

after(() => code.stop());

test("it works in Restricted Mode, and ignores the workspace's program", async () => {
  await code.sees(code.statusBar, "Restricted Mode");
  await code.sees(code.lines, "2*n + 1");
  assert.equal(fs.existsSync(`${workspaceProgram}.ran`), false);
});

test("a program that cannot start gets a clear message", async () => {
  code.setSettings("Machine", { "pva.server.path": "./pva" });
  await code.sees(code.notifications, 'pva could not start: "./pva" was not found');
  await code.sees(code.statusBar, "pva: stopped");
  await code.stopsSeeing(code.lines, "2*n + 1");
  await code.screenshot("stopped");
});

test("mending the setting starts the server", async () => {
  code.setSettings("Machine", { "pva.server.path": process.env.PVA });
  await code.sees(code.lines, "2*n + 1");
});
