//! The verdicts on what a unit exports other than functions.

use std::mem::discriminant;

use rustc_hash::FxHashSet;

use super::{Audit, ComparedObject, Editions, Location};
use crate::diff::{Comparison, ObjectVerdict, Side};
use crate::source::{Cancelled, Fingerprint, fingerprint};
use crate::types::Linkage;
use crate::workspace::{Unit, isolate};

impl Editions {
    /// A proof about `main` takes a weak or ambiguous definition for one outside the program.
    pub(super) fn note_unproved_exports(
        &self,
        comparison: &mut Comparison,
        side: Side,
        unit: &Unit,
        audit: &mut Audit,
    ) -> Result<(), Cancelled> {
        for global in
            unit.scope().globals().into_iter().filter(|it| it.symbol.linkage == Linkage::External)
        {
            let Some(span) =
                unit.definition(global.symbol).and(unit.declaration_span(global.symbol.name))
            else {
                continue;
            };
            let is_proved = isolate(format_args!("comparing `{}`", global.symbol.name), || {
                comparison.is_proved(side, global.symbol, &self.snapshots[1].cancel)
            });
            if !is_proved.unwrap_or(Ok(false))? {
                let name = global.labelled().unwrap_or(global.symbol).name;
                audit
                    .unproved_exports
                    .entry(name)
                    .or_insert_with(|| Location::of(side, unit, span));
            }
        }
        Ok(())
    }

    /// Adds the verdicts on the objects and aliases of `unit` that others can use.
    /// With no `comparison`, they are known to be the same.
    pub(super) fn judge_objects(
        &self,
        mut comparison: Option<&mut Comparison>,
        side: Side,
        unit: &Unit,
        reported: &mut FxHashSet<Fingerprint>,
        audit: &mut Audit,
    ) -> Result<(), Cancelled> {
        for global in unit.scope().globals() {
            let (symbol, linking) = (global.symbol, &global.linking);
            let is_data = linking.is_alias() || unit.scope().defines_object(symbol.name);
            let is_visible = symbol.linkage == Linkage::External || linking.is_used_unseen();
            let Some(span) = unit.declaration_span(symbol.name).filter(|_| is_data && is_visible)
            else {
                continue;
            };
            if unit.main_file != unit.file && span.file != unit.file {
                continue;
            }
            let verdict =
                isolate(format_args!("comparing `{}`", symbol.name), || match &mut comparison {
                    Some(comparison) => {
                        comparison.object_verdict(side, symbol, &self.snapshots[1].cancel)
                    }
                    None => Ok(ObjectVerdict::Same { assumes: Vec::new() }),
                });
            let verdict = verdict
                .unwrap_or_else(|why| Ok(ObjectVerdict::Unknown { reason: format!("of {why}") }))?;
            let is_news = side == Side::New || matches!(verdict, ObjectVerdict::Removed);
            if is_news && reported.insert(fingerprint(&(symbol.name, span, discriminant(&verdict))))
            {
                audit.objects.push(ComparedObject {
                    name: symbol.name,
                    at: Location::of(side, unit, span),
                    verdict,
                });
            }
        }
        Ok(())
    }
}
