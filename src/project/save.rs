//! Adds a choice that the user made in the editor to `pva.toml`, keeping its comments and layout.

use std::path::Path;

use serde::{Deserialize, Serialize};
use toml_edit::{Array, DocumentMut};

use super::SETTINGS_FILE;

/// An entry of one of the lists.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Choice {
    Define(String),
    Undefine(String),
    Include(String),
}

/// Changes the settings file in `root`, or makes one.
pub fn save(root: &Path, choices: &[Choice]) -> Result<(), String> {
    let path = root.join(SETTINGS_FILE);
    let located = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
    let old = match std::fs::read_to_string(&path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => String::new(),
        read => read.map_err(|error| located(&error))?,
    };
    let new = with_choices(&old, choices).map_err(|error| located(&error))?;
    std::fs::write(&path, new).map_err(|error| located(&error))
}

fn with_choices(text: &str, choices: &[Choice]) -> Result<String, String> {
    let mut document: DocumentMut = text.parse().map_err(|error| format!("{error}"))?;
    for choice in choices {
        let (key, entry, rivals) = match choice {
            Choice::Define(entry) => ("define", entry, &["define", "undefine"][..]),
            Choice::Undefine(entry) => ("undefine", entry, &["define", "undefine"][..]),
            Choice::Include(entry) => ("include", entry, &["include"][..]),
        };
        for rival in rivals {
            if let Some(list) = document.get_mut(rival).and_then(|it| it.as_array_mut()) {
                list.retain(|old| old.as_str().map(subject) != Some(subject(entry)));
            }
        }
        let list = document.entry(key).or_insert(toml_edit::value(Array::new())).as_array_mut();
        list.ok_or(format!("`{key}` is not a list"))?.push(entry);
    }
    let new = document.to_string();
    Ok(if text.contains("\r\n") { new.replace("\r\n", "\n").replace('\n', "\r\n") } else { new })
}

/// `SIZE`, of `SIZE=4`.
fn subject(entry: &str) -> &str {
    entry.split('=').next().unwrap_or(entry)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_choice_replaces_its_rival_and_keeps_the_rest() {
        let old = "# Ours\r\nundefine = [\"BIG\"]\r\n\r\n[hints]\r\nwidth = 80 # wide\r\n";
        let new = with_choices(old, &[Choice::Define("BIG=2".into())]).unwrap();
        assert_eq!(
            new,
            "# Ours\r\nundefine = []\r\ndefine = [\"BIG=2\"]\r\n\r\n[hints]\r\nwidth = 80 # wide\r\n"
        );
    }

    #[test]
    fn a_broken_file_is_not_replaced() {
        assert!(with_choices("define = [", &[Choice::Define("A".into())]).is_err());
        assert!(with_choices("define = 3", &[Choice::Define("A".into())]).is_err());
    }
}
