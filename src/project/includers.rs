//! Finds the file through which a header or an included `.c` file is compiled.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use memchr::memmem;

use super::flags::nearness;
use super::{Tree, is_test_code_for};
use crate::preprocess::words;

/// Only the nearest files are read, so that opening a file in a large project stays quick.
const MOST_READ: usize = 200;

/// The one among `sources` that best stands for all that include `file`. Tests count only if the
/// build is known not to compile `file` by itself.
pub fn find_includer(
    tree: &dyn Tree,
    file: &Path,
    mut sources: Vec<PathBuf>,
    accepts_tests: bool,
) -> Option<PathBuf> {
    let name = file.file_name()?.to_str()?;
    sources.retain(|source| source != file && (accepts_tests || !is_test_code_for(source, file)));
    sources.sort_by_cached_key(|source| Reverse(nearness(source, file)));
    let own = tree.read(file).ok()?;
    let ranked = sources.into_iter().take(MOST_READ).filter_map(|source| {
        let text = tree.read(&source).ok()?;
        let mut mentions = memmem::find_iter(text.as_str().as_bytes(), name);
        let at = mentions.find(|&at| includes(text.as_str(), at, name, &source, file))?;
        let is_namesake = source.file_stem() == file.file_stem();
        Some((
            (
                !switches_on(&text.as_str()[..at], own.as_str()),
                is_test_code_for(&source, file),
                !is_namesake,
            ),
            source,
        ))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, source)| source)
}

/// Whether `name`, which stands at `at`, ends the operand of an `#include` that may mean `file`.
fn includes(text: &str, at: usize, name: &str, source: &Path, file: &Path) -> bool {
    let line = text[..at].rsplit(['\n', '\r']).next().unwrap_or_default();
    let operand = line
        .trim_start()
        .strip_prefix('#')
        .and_then(|rest| rest.trim_start().strip_prefix("include"));
    let Some(folders) = operand.and_then(|rest| rest.trim_start().strip_prefix(['"', '<'])) else {
        return false;
    };
    let written = PathBuf::from(format!("{folders}{name}"));
    text[at + name.len()..].starts_with(['"', '>'])
        && (file.ends_with(&written)
            || super::flags::normalized(&source.with_file_name(&written)) == file)
}

/// Whether the text `before` an `#include` defines a macro that the included text asks about, as in
/// `#define STB_IMAGE_IMPLEMENTATION`.
fn switches_on(before: &str, included: &str) -> bool {
    let before: Vec<_> = words(before).map(|(_, word)| word).collect();
    let mut defined = before.windows(2).filter(|pair| pair[0] == "define").map(|pair| pair[1]);
    defined.any(|name| {
        ["ifdef ", "defined(", "defined "]
            .iter()
            .any(|test| included.contains(&format!("{test}{name}")))
    })
}
