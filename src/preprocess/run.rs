//! Preprocessing a file, afresh or from its previous version.
//!
//! A unit is a row of segments. Each ends at a checkpoint: a place in the main file between items
//! where the engine's state is small and owes nothing to later text. After an edit, the run resumes
//! at the last checkpoint before the change. Once it is past the change and meets an old checkpoint
//! in the same state, all that follows must be as before, and is only moved.

use std::mem;
use std::sync::Arc;

use super::cut::Cutter;
use super::engine::{Checkpoint, Engine, LineUse, Step};
use super::item::Context;
use super::unit::{Findings, shifted};
use super::{Input, Item, PlacedItem, TokenFlags, Unit, limits};
use crate::source::{Cancel, Cancelled, Change, FileId, Name};

#[derive(Clone)]
pub struct Segment {
    /// `None` for the last one.
    end: Option<Checkpoint>,
    item_count: u32,
    pub steps: u64,
    line_use: LineUse,
    pub findings: Option<Arc<Findings>>,
    /// How far it has moved since its groups were recorded.
    pub shift: i32,
}

/// The result is the same whatever `previous` is; the nearer it is, the less work is done.
pub fn preprocess(
    input: Input,
    previous: Option<&Unit>,
    cancel: &Cancel,
) -> Result<Unit, Cancelled> {
    let mut unit = Unit {
        text: input.text.clone(),
        items: Vec::new(),
        expanded_items: 0,
        path: input.path.to_owned(),
        options: input.options.clone(),
        segments: Vec::new(),
        macros: Arc::default(),
    };
    let Some(old) = previous.filter(|old| is_reusable(old, input)) else {
        let mut engine = Engine::start(input, Arc::default());
        while unit.expand_segment(&mut engine, cancel)? {}
        unit.macros = engine.macros.into_history();
        return Ok(unit);
    };
    let change = old.text.change_to(input.text);
    if change.start == change.old_end && change.start == change.new_end {
        return Ok(Unit { text: unit.text, expanded_items: 0, ..old.clone() });
    }
    Update::new(old, unit, change).run(input, cancel)
}

fn is_reusable(old: &Unit, input: Input) -> bool {
    old.path.as_os_str() == input.path.as_os_str()
        && old.file() == input.text.file()
        && old.text.encoding() == input.text.encoding()
        && Arc::ptr_eq(&old.options, input.options)
        && old.headers().all(|header| header.file() != old.file())
        && old.headers_are_current(input.reader)
}

impl Unit {
    /// Runs the engine up to the first checkpoint after an item. Returns false at the unit's end.
    fn expand_segment(&mut self, engine: &mut Engine, cancel: &Cancel) -> Result<bool, Cancelled> {
        let (first_item, first_step, main) = (self.items.len(), engine.steps, self.file());
        let mut cutter = Cutter::default();
        let mut items_before_include = first_item;
        let end = loop {
            cancel.check()?;
            if engine.includers.is_empty() {
                items_before_include = self.items.len();
            }
            let step = engine.step();
            if step == Step::AbandonedInclude {
                self.items.truncate(items_before_include);
                engine.output.clear();
                cutter = Cutter::default();
            }
            cutter.cut(&mut engine.output, step == Step::Finished, |item| {
                engine.steps += limits::STEPS_PER_ITEM + engine.carried.weight();
                let context = Context {
                    doubt: engine.carried.doubt,
                    guessed_groups: engine
                        .carried
                        .branches
                        .iter()
                        .filter_map(|it| it.guess)
                        .collect(),
                    is_system: engine.frame.is_system,
                    redefined: mem::take(&mut engine.redefined),
                };
                self.items.push(PlacedItem {
                    item: Arc::new(Item { context, ..item }),
                    main,
                    shift: 0,
                });
            });
            if step == Step::Finished {
                break None;
            }
            if engine.output.is_empty()
                && self.items.len() > first_item
                && let Some(checkpoint) = engine.checkpoint()
            {
                break Some(checkpoint);
            }
        };
        engine.headers.forget_tried();
        engine.follows_guess = false;
        let findings = mem::take(&mut engine.findings);
        let goes_on = end.is_some();
        self.expanded_items += self.items.len() - first_item;
        self.segments.push(Segment {
            end,
            item_count: (self.items.len() - first_item) as u32,
            steps: engine.steps - first_step,
            line_use: mem::take(&mut engine.line_use),
            findings: (!findings.is_empty()).then(|| Arc::new(findings)),
            shift: 0,
        });
        Ok(goes_on)
    }
}

