// Real VS Code with the packaged extension installed: code-server, shown in headless Chromium.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

export const repository = path.resolve(import.meta.dirname, "../../..");

const vsix = path.join(repository, `editors/vscode/pva-${process.platform}-${process.arch}.vsix`);
const timeout = 60_000;

const quietSettings = {
  "workbench.startupEditor": "none",
  "window.autoDetectColorScheme": true,
  "workbench.activityBar.location": "hidden",
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
  "editor.suggestOnTriggerCharacters": false,
  "editor.stickyScroll.enabled": false,
  "editor.occurrencesHighlight": "off",
  "breadcrumbs.enabled": false,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
};

export class Workbench {
  home = fs.mkdtempSync(path.join(os.tmpdir(), "pva-vscode-"));
  project = execFileSync(path.join(repository, "editors/make-project"), [this.home], {
    encoding: "utf8",
  }).trim();

  /** Opens the project. Unless it is `trusted`, VS Code is in Restricted Mode. */
  async start({ trusted }) {
    const port = await this.#serve(trusted);
    this.browser = await chromium.launch({
      executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
      args: ["--disable-gpu", "--disable-quic"],
    });
    this.page = await this.browser.newPage({ viewport: { width: 1400, height: 1000 } });
    this.page.setDefaultTimeout(timeout);
    await this.page.goto(`http://127.0.0.1:${port}/?folder=${encodeURIComponent(this.project)}`);
    await this.page.locator(".explorer-item").first().waitFor();
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      // The whole group, since the extension host outlives a closed window.
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  async #serve(trusted) {
    this.setSettings("User", quietSettings);
    const env = {
      ...process.env,
      XDG_CONFIG_HOME: this.home,
      XDG_DATA_HOME: this.home,
      EXTENSIONS_GALLERY: "{}",
    };
    const command = [process.env.CODE_SERVER, "--disable-telemetry", "--disable-update-check"];
    execFileSync(process.execPath, [...command, "--install-extension", vsix], { env });
    command.push("--auth", "none", "--bind-addr", "127.0.0.1:0", "--disable-proxy");
    if (trusted) command.push("--disable-workspace-trust");
    const stdio = ["ignore", "pipe", "ignore"];
    this.server = spawn(process.execPath, command, { env, stdio, detached: true });
    for await (const line of createInterface(this.server.stdout)) {
      const port = /listening on http:\/\/127\.0\.0\.1:(\d+)/.exec(line)?.[1];
      if (port) {
        this.server.stdout.resume();
        return port;
      }
    }
    throw new Error("code-server ended before it listened");
  }

  /** Replaces the settings of the "User", the "Machine" or the "Workspace". */
  setSettings(level, settings) {
    const folder =
      level === "Workspace"
        ? path.join(this.project, ".vscode")
        : path.join(this.home, "code-server", level);
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(path.join(folder, "settings.json"), JSON.stringify(settings));
  }

  /** Writes a file of the project, and returns its path. */
  writeFile(name, text, options) {
    const file = path.join(this.project, name);
    fs.writeFileSync(file, text, options);
    return file;
  }

  /** Types into the quick input and takes the entry that holds `entry`. */
  async #pick(text, entry) {
    await this.page.locator(".command-center-center").click();
    await this.page.locator(".quick-input-box input").fill(text);
    await this.page.locator(".quick-input-list-row", { hasText: entry }).first().click();
  }

  async run(command) {
    await this.#pick(`>${command}`, command);
  }

  /** Opens a file of the project, with the cursor on the first occurrence of `text`. */
  async open(name, text) {
    const file = path.join(this.project, name);
    await this.#pick(file, name);
    await this.page.locator(".tab.active", { hasText: name }).waitFor();
    if (text) {
      const before = fs.readFileSync(file, "utf8").split(text)[0].split("\n");
      await this.#pick(`:${before.length}:${before.at(-1).length + 1}`, "Go to line");
    }
  }

  /** Clicks the lens with this title that stands just above the line that holds `text`. */
  async clickLens(text, title) {
    const line = this.lines.filter({ hasText: text });
    await this.#until(`the lens "${title}"`, async () => {
      // VS Code replaces a line's element when it redraws it.
      const { y, height } = (await line.boundingBox()) ?? {};
      const tops = await this.lenses
        .getByText(title)
        .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().y));
      const index = tops.findIndex((top) => top < y && y - top < 2 * height);
      if (index < 0) return false;
      // It also replaces the lenses whenever they are refreshed, so a click may need another try.
      const click = this.lenses.getByText(title).nth(index).click({ timeout: 10_000 });
      return click.then(() => true).catch(() => false);
    });
  }

  /** Polls until `look` finds something, and returns that. */
  async #until(description, look) {
    const deadline = Date.now() + timeout;
    while (Date.now() < deadline) {
      const found = await look();
      if (found) return found;
      await sleep(200);
    }
    await this.screenshot("failure");
    const screen = await this.page.locator("body").innerText();
    throw new Error(`Gave up waiting for ${description}. The window holds:\n${screen}`);
  }

  async sees(locator, text) {
    await this.#until(`"${text}"`, () => holds(locator, text));
  }

  async stopsSeeing(locator, text) {
    await this.#until(`"${text}" to go`, async () => !(await holds(locator, text)));
  }

  /** The source lines in view, with their hints. */
  get lines() {
    return this.page.locator(".view-line");
  }

  get lenses() {
    return this.page.locator(".codelens-decoration a");
  }

  get statusBar() {
    return this.page.locator(".statusbar-item");
  }

  get notifications() {
    return this.page.locator(".notification-list-item-message");
  }

  /** The page inside the report panel. */
  get report() {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame").locator("body");
  }

  async screenshot(name, options) {
    const file = path.join(repository, ".cache/screenshots", `vscode-${name}.png`);
    await this.page.screenshot({ path: file, ...options });
  }
}

/** The editor draws spaces as non-breaking ones. */
async function holds(locator, text) {
  const texts = await locator.allInnerTexts();
  return texts.some((each) => each.replaceAll("\u00a0", " ").includes(text));
}
