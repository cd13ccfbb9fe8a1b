//! The user's settings, from `pva.toml`, an editor or the command line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::libc;
use crate::solver::Options;
use crate::source::Name;
use crate::types::Target;

pub const SETTINGS_FILE: &str = "pva.toml";

/// One layer of settings. What it leaves unset comes from a layer further from the user.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub depth: Option<u32>,
    pub notation: Option<Notation>,
    pub calls: Option<Calls>,
    pub opaque: Vec<String>,
    pub reach: Option<u8>,
    pub strict: Option<bool>,
    pub paper: Option<bool>,
    #[serde(deserialize_with = "target")]
    pub target: Option<String>,
    pub include: Vec<PathBuf>,
    pub define: Vec<String>,
    pub undefine: Vec<String>,
    pub build: Option<PathBuf>,
    pub hints: Hints,
    pub hover: Hovers,
    pub findings: Option<bool>,
    pub lens: Lenses,
    pub models: BTreeMap<String, libc::Model>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hints {
    pub all: Option<bool>,
    pub width: Option<usize>,
    pub hide: Vec<HintKind>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum HintKind {
    Formulas,
    Constants,
    Operands,
    Ranges,
    Loops,
    Macros,
    Calls,
    Conversions,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hovers {
    pub lattice: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Hash, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lenses {
    pub behavior: Option<bool>,
    pub diff: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Notation {
    #[default]
    C,
    Paper,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Calls {
    Summary,
    Opaque,
}

/// A mistake in a settings file.
#[derive(Clone, Debug, PartialEq)]
pub struct SettingsError {
    pub path: PathBuf,
    /// Counts from 1.
    pub line: u32,
    pub message: String,
}

impl std::fmt::Display for SettingsError {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}:{}: {}", self.path.display(), self.line, self.message)
    }
}

impl Settings {
    /// Reads the `text` of the settings file at `path`.
    pub fn from_toml(path: &Path, text: &str) -> Result<Self, SettingsError> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let settings: Self = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
            SettingsError {
                path: path.to_owned(),
                line: before.matches('\n').count() as u32 + 1,
                message: error.message().trim_end().to_owned(),
            }
        })?;
        Ok(settings.relative_to(path.parent().unwrap_or(path)))
    }

    /// Reads an editor's section, key by key, so that one bad value costs only itself. Unknown keys
    /// belong to the client. Returns the settings and a message for each bad value.
    pub fn from_editor(section: &Value) -> (Self, Vec<String>) {
        let (mut settings, mut mistakes) = (Self::default(), Vec::new());
        let mut pending = vec![(String::new(), section)];
        while let Some((key, value)) = pending.pop() {
            match value {
                Value::Null => {}
                Value::String(text) if text.is_empty() => {}
                Value::Object(members) if key != ".models" => {
                    pending.extend(
                        members.iter().map(|(name, value)| (format!("{key}.{name}"), value)),
                    );
                }
                _ => {
                    let parts = key.rsplit('.').filter(|part| !part.is_empty());
                    let alone =
                        parts.fold(value.clone(), |inner, part| serde_json::json!({ part: inner }));
                    match Self::deserialize(&alone) {
                        Ok(one) => settings = one.over(&settings),
                        Err(error) if key != ".models" && is_unknown_key(&error) => {}
                        // Lua has one empty value for both lists and tables.
                        Err(_) if value.as_array().is_some_and(Vec::is_empty) => {}
                        Err(error) => mistakes.push(format!("pva{key}: {error}")),
                    }
                }
            }
        }
        (settings, mistakes)
    }

    pub fn relative_to(mut self, folder: &Path) -> Self {
        for path in self.include.iter_mut().chain(&mut self.build) {
            *path = folder.join(&path);
        }
        self
    }

    /// These settings, with what they leave unset taken from `further`.
    pub fn over(&self, further: &Self) -> Self {
        let macro_name = |definition: &str| definition.split(['=', '(']).next().map(str::to_owned);
        let still_undefined = further.undefine.iter().filter(|&name| {
            !self.define.iter().any(|definition| macro_name(definition).as_ref() == Some(name))
        });
        Self {
            depth: self.depth.or(further.depth),
            notation: self.notation.or(further.notation),
            calls: self.calls.or(further.calls),
            opaque: [&self.opaque[..], &further.opaque].concat(),
            reach: self.reach.or(further.reach),
            strict: self.strict.or(further.strict),
            paper: self.paper.or(further.paper),
            target: self.target.clone().or_else(|| further.target.clone()),
            // The first folder and the last definition win.
            include: [&self.include[..], &further.include].concat(),
            define: [&further.define[..], &self.define].concat(),
            undefine: still_undefined.chain(&self.undefine).cloned().collect(),
            build: self.build.clone().or_else(|| further.build.clone()),
            hints: Hints {
                all: self.hints.all.or(further.hints.all),
                width: self.hints.width.or(further.hints.width),
                hide: [&self.hints.hide[..], &further.hints.hide].concat(),
            },
            hover: Hovers { lattice: self.hover.lattice.or(further.hover.lattice) },
            findings: self.findings.or(further.findings),
            lens: Lenses {
                behavior: self.lens.behavior.or(further.lens.behavior),
                diff: self.lens.diff.or(further.lens.diff),
            },
            models: further.models.clone().into_iter().chain(self.models.clone()).collect(),
        }
    }

    pub fn solver_options(&self) -> Options {
        let preset = if self.paper == Some(true) { Options::paper() } else { Options::default() };
        let strict = self.strict == Some(true);
        Options {
            depth: self.depth.unwrap_or(preset.depth),
            summaries: self.calls.map_or(preset.summaries, |calls| calls == Calls::Summary),
            opaque: self.opaque.iter().map(|name| Name::from(name)).collect(),
            assume_disjoint: preset.assume_disjoint && !strict,
            models: self
                .models
                .iter()
                .map(|(name, model)| (Name::from(name), model.clone()))
                .collect(),
            ..preset
        }
    }

    pub fn notation(&self) -> Notation {
        let preset = if self.paper == Some(true) { Notation::Paper } else { Notation::C };
        self.notation.unwrap_or(preset)
    }
}

