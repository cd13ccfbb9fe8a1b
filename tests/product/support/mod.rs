//! What the end-to-end tests share: scratch projects, the binary, and an LSP client.

pub mod client;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub fn pva() -> Command {
    Command::new(env!("CARGO_BIN_EXE_pva"))
}

/// A folder of real C: `zlib`, `lua` or `sqlite`.
pub fn corpus(name: &str) -> PathBuf {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/fetch-corpus");
    let fetched = Outcome::of(Command::new("bash").arg(script));
    assert_eq!(fetched.code, 0, "{}", fetched.errors);
    Path::new(fetched.output.trim()).join(name)
}

/// The C files of a [`corpus`] folder.
pub fn c_files(name: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(corpus(name)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "c")).collect()
}

pub struct Outcome {
    pub code: i32,
    pub output: String,
    pub errors: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let finished = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let errors = text(&finished.stderr);
        let code = finished.status.code().unwrap_or_else(|| panic!("killed by a signal: {errors}"));
        Self { code, output: text(&finished.stdout), errors }
    }

    /// The functions in the JSON of a run that succeeded.
    pub fn functions(&self) -> Vec<Value> {
        assert_eq!(self.code, 0, "{}", self.errors);
        assert!(!self.errors.contains("panicked"), "{}", self.errors);
        let json: Value = serde_json::from_str(&self.output).unwrap();
        assert_eq!(json["schema"], 1);
        json["functions"].as_array().unwrap().clone()
    }
}

/// A temporary folder of files.
pub struct Project(tempfile::TempDir);

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::Builder::new().prefix("pva é ").tempdir().unwrap());
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.root().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Runs pva in the folder, with `arguments` split at spaces.
    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(pva().args(arguments.split(' ')).current_dir(self.root()))
    }

    /// What the last function of `pva behavior ARGUMENTS` returns.
    pub fn returns(&self, arguments: &str) -> String {
        let functions = self.run(&format!("behavior --format json {arguments}")).functions();
        functions.last().unwrap()["returns"]["value"].as_str().unwrap().to_owned()
    }
}
