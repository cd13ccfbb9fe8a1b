//! What library functions read, write and return.

pub mod format;
mod notation;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::source::Name;
use crate::types::Global;

/// The user's models, by function.
pub type Models = BTreeMap<Name, Model>;

/// The user's model of a function, or else the library's if it is the library's function.
pub fn model_of<'a>(global: &Global, users: &'a Models) -> Option<&'a Model> {
    users.get(&global.symbol.name).or_else(|| standard_model(global))
}

pub fn standard_model(global: &Global) -> Option<&'static Model> {
    model(&global.symbol.name).filter(|_| global.attributes.library)
}

/// What `fflush` and its kin do to a stream that is not in the program's memory: no more than `ftell`.
pub fn model_on_file(global: &Global) -> Option<&'static Model> {
    let names = ["fflush", "fclose", "fseek", "fseeko", "rewind"];
    model("ftell")
        .filter(|_| global.attributes.library && names.contains(&global.symbol.name.as_str()))
}

fn model(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<FxHashMap<String, Model>> = LazyLock::new(|| table().collect());
    let prefixes = ["__builtin_", "__isoc99_", "__isoc23_"];
    let name = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    MODELS.get(name.strip_suffix("_unlocked").unwrap_or(name))
}

fn table() -> impl Iterator<Item = (String, Model)> {
    let rows =
        include_str!("models.txt").lines().filter(|row| !row.is_empty() && !row.starts_with('#'));
    rows.flat_map(|row| {
        let (names, effects) = row.split_once(':').expect("each row of the table has a colon");
        let model: Model = effects.parse().expect("each row of the table is well formed");
        let names = names.split_whitespace().flat_map(|name| match name.strip_suffix('+') {
            Some(stem) => ["", "f", "l"].map(|suffix| format!("{stem}{suffix}")).to_vec(),
            None => vec![name.to_owned()],
        });
        names.map(move |name| (name, model.clone()))
    })
}

/// What a function does, for one whose body is not at hand. A function with no model may change
/// all that it can reach. Arguments count from 0. [`str::parse`] reads one from its notation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Model {
    /// Its result depends only on its arguments and on what it reads.
    pub pure: bool,
    /// Arguments whose targets it reads.
    pub reads: Vec<u8>,
    /// It may read any memory, as gcc's `pure` allows.
    pub reads_anything: bool,
    pub writes: Vec<Write>,
    /// Arguments that it may keep or store, so that later calls can reach their targets.
    pub keeps: Vec<u8>,
    /// It may change all that it can reach: it calls back, or owns memory that the caller sees.
    pub writes_anything: bool,
    pub sets_errno: bool,
    /// It does input or output, or otherwise acts on the world outside the program.
    pub io: bool,
    pub never_returns: bool,
    pub format: Option<Format>,
    pub returns: Returns,
}

impl Model {
    /// Whether it may read memory, through its arguments or otherwise.
    pub fn reads_memory(&self) -> bool {
        self.reads_anything || !self.reads.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Write {
    pub arg: u8,
    /// The argument that bounds the bytes written. `None` means anywhere in the object.
    pub size: Option<u8>,
    pub with: Contents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contents {
    Unknown,
    /// Exactly `size` bytes from this argument's target.
    CopyOf(u8),
    /// The string that this argument points to, with its terminator.
    StringOf(u8),
    /// Exactly `size` bytes, each this argument.
    Byte(u8),
}

/// Which argument is a format. The arguments after it are read, or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// Writes them only if the format may hold `%n`.
    Print(u8),
    Scan(u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Returns {
    #[default]
    Unknown,
    Arg(u8),
    /// Null, or a pointer into this argument's target.
    Within(u8),
    /// An integer in this range, where its type can hold it.
    Range(i64, i64),
    /// Null, or a new object.
    Allocation {
        zeroed: bool,
    },
    ErrnoAddress,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_function_is_listed_twice() {
        let mut seen = rustc_hash::FxHashSet::default();
        let repeated: Vec<_> =
            table().map(|(name, _)| name).filter(|name| !seen.insert(name.clone())).collect();
        assert_eq!(repeated, [""; 0]);
    }

    #[test]
    fn aliases_share_a_model() {
        assert_eq!(model("__isoc99_sscanf").unwrap().format, Some(Format::Scan(1)));
        assert_eq!(model("__builtin_sqrtf"), model("sqrt"));
        assert_eq!(
            model("__builtin___memcpy_chk").unwrap().writes,
            model("memcpy").unwrap().writes
        );
        assert_eq!(model("getc_unlocked"), model("getc"));
    }

    #[test]
    fn what_calls_back_or_owns_visible_memory_may_change_anything() {
        for name in
            ["qsort", "strtok", "localtime", "getopt", "lgamma", "fclose", "vprintf", "exit"]
        {
            assert!(model(name).is_none_or(|model| model.writes_anything), "{name}");
        }
    }
}
