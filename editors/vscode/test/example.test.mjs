// The README's example, in light and dark. Its picture is taken here.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { repository, Workbench } from "./workbench.mjs";

const code = new Workbench();

after(() => code.stop());

test("the example shows its hints and its behavior", async () => {
  code.writeFile("buffer.c", fs.readFileSync(path.join(repository, "examples/buffer.c")));
  await code.start({ trusted: true });
  await code.run("View: Toggle Primary Side Bar Visibility");
  await code.open("buffer.c");
  await code.clickLens("int reserve(", "show behavior of function");
  await code.sees(code.report, "b->cap - b->len");
  await code.sees(code.lines, "room = b->cap - b->len");

  await code.page.setViewportSize({ width: 1500, height: 790 });
  for (let step = 0; step < 2; step++) await code.run("Increase Editor Width");
  await code.page.mouse.move(0, 0);
  for (const colorScheme of ["light", "dark"]) {
    await code.page.emulateMedia({ colorScheme });
    await code.report.locator(`:scope.vscode-${colorScheme}`).waitFor();
    await code.screenshot(colorScheme);
  }
});

test("a lens works at once after a refresh that happened out of view", async () => {
  const text = `\n\nint top(int a) { return a + 41; }${"\n".repeat(200)}int end(void) {}`;
  code.writeFile("long.c", text);
  await code.lines.first().click();
  await code.open("long.c");
  await code.sees(code.lenses, "show behavior of function");
  await code.page.keyboard.press("Control+End");
  await code.page.keyboard.insertText("\nint added(int b) { int c = b + 1; return c + c; }");
  await code.sees(code.lines, "returns 2*b + 2");
  await sleep(2000);
  await code.page.keyboard.press("Control+Home");
  await code.lenses.first().click();
  await code.sees(code.report, "a + 41");
  assert.deepEqual(await code.notifications.allInnerTexts(), []);
});
