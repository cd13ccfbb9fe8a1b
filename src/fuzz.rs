//! What the fuzz targets run. This is a tool for pva's developers: nothing in the product uses it.
//!
//! An input is a file, then optionally a NUL and an edited version of it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use crate::explain::Focus;
use crate::preprocess::{self, Input, Reader};
use crate::project::flags::{Flags, Overrides, Resolver};
use crate::project::{Settings, Tree};
use crate::source::{Cancel, FileId, Files, ReadError, Text, lock};
use crate::workspace::{Subject, Workspace};
use crate::{explain, findings, workspace};

const FILE: &str = "/fuzzed/a.c";
/// Its headers are the built-in ones, so no input reads the disk.
const TARGET: &str = "arm-none-eabi";

/// Preprocesses the file and some edits of it. Each must give what a fresh run gives.
pub fn preprocessor(bytes: &[u8]) {
    static FLAGS: LazyLock<Arc<Flags>> = LazyLock::new(|| {
        let overrides = Overrides { target: Some(TARGET.into()), ..Overrides::default() };
        Resolver::new(Arc::new(OneFile::default()), overrides, Vec::new()).flags(FILE.as_ref())
    });
    let (tree, mut previous) = (OneFile::default(), None);
    let middle = bytes.len() / 2;
    let shortened = [&bytes[..middle], bytes.get(middle + 1..).unwrap_or_default()].concat();
    for version in versions(bytes).chain(versions(&shortened)) {
        let text = &tree.write(version);
        let input = Input { path: FILE.as_ref(), text, options: &FLAGS.options, reader: &tree };
        let run = |previous| preprocess::preprocess(input, previous, &Cancel::default()).unwrap();
        let unit = run(previous.as_ref());
        match previous {
            Some(_) => assert!(unit.shows_the_same_as(&run(None))),
            None => _ = preprocess::print_tokens(input),
        }
        previous = Some(unit);
    }
}

/// Renders every function of each version. The edited one must show what a fresh start shows.
pub fn pipeline(bytes: &[u8]) {
    let tree = Arc::new(OneFile::default());
    let start = || {
        let settings = Settings { target: Some(TARGET.into()), ..Settings::default() };
        let workspace = Workspace::new(tree.clone(), &[], settings);
        workspace.focus_on([FILE.into()], true);
        workspace
    };
    let edited = start();
    for (index, version) in versions(bytes).enumerate() {
        edited.edit(|| _ = tree.write(version));
        let shown = everything_shown(&edited);
        if index > 0 {
            assert_eq!(shown, everything_shown(&start()));
        }
    }
}

fn versions(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.splitn(2, |&byte| byte == 0)
}

fn everything_shown(workspace: &Workspace) -> Vec<Result<String, String>> {
    let snapshot = workspace.snapshot();
    let unit = snapshot.unit(FileId::of(FILE.as_ref())).unwrap().unwrap();
    let shown = |subject: Subject| {
        let values = explain::values(subject);
        let hovers = values.hints.iter().take(8);
        let hovers: Vec<_> = hovers
            .filter_map(|hint| explain::hover(subject, hint.explains, &()))
            .map(|hover| (hover.range, hover.document.markdown(FILE)))
            .collect();
        let listing = explain::listing(subject, Focus::Everything, None).markdown(FILE);
        let behavior =
            (listing, explain::report(subject, None, explain::Room::Page).markdown(FILE));
        let findings = findings::findings(subject, &snapshot.cancel).unwrap();
        format!("{:?}", (values.entries, values.hints, hovers, findings, behavior))
    };
    let analysed = unit.own_functions().iter().map(|&function| {
        let analysis = snapshot.analyse(&unit, function, crate::workspace::Effort::Full).unwrap();
        workspace::with_subject(&unit, function, &snapshot.outcome(&analysis).unwrap(), shown)
    });
    analysed.collect()
}

/// A tree that holds [`FILE`] alone.
#[derive(Default)]
struct OneFile(Mutex<Option<Arc<Text>>>, Files);

impl OneFile {
    fn write(&self, bytes: &[u8]) -> Arc<Text> {
        lock(&self.0)
            .insert(Arc::new(Text::from_bytes(FileId::of(FILE.as_ref()), bytes.into())))
            .clone()
    }
}

impl Reader for OneFile {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        lock(&self.0).clone().filter(|_| path == Path::new(FILE)).ok_or(ReadError::NotFound)
    }
}

impl Tree for OneFile {
    fn disk(&self) -> &Files {
        &self.1
    }
    fn c_files(&self, _: &Path, _: usize, _: usize) -> Option<Vec<PathBuf>> {
        Some(vec![FILE.into()])
    }
}