struct Update<'a> {
    old: &'a Unit,
    new: Unit,
    change: Change,
    /// How many lines the text after the change has moved.
    line_shift: i64,
    /// The first old segment that has been neither kept nor passed, and its first item.
    segment: usize,
    item: usize,
    /// The steps of the new segments so far.
    steps: u64,
}

impl<'a> Update<'a> {
    fn new(old: &'a Unit, mut new: Unit, change: Change) -> Self {
        let line_shift = match old.segments.iter().any(|segment| segment.line_use != LineUse::None)
        {
            true => i64::from(new.text.line_count()) - i64::from(old.text.line_count()),
            false => 0,
        };
        new.items.reserve(old.items.len() + 1);
        new.segments.reserve(old.segments.len() + 1);
        Self { old, new, change, line_shift, segment: 0, item: 0, steps: 0 }
    }

    fn run(mut self, input: Input, cancel: &Cancel) -> Result<Unit, Cancelled> {
        while self.old_end().is_some_and(|end| end <= self.change.start) {
            self.keep_segment(0, 0);
        }
        loop {
            let macros = self.old.macros.clone();
            let mut engine = match self.new.segments.last().map(|last| &last.end) {
                None => Engine::start(input, macros),
                Some(Some(from)) => Engine::resume(input, macros, from, self.steps),
                Some(None) => return Ok(Unit { macros, ..self.new }),
            };
            loop {
                if !self.new.expand_segment(&mut engine, cancel)? {
                    return Ok(Unit { macros: engine.macros.into_history(), ..self.new });
                }
                if engine.macros.follows_base() && self.meets_old_checkpoint() {
                    break;
                }
            }
            self.steps = engine.steps;
            while self.old.segments.get(self.segment).is_some_and(|next| self.can_move(next)) {
                self.keep_segment(self.change.shift(), self.line_shift);
            }
        }
    }

    fn old_end(&self) -> Option<u32> {
        Some(self.old.segments.get(self.segment)?.end.as_ref()?.cursor.offset)
    }

    /// Passes the old segments that the new ones replace, and tells whether both end alike.
    fn meets_old_checkpoint(&mut self) -> bool {
        let Some(mut reached) = self.new.segments.last().and_then(|last| last.end.clone()) else {
            return false;
        };
        if reached.cursor.offset < self.change.new_end {
            return false;
        }
        reached.cursor.offset = reached.cursor.offset.wrapping_add_signed(-self.change.shift());
        let mut meets = false;
        while self.old_end().is_some_and(|end| end <= reached.cursor.offset) {
            meets = self.pass_segment().0.end.as_ref() == Some(&reached);
        }
        meets
    }

    fn can_move(&self, segment: &Segment) -> bool {
        // Near the limit, the place where a run is cut off depends on all the work before it.
        let is_far_from_limit = self.steps + segment.steps <= limits::UNIT_STEPS
            && (segment.end.is_some() || self.old.steps() <= limits::UNIT_STEPS);
        is_far_from_limit && (self.line_shift == 0 || segment.line_use != LineUse::Any)
    }

    fn pass_segment(&mut self) -> (&'a Segment, &'a [PlacedItem]) {
        let segment = &self.old.segments[self.segment];
        let items = &self.old.items[self.item..][..segment.item_count as usize];
        self.segment += 1;
        self.item += items.len();
        (segment, items)
    }

    fn keep_segment(&mut self, shift: i32, line_shift: i64) {
        let (segment, items) = self.pass_segment();
        let (mut segment, main) = (segment.clone(), self.new.file());
        for placed in items {
            let mut placed =
                PlacedItem { shift: placed.shift.wrapping_add(shift), ..placed.clone() };
            if line_shift != 0 && segment.line_use == LineUse::Tokens {
                renumber_lines(Arc::make_mut(&mut placed.item), main, line_shift);
            }
            self.new.items.push(placed);
        }
        segment.shift = segment.shift.wrapping_add(shift);
        if let Some(end) = &mut segment.end {
            end.cursor.offset = end.cursor.offset.wrapping_add_signed(shift);
        }
        if let Some(findings) =
            segment.findings.as_mut().filter(|found| shift != 0 && !found.notes.is_empty())
        {
            for note in &mut Arc::make_mut(findings).notes {
                note.span = shifted(note.span, main, shift);
                note.main_span = shifted(note.main_span, main, shift);
            }
        }
        self.steps += segment.steps;
        self.new.segments.push(segment);
    }
}

fn renumber_lines(item: &mut Item, main: FileId, line_shift: i64) {
    for token in &mut item.tokens {
        if token.flags.has(TokenFlags::LINE)
            && token.span.file == main
            && let Ok(line) = token.text.parse::<i64>()
        {
            token.text = Name::from(&(line + line_shift).to_string());
        }
    }
}