/// Accepts the name of a target that pva can model.
pub fn known_target(name: &str) -> Result<String, String> {
    let unknown =
        || format!("`{name}` is not a known target: use a triple, or one of {}", Target::NAMES);
    Target::parse(name).map(|_| name.to_owned()).ok_or_else(unknown)
}

fn target<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    known_target(&String::deserialize(from)?).map(Some).map_err(serde::de::Error::custom)
}

fn is_unknown_key(error: &serde_json::Error) -> bool {
    error.to_string().starts_with("unknown field")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Settings, SettingsError> {
        Settings::from_toml(Path::new("/project/pva.toml"), text)
    }

    #[test]
    fn a_mistake_is_reported_with_its_line() {
        for ending in ["\n", "\r\n", "\r"] {
            let error = parse(&["depth = 3", "", "strickt = true"].join(ending)).unwrap_err();
            assert_eq!(error.line, 3);
            assert!(error.message.contains("strickt"), "{error}");
        }
        assert_eq!(parse("# depth\ndepth = \"deep\"").unwrap_err().line, 2);
    }

    #[test]
    fn the_nearest_layer_wins() {
        let file =
            parse("depth = 3\nstrict = true\ninclude = ['inc']\nundefine = ['A', 'B']").unwrap();
        let user = Settings { depth: Some(1), define: vec!["A=2".into()], ..Settings::default() };
        let merged = user.over(&file);
        assert_eq!((merged.depth, merged.strict), (Some(1), Some(true)));
        assert_eq!(merged.include, [Path::new("/project/inc")]);
        assert_eq!(merged.undefine, ["B"]);
    }

    #[test]
    fn an_editors_bad_value_costs_only_itself() {
        let (settings, mistakes) = Settings::from_editor(&serde_json::json!({
            "depth": "deep", "target": "", "strict": null, "hints": {"width": 20, "enabled": true},
            "lens.diff": false, "server": {"path": "pva"}, "models": [],
        }));
        let hints = Hints { all: None, width: Some(20), hide: Vec::new() };
        let lens = Lenses { behavior: None, diff: Some(false) };
        assert_eq!(settings, Settings { hints, lens, ..Settings::default() });
        assert_eq!(mistakes.len(), 1);
        assert!(mistakes[0].starts_with("pva.depth: "), "{mistakes:?}");
    }
}
