//! The settings that would turn on a group or pick a port, for an editor to offer.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Snapshot, Unit};
use crate::preprocess::{Group, Input, NoteKind, Options, Setting, Supposition, preprocess};
use crate::project::{Choice, SETTINGS_FILE};
use crate::source::Cancelled;

const MOST_PORTS: usize = 200;

pub struct Offer {
    pub title: String,
    pub choices: Vec<Choice>,
}

impl Snapshot {
    /// Why a group is left out, and what would let it in.
    pub fn why_left_out(&self, unit: &Unit, group: Group) -> String {
        let written =
            unit.text().as_str().get(group.directive.start as usize..group.directive.end as usize);
        let cause = match group.earlier_groups {
            0 => format!("`{}` is false", group.opening),
            _ => format!(
                "`{}` of `{}` is not taken",
                written.unwrap_or_default().split("/*").next().unwrap_or_default().trim(),
                group.opening
            ),
        };
        let remedy = self.letting_in(unit, group).map(|it| format!(" They are on {it}."));
        format!("These lines are off: {cause}.{}", remedy.unwrap_or_default())
    }

    pub fn offers(&self, unit: &Unit, bytes: Range<u32>) -> Result<Vec<Offer>, Cancelled> {
        let mut offers = Vec::new();
        let around = unit
            .left_out_groups()
            .find(|(group, own)| (group.directive.start..=own.end).contains(&bytes.start));
        if let Some((group, _)) = around
            && let Some(supposed) = self.letting_in(unit, group)
            && self.flags_suffice(unit, group, &supposed)?
        {
            let changes = supposed.0.iter().map(|it| match it.to {
                Setting::Undefined => {
                    (format!("undefine {}", it.name), Choice::Undefine(it.name.to_string()))
                }
                _ => (format!("define {}", it.brief()), Choice::Define(it.brief())),
            });
            let (words, choices): (Vec<_>, _) = changes.unzip();
            let title = format!("Turn these lines on: {} in {SETTINGS_FILE}", words.join(" and "));
            offers.push(Offer { title, choices });
        }
        let here = unit
            .source
            .notes()
            .filter(|it| it.main_span.start <= bytes.end && bytes.start <= it.main_span.end);
        for note in here {
            if let NoteKind::AmbiguousHeader { name, candidates }
            | NoteKind::ChosenPort { name, candidates, .. } = &note.kind
            {
                let ports = candidates.iter().take(MOST_PORTS);
                offers.extend(
                    ports.filter_map(|path| port_offer(name, path, &unit.configuration.root)),
                );
            }
        }
        Ok(offers)
    }

    /// Whether `-D` and `-U` have the effect, which a file's own `#define` would undo.
    fn flags_suffice(
        &self,
        unit: &Unit,
        group: Group,
        supposed: &Supposition,
    ) -> Result<bool, Cancelled> {
        let mut options = Options::clone(unit.source.options());
        for change in &supposed.0 {
            options.predefined += &match change.to {
                Setting::Defined => format!("\n#define {} 1\n", change.name),
                Setting::Number(number) => format!("\n#define {} {number}\n", change.name),
                Setting::Undefined => format!("\n#undef {}\n", change.name),
            };
        }
        let options = &Arc::new(options);
        let tried = self.with_input(unit, &unit.source.text, |input| {
            preprocess(Input { options, ..input }, None, &self.cancel)
        })?;
        Ok(tried.groups().any(|it| it.directive == group.directive && it.left_out.is_none()))
    }
}

fn port_offer(header: &str, path: &Path, root: &Path) -> Option<Offer> {
    let folder = path.ancestors().nth(Path::new(header).components().count())?;
    let folder = folder.strip_prefix(root).map_or_else(|_| folder.to_owned(), PathBuf::from);
    let folder = folder.to_str()?.to_owned();
    let title = format!("Take {header} from {folder}, in {SETTINGS_FILE}");
    Some(Offer { title, choices: vec![Choice::Include(folder)] })
}
