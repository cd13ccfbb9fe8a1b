// A day's use of the extension on zlib. The steps share one window, and build on each other.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { Workbench } from "./workbench.mjs";

const code = new Workbench();

before(async () => {
  await code.start({ trusted: true });
  await code.run("View: Toggle Primary Side Bar Visibility");
});

after(() => code.stop());

/** Replaces the first line in view that holds `text`. */
async function retype(text, replacement) {
  await code.lines
    .filter({ hasText: text })
    .first()
    .click({ position: { x: 2, y: 8 } });
  await typeOverRestOfLine(replacement);
}

async function typeOverRestOfLine(text) {
  await code.page.keyboard.press("Shift+End");
  await code.page.keyboard.insertText(text);
}

test("the second lens follows a refactoring, then a fault", async () => {
  await code.open("deflate.c", "strm == Z_NULL ||\n        strm->zalloc");
  await typeOverRestOfLine("!strm ||");
  await code.sees(code.lenses, "behavior unchanged");
  await code.open("deflate.c", "return 1;\n    s = strm->state;");
  await typeOverRestOfLine("return 2;");
  await code.clickLens("deflateStateCheck(z_streamp strm) {", "behavior changed");
  await code.sees(code.report, "was 1, now 2");
  await code.screenshot("diff");
  await code.run("pva: List Changed Functions");
  await code.sees(code.page.locator(".quick-input-list"), "behavior changed: returns 2 (was 1)");
  await code.page.keyboard.press("Enter");
});

test("hints show with no set-up", async () => {
  await code.open("deflate.c", "local unsigned read_buf(");
  await code.sees(code.lines, "n = s->w_size");
});

test("the lens opens the behavior beside the source", async () => {
  await code.clickLens("local unsigned read_buf(", "show behavior of function");
  await code.sees(code.report, "strm->total_in");
  await code.sees(code.lines, "read_buf");
});

test("hints follow typing", async () => {
  await retype("unsigned len = strm->avail_in;", "    unsigned len = strm->avail_in;");
  await code.page.keyboard.type("\nunsigned extra = len + len;");
  await code.sees(code.lines, "extra = 2*strm->avail_in");
  await code.page.keyboard.press("ArrowLeft");
  await code.page.keyboard.type(" + len");
  await code.sees(code.lines, "extra = 3*strm->avail_in");
});

test("a hover gives the value", async () => {
  await code.page.keyboard.press("Home");
  await code.page.keyboard.press("Control+ArrowRight");
  await code.page.keyboard.press("ArrowRight");
  await code.run("Show or Focus Hover");
  await code.sees(code.page.locator(".monaco-hover:visible"), "3*strm->avail_in");
  await code.screenshot("hover");
  await code.page.keyboard.press("Escape");
});

test("a link in the report leads to its line", async () => {
  await code.report
    .locator("summary", { hasText: "strm->total_in" })
    .last()
    .locator("a")
    .first()
    .click();
  await code.sees(code.statusBar, "Ln 238, Col 5");
});

test("the report takes inputs, and says what is wrong with one", async () => {
  await code.report.getByLabel("Value of size").fill("41");
  await code.report.getByText("Add an input").click();
  await code.report.getByLabel("Input", { exact: true }).last().fill("strm->nothing");
  await code.report.getByLabel("Value of the input").fill("50");
  await code.sees(code.report.getByRole("alert"), "nothing");
  await code.report.getByLabel("Input", { exact: true }).last().fill("strm->avail_in");
  await code.sees(code.report, "Returns 41");
});

test("the report follows edits", async () => {
  await retype("return len;", "    return 2 * len;");
  await code.sees(code.report, "Returns 82");
  await retype("return 2 * len;", "    return len;");
  await code.sees(code.report, "Returns 41");
});

test("hints toggle, and are back after a restart", async () => {
  await code.run("pva: Toggle Hints");
  await code.stopsSeeing(code.lines, "extra = 3*strm->avail_in");
  await code.run("pva: Restart Server");
  await code.sees(code.statusBar, "pva: hints off");
  await code.run("pva: Toggle Hints");
  await code.sees(code.lines, "extra = 3*strm->avail_in");
});

test("a setting changes the hints", async () => {
  code.setSettings("Workspace", { "pva.notation": "paper" });
  await code.sees(code.lines, "extra = binop(");
  code.setSettings("Workspace", {});
  await code.sees(code.lines, "extra = 3*strm->avail_in");
});

test("pva.toml is not overridden by the editor's defaults", async () => {
  code.writeFile("pva.toml", 'notation = "paper"\n');
  await code.sees(code.lines, "extra = binop(");
});

test("the status item tells of a missing header, and opens the doctor", async () => {
  await code.open("orphan.c");
  await code.statusBar.getByText("pva: 1 header missing").click();
  await code.page.locator(".tab.active", { hasText: "pva doctor" }).waitFor();
  await code.sees(code.page.locator(".editor-group-container.active .view-line"), "absent.h");
  await code.screenshot("doctor");
});

test("nothing raised a notification", async () => {
  assert.deepEqual(await code.notifications.allInnerTexts(), []);
});
