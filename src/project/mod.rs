//! What is on the disk or in git: files, settings, flags, targets and the search for headers.
//!
//! Everything here reads through a [`Tree`], so that a revision never sees the work tree, and the
//! server knows each file that an answer rests on.

pub mod flags;
mod git;
mod includers;
mod revision;
mod roles;
mod save;
mod settings;
mod tree;

pub use git::{EntryKind, Repository};
pub use includers::find_includer;
pub use revision::Revision;
pub use roles::{Role, is_c_file, is_c_or_header, is_test_code_for};
pub use save::{Choice, save};
pub use settings::{
    Calls, HintKind, Hints, Notation, SETTINGS_FILE, Settings, SettingsError, known_target,
};
pub use tree::{Subtree, Tree, Walk};
