//! Ways to preprocess a string, for the tests of this layer and of later ones.

mod expansion;
mod incremental;
mod items;
mod notes;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Input, Item, Options, Reader, Unit, preprocess, print_tokens};
use crate::source::{Cancel, FileId, ReadError, Text};

/// The items of a C text that includes nothing.
pub fn items_of(source: &str) -> Vec<Arc<Item>> {
    unit_of(source).items.into_iter().map(|placed| placed.item).collect()
}

fn unit_of(source: &str) -> Unit {
    Project::default().unit(source, None)
}

/// Headers in memory, and the options with which `main.c` is preprocessed among them.
#[derive(Default)]
struct Project {
    headers: FxHashMap<PathBuf, Arc<Text>>,
    options: Arc<Options>,
}

impl Project {
    fn with_headers(headers: &[(&str, &str)]) -> Self {
        let mut project = Self::default();
        Arc::make_mut(&mut project.options).include_dirs = vec!["first".into(), "second".into()];
        headers.iter().for_each(|(path, content)| project.write(path, content));
        project
    }

    fn write(&mut self, path: &str, content: &str) {
        let text = Text::new(FileId::named(path.as_ref()), content.to_owned());
        self.headers.insert(path.into(), Arc::new(text));
    }

    /// The expansion, with each run of space as one.
    fn expand(&self, source: impl AsRef<[u8]>) -> String {
        self.with_input(source, print_tokens).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn with_input<R>(&self, source: impl AsRef<[u8]>, work: impl FnOnce(Input) -> R) -> R {
        let path = Path::new("main.c");
        let text = &Arc::new(Text::from_bytes(FileId::named(path), source.as_ref().into()));
        work(Input { path, text, options: &self.options, reader: self })
    }

    fn unit(&self, source: impl AsRef<[u8]>, previous: Option<&Unit>) -> Unit {
        self.with_input(source, |input| preprocess(input, previous, &Cancel::default()).unwrap())
    }
}

impl Reader for Project {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        self.headers.get(path).cloned().ok_or(ReadError::NotFound)
    }
}
