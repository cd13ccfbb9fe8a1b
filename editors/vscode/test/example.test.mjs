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
  code.writeFile("frame.c", fs.readFileSync(path.join(repository, "examples/frame.c")));
  await code.start({ trusted: true });
  await code.page.setViewportSize({ width: 1640, height: 900 });
  await code.run("View: Toggle Primary Side Bar Visibility");
  await code.open("frame.c", "int sum = 0;");
  await code.clickLens("enum result read_frame(", "show behavior of function · changes");
  await code.sees(code.report, "Returns TRUNCATED if");
  await code.sees(code.lines, "» sum = sum(");
  await code.run("Increase Editor Width");
  await code.page.mouse.move(0, 0);
  for (const colorScheme of ["light", "dark"]) {
    await code.page.emulateMedia({ colorScheme });
    await code.report.locator(`:scope.vscode-${colorScheme}`).waitFor();
    await code.screenshot(colorScheme);
  }
});

test("a row of the report opens to its source, and the report follows the cursor", async () => {
  await code.report.locator("summary", { hasText: "BAD_SYNC" }).click({ position: { x: 4, y: 8 } });
  await code.sees(code.report.locator("details[open]"), "return BAD_SYNC;");
  await code.report.getByLabel("Every write and call").check();
  await code.sees(code.report, "Reads r->at");
  await code.report.getByLabel("Every write and call").uncheck();
  await code.report.getByLabel("Follow the cursor").check();
  await code.lines.first().click();
  await code.open("frame.c", "return p[0]");
  await code.sees(code.report.locator("h1"), "little_endian");
  await code.report.getByLabel("Follow the cursor").uncheck();
});

test("hints can keep to the cursor's line", async () => {
  await code.lines.first().click();
  await code.open("frame.c", "size_t total =");
  await code.sees(code.lines, "» available =");
  code.setSettings("Workspace", { "pva.hints.scope": "line" });
  await code.stopsSeeing(code.lines, "» available =");
  await code.open("frame.c", "size_t available =");
  await code.sees(code.lines, "» available =");
  code.setSettings("Workspace", {});
  await code.sees(code.lines, "» total =");
});

test("a header has hints, and one that is C++ says why it has none", async () => {
  code.writeFile(
    "shape.h",
    "static inline int area(int w) {\n  int h = w + 1;\n  return h + h;\n}\n",
  );
  code.writeFile("class.h", "class Shape { int w; };\n");
  await code.lines.first().click();
  await code.open("shape.h");
  await code.sees(code.lines, "» returns 2*w + 2");
  await code.open("class.h");
  await code.sees(code.page.locator(".statusbar"), "pva: not this file");
});

test("switched-off code has hints and a report, and one action turns it on", async () => {
  const text = [
    "#ifdef FAST",
    "int step(int a) { int b = a + 3; return b + b; }",
    "#else",
    "int step(int a) { return a; }",
    "#endif",
    "int scale(int a) {",
    "  int n = a + 1;",
    "#ifdef WIDE",
    "  n *= 8;",
    "#endif",
    "  return n + n;",
    "}",
  ];
  code.writeFile("off.c", text.join("\n"));
  await code.open("off.c");
  await code.sees(code.lines, "» returns 2*a + 6");
  await code.clickLens("int b = a + 3", "show behavior of function · if FAST is defined");
  await code.sees(code.report, "Returns 2*a + 6");
  await code.sees(code.page.locator(".squiggly-inline-unnecessary"), "8");
  await code.screenshot("switched-off");
  await code.lines.first().click();
  await code.open("off.c", "n *= 8");
  await code.page.keyboard.press("Control+.");
  await code.sees(code.page.locator(".action-widget"), "Turn these lines on: define WIDE");
  await code.page.keyboard.press("Enter");
  await code.sees(code.lines, "» returns 16*a + 16");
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
