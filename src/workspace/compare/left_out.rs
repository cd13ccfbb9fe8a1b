//! Compares the edits under a condition that is off, in a supposed build that has it on.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::run::Run;
use super::{Audit, Compared, Editions, Reach, Units};
use crate::diff::Allowance;
use crate::preprocess::{ItemKind, Supposition, raw_tokens};
use crate::source::{Cancelled, Fingerprint, Name, fingerprint};
use crate::workspace::Unit;

/// For one file. The edits that would need more stay listed as not compared.
const MOST_BUILDS: usize = 16;

/// For a whole run. Each may have to read the files of its callees again.
const MOST_BUILDS_IN_ALL: usize = 24;

/// What the supposed builds of a run have spent.
#[derive(Default)]
pub(super) struct Spent {
    builds: usize,
    allowance: Rc<Allowance>,
}

impl Editions {
    /// The verdicts on the functions that were edited in those builds.
    pub(super) fn compare_left_out(
        &self,
        units: &Units,
        is_wanted: &dyn Fn(Name) -> bool,
        audit: &mut Audit,
        spent: &mut Spent,
    ) -> Result<Vec<Compared>, Cancelled> {
        let [Some(old), Some(new)] = units else { return Ok(Vec::new()) };
        if !old.supposed().is_empty() || old.text().as_str() == new.text().as_str() {
            return Ok(Vec::new());
        }
        let (mut builds, mut next, mut found) = (self.builds_for_edits([old, new]), 0, Vec::new());
        while let Some(supposed) = builds.get(next).filter(|_| {
            next < MOST_BUILDS
                && spent.builds < MOST_BUILDS_IN_ALL
                && !spent.allowance.is_overdrawn()
        }) {
            (next, spent.builds) = (next + 1, spent.builds + 1);
            let snapshots = self.snapshots.each_ref().map(|it| it.supposing(supposed));
            let (Ok(before), Ok(after)) =
                (snapshots[0].unit(old.file)?, snapshots[1].unit(new.file)?)
            else {
                continue;
            };
            for deeper in self.builds_for_edits([&before, &after]) {
                builds.extend((!builds.contains(&deeper)).then_some(deeper));
            }
            // One build shows no change to a condition, nor one to a declaration that only another uses.
            let is_in_functions = surroundings(&before) == surroundings(&after);
            let editions = Self {
                snapshots,
                roots: self.roots.clone(),
                moved: self.moved.clone(),
                reach: Reach::Part,
                ..*self
            };
            let units = [Some(before), Some(after)];
            // The real build has the verdict on a function that reads alike there.
            let is_edited = |name| {
                let texts = units.each_ref().map(|it| it.as_ref()?.function_text(name));
                is_wanted(name)
                    && texts[0] != texts[1]
                    && texts != [old, new].map(|it| it.function_text(name))
            };
            let mut run = Run::new(&editions, &is_edited, None, spent.allowance.clone());
            run.add(&units)?;
            run.finish(&mut |compared| {
                // A static function counts too, since yet another build may call it.
                found.push(Compared { is_reachable: true, ..compared });
                Ok::<_, Cancelled>(())
            })?;
            if is_in_functions {
                audit.see_supposed(&editions, &units);
            }
        }
        Ok(found)
    }

    /// The builds that let in each group that one version leaves out and the other lacks.
    fn builds_for_edits(&self, units: [&Unit; 2]) -> Vec<Supposition> {
        let groups = units.map(|unit| {
            let spelled = unit.left_out_groups().filter(|(group, _)| !group.is_dead()).map(
                |(group, bytes)| {
                    let text = unit
                        .text()
                        .as_str()
                        .get(group.directive.start as usize..bytes.end as usize);
                    (
                        group,
                        fingerprint(&Vec::from_iter(
                            raw_tokens(text.unwrap_or_default()).map(|it| it.1),
                        )),
                    )
                },
            );
            spelled.collect::<Vec<_>>()
        });
        let mut builds = Vec::new();
        for side in [1, 0] {
            let others: FxHashSet<_> = groups[1 - side].iter().map(|it| it.1).collect();
            for (group, _) in
                groups[side].iter().filter(|it| !others.contains(&it.1)).take(MOST_BUILDS)
            {
                let more = self.snapshots[side].letting_in(units[side], *group);
                let build = more.map(|more| units[side].supposed().and(&more));
                builds.extend(build.filter(|it| !builds.contains(it)));
            }
        }
        builds
    }
}

/// Stands for the declarations and the directives of a unit's own file.
fn surroundings(unit: &Unit) -> Fingerprint {
    let own = unit.source.items.iter().filter(|it| it.span(0).file == unit.file);
    let items = own.map(|it| &it.item).filter(|it| it.kind == ItemKind::Declaration);
    let lines = unit.text().as_str().replace("\\\r\n", "").replace("\\\n", "");
    let directives = lines.split(['\n', '\r']).filter(|line| line.trim_start().starts_with('#'));
    let tokens: Vec<_> = directives.flat_map(raw_tokens).map(|it| it.1).collect();
    fingerprint(&(items.map(|it| it.fingerprint).collect::<Vec<_>>(), tokens))
}
