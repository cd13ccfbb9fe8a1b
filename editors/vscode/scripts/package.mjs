// Builds pva-PLATFORM.vsix. It carries the server that $PVA names, or else a fresh release build.

import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const root = path.resolve(import.meta.dirname, "..");
const repository = path.resolve(root, "../..");
const dist = path.join(root, "dist");
const target = `${process.platform}-${process.arch}`;

const server = process.env.PVA
  ? path.resolve(process.env.INIT_CWD ?? "", process.env.PVA)
  : cargo();
fs.rmSync(dist, { recursive: true, force: true });
const bundledFiles = await bundle();
fs.copyFileSync(server, path.join(dist, process.platform === "win32" ? "pva.exe" : "pva"));
fs.writeFileSync(path.join(dist, "LICENSES.txt"), licences(bundledFiles));
await createVSIX({
  cwd: root,
  target,
  packagePath: path.join(root, `pva-${target}.vsix`),
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});

/** Builds the server, and returns its path. */
function cargo() {
  const messages = execFileSync(
    "cargo",
    ["build", "--release", "--locked", "--message-format=json-render-diagnostics"],
    { cwd: repository, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: 2 ** 26 },
  );
  const artifacts = messages.trim().split("\n");
  return artifacts.map((line) => JSON.parse(line).executable).findLast(Boolean);
}

/** Bundles the extension and its page, and returns the source files that went in. */
async function bundle() {
  const shared = { absWorkingDir: root, bundle: true, minify: true, target: "es2022" };
  await build({
    ...shared,
    entryPoints: ["src/webview/report.ts", "src/webview/report.css"],
    outdir: "dist/webview",
  });
  const { metafile } = await build({
    ...shared,
    entryPoints: ["src/extension.ts"],
    outdir: "dist",
    platform: "node",
    external: ["vscode"],
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/** pva's licences, then those of the packages that the bundle holds. */
function licences(files) {
  const packages = files.flatMap(
    (file) => file.match(/.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
  );
  const section = (title, folder) =>
    fs
      .readdirSync(folder)
      .filter((name) => /^licen[cs]e/i.test(name))
      .map((name) => `# ${title}\n\n${fs.readFileSync(path.join(folder, name), "utf8")}`);
  return [
    ...section("pva", repository),
    ...[...new Set(packages)].flatMap((each) =>
      section(path.basename(each), path.join(root, each)),
    ),
  ].join("\n\n");
}
