//! One version of a translation unit: its items, and its functions as they come to be needed.

use std::borrow::Cow;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::body::{Body, Lowered};
use super::cache::Answer;
use super::compare::Rebuilt;
use super::environment::Configuration;
use super::graph::{CallGraph, FunctionId};
use super::outline::Outline;
use super::statics::written_names;
use super::{Counters, Settings, Shared};
use crate::preprocess::{self, Item, ItemKind, PlacedItem};
use crate::project::flags::Flags;
use crate::source::{FileId, Name, Span, Table, Text};
use crate::ssa::BuildDoubts;
use crate::types::{Contents, FileScope, Global, Linkage, Symbol, Target};

/// A file up to this size keeps the syntax trees of all its functions while it is open. A larger
/// one keeps those that have been edited.
const ALL_TREES_BYTES: usize = 512 << 10;

pub struct Unit {
    pub file: FileId,
    /// The file that is compiled, which owns the statics. It is `file`, or else includes that.
    pub main_file: FileId,
    /// As the user spelled it, if they named it.
    pub path: PathBuf,
    pub source: preprocess::Unit,
    /// How it reads on this machine, if its headers point to another.
    pub(super) as_on_host: Option<preprocess::Unit>,
    pub(super) rebuilt: Rebuilt,
    pub flags: Arc<Flags>,
    pub configuration: Arc<Configuration>,
    outline: Arc<Outline>,
    bodies: Table<FunctionId, Arc<Body>>,
    /// The functions that the file itself defines, rather than its headers.
    own: Vec<FunctionId>,
    /// The names given to `#pragma weak`.
    weak: Vec<Name>,
    graph: Arc<OnceLock<CallGraph>>,
    counters: Arc<Counters>,
}

/// What a unit is made from.
pub(super) struct Parts {
    pub path: PathBuf,
    pub source: preprocess::Unit,
    /// How it reads on this machine, if its headers point to another.
    pub(super) as_on_host: Option<preprocess::Unit>,
    pub(super) rebuilt: Rebuilt,
    pub flags: Arc<Flags>,
    pub configuration: Arc<Configuration>,
    /// It is open in an editor.
    pub is_edited: bool,
}

/// Whether a definition is the one that a use of its name means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Definition {
    Certain,
    /// It is weak, or one of two.
    Doubtful,
}

impl Unit {
    /// Takes from `previous` all that the change has not touched.
    pub(super) fn new(parts: Parts, previous: Option<&Self>, shared: &Shared) -> Self {
        let Parts { path, source, rebuilt, as_on_host, flags, configuration, is_edited } = parts;
        let file = source.file();
        let main_file =
            flags.options.includer.as_ref().map_or(file, |includer| shared.tree.file(includer));
        let doubts =
            BuildDoubts { everything: flags.doubts.everything.or(source.doubt()), ..flags.doubts };
        let items: Vec<_> = source.items.iter().map(|placed| placed.item.clone()).collect();
        let fitting = previous.filter(|old| {
            old.flags.target == flags.target
                && old.main_file == main_file
                && old.outline.scope.fits(&items)
        });
        let outline = match fitting {
            Some(old) => old.outline.clone(),
            None => Arc::new(Outline::new(main_file, flags.target, &items)),
        };

        let keeps_all_trees = is_edited && source.text.as_str().len() <= ALL_TREES_BYTES;
        let mut own = Vec::new();
        let mut keeps_graph = fitting.is_some();
        let mut body = |(function, &(index, name)): (FunctionId, &(usize, Name))| {
            let placed: &PlacedItem = &source.items[index];
            let is_own = placed.span(name_token(&placed.item)).file == file;
            own.extend(is_own.then_some(function));
            let same_place = fitting.map(|old| &old.bodies[function]);
            if let Some(old) = same_place.filter(|old| old.stands_for(placed, doubts)) {
                return old.clone();
            }
            let earlier =
                same_place.or_else(|| Some(&previous?.bodies[previous?.outline.function(name)?]));
            let keeps_tree = is_own && (keeps_all_trees || (is_edited && same_place.is_some()));
            let tree =
                earlier.and_then(|old| old.tree.clone()).or_else(|| keeps_tree.then(Arc::default));
            let body = Body::new(placed, doubts, &outline, tree);
            keeps_graph &= same_place.is_some_and(|old| old.mentions == body.mentions);
            Arc::new(body)
        };
        let bodies = outline.functions.iter().map(&mut body).collect();
        let graph =
            fitting.filter(|_| keeps_graph).map(|old| old.graph.clone()).unwrap_or_default();
        let weak = source.weak_symbols().collect();
        Self {
            file,
            main_file,
            path,
            source,
            as_on_host,
            rebuilt,
            flags,
            configuration,
            outline,
            bodies,
            own,
            weak,
            graph,
            counters: shared.counters.clone(),
        }
    }

    pub fn text(&self) -> &Text {
        &self.source.text
    }

    pub fn settings(&self) -> &Settings {
        &self.configuration.settings
    }

    /// In source order.
    pub fn own_functions(&self) -> &[FunctionId] {
        &self.own
    }

    /// Those of its own functions that hold or border on `bytes`.
    pub fn functions_touching(&self, bytes: Range<u32>) -> impl Iterator<Item = FunctionId> {
        let first = self.own.partition_point(|&function| self.extent(function).end < bytes.start);
        self.own[first..]
            .iter()
            .copied()
            .take_while(move |&function| self.extent(function).start <= bytes.end)
    }

    pub fn name(&self, function: FunctionId) -> Name {
        self.outline.functions[function].1
    }

    pub fn placed(&self, function: FunctionId) -> &PlacedItem {
        &self.source.items[self.outline.functions[function].0]
    }

    /// A function's tokens, with the spans that they have in this version of the text.
    pub fn item(&self, function: FunctionId) -> Cow<'_, Item> {
        let placed = self.placed(function);
        let mut item = Cow::Borrowed(&*placed.item);
        let name = name_token(&item);
        if placed.span(name) != item.tokens[name as usize].span {
            (0..)
                .zip(&mut item.to_mut().tokens)
                .for_each(|(index, token)| token.span = placed.span(index));
        }
        item
    }

    pub fn name_span(&self, function: FunctionId) -> Span {
        let placed = self.placed(function);
        placed.span(name_token(&placed.item))
    }

    pub fn name_range(&self, function: FunctionId) -> Range<u32> {
        let span = self.name_span(function);
        span.start..span.end
    }

    /// The line of a function's name, in whichever file holds it.
    pub fn name_line(&self, function: FunctionId) -> u32 {
        let span = self.name_span(function);
        self.source.text_of(span.file).map_or(0, |text| text.line_of(span.start) + 1)
    }

    /// Where an object is defined, or else where a name is last declared.
    pub(super) fn declaration_span(&self, name: Name) -> Option<Span> {
        let (item, token) = self.scope().position_of(name)?;
        Some(self.source.items[item].span(token))
    }

    pub(super) fn scope(&self) -> &FileScope {
        &self.outline.scope
    }

    /// Those of the headers too.
    pub(super) fn all_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.outline.functions.ids()
    }

    /// The functions and lists of functions that run before or after `main`, in order.
    pub(super) fn constructors(&self) -> Vec<Symbol> {
        let all = self.scope().globals().into_iter().filter(|it| it.linking.runs_itself());
        all.map(|it| it.symbol).filter(|&it| self.definition(it).is_some()).collect()
    }

    /// Whether a macro or an enumerator means one thing throughout.
    pub(super) fn has_one_meaning(&self, name: Name) -> bool {
        match self.source.macro_meanings(name) {
            0 => self.scope().is_constant(name),
            meanings => meanings == 1,
        }
    }

    /// The bytes of one of its own functions. An included file may supply either end.
    pub fn extent(&self, function: FunctionId) -> Range<u32> {
        let placed = self.placed(function);
        let name = placed.span(name_token(&placed.item));
        let span = name.cover(placed.span(0)).cover(placed.span(u32::MAX));
        span.start..span.end
    }

    pub fn lowered(&self, function: FunctionId) -> &Lowered {
        self.bodies[function].lowered(
            &self.outline,
            self.outline.functions[function].0,
            &self.counters,
        )
    }

    /// The functions that name `callee`, unless a header's function or an initialiser does too.
    pub fn callers(&self, callee: FunctionId) -> Option<Vec<FunctionId>> {
        let name = self.name(callee);
        let is_stored = |placed: &PlacedItem| {
            let tokens = &placed.item.tokens;
            placed.item.kind == ItemKind::Declaration
                && tokens.iter().any(|token| token.text == name)
                && tokens.iter().any(|token| token.text == "=")
        };
        let callers = self.bodies.iter().filter(|(_, body)| body.mentions.contains(&callee.0));
        let callers: Vec<_> = callers.map(|(caller, _)| caller).collect();
        let are_own = callers.iter().all(|caller| self.own.binary_search(caller).is_ok());
        (are_own && !self.source.items.iter().any(is_stored)).then_some(callers)
    }

    /// Whether values and layouts mean the same in both.
    pub(super) fn links_with(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.flags.target, other.flags.target);
        self.flags.refusal.is_none()
            && self.scope().agrees_on_layouts(other.scope())
            && ours
                == Target {
                    strict_aliasing: ours.strict_aliasing,
                    hosted: ours.hosted,
                    ms_extensions: ours.ms_extensions,
                    ..theirs
                }
    }

    pub(super) fn is_lowered(&self, function: FunctionId) -> bool {
        self.bodies[function].is_lowered()
    }

    pub(super) fn graph(&self) -> &CallGraph {
        self.graph.get_or_init(|| {
            let lists = self.bodies.values().map(|body| &body.mentions).chain(&self.outline.tables);
            let mentions =
                (0..).zip(lists).flat_map(|(from, list)| list.iter().map(move |&to| (from, to)));
            CallGraph::new(
                self.bodies.len(),
                self.bodies.len() + self.outline.tables.len(),
                mentions,
            )
        })
    }

    /// A function's place among the members of its group.
    pub(super) fn member_index(&self, function: FunctionId) -> usize {
        self.graph().group(function).members.partition_point(|&member| member < function)
    }

    pub(super) fn global_named(&self, name: Name) -> Option<Arc<Global>> {
        self.outline.global(name)
    }

    pub(super) fn may_write(&self, name: Name) -> bool {
        let in_declarations = self.outline.written.get_or_init(|| {
            let declarations =
                self.source.items.iter().filter(|it| it.item.kind == ItemKind::Declaration);
            declarations.flat_map(|it| written_names(&it.item)).collect()
        });
        in_declarations.contains(&name) || self.bodies.values().any(|body| body.may_write(name))
    }

    pub(super) fn function_named(&self, name: Name) -> Option<FunctionId> {
        self.outline.function(name)
    }

    /// `None` if the unit does not define `symbol`.
    pub(super) fn definition(&self, symbol: Symbol) -> Option<Definition> {
        if let Linkage::Local { unit, .. } = symbol.linkage {
            return (unit == self.main_file).then_some(Definition::Certain);
        }
        let global = self.outline.global(symbol.name).filter(|global| global.symbol == symbol)?;
        let is_defined = global.linking.is_alias()
            || match global.is_function {
                true => self.outline.function(symbol.name).is_some(),
                false => self.scope().defines_object(symbol.name),
            };
        let is_doubtful = global.shared_address
            || self.outline.is_duplicate(symbol.name)
            || self.weak.contains(&symbol.name);
        is_defined.then_some(if is_doubtful { Definition::Doubtful } else { Definition::Certain })
    }

    pub(super) fn image(&self, symbol: Symbol) -> Option<Answer> {
        let Linkage::Local { function, .. } = symbol.linkage else {
            return self.outline.image(symbol);
        };
        let statics = &self.lowered(self.outline.function(function)?).statics;
        statics.iter().find(|(local, ..)| *local == symbol)?.2.clone()
    }

    pub(super) fn contents(&self, symbol: Symbol) -> Option<Contents> {
        let Linkage::Local { function, .. } = symbol.linkage else {
            return self.scope().contents(symbol);
        };
        let statics = &self.lowered(self.outline.function(function)?).statics;
        statics.iter().find(|(local, ..)| *local == symbol).map(|(_, contents, _)| contents.clone())
    }
}

fn name_token(item: &Item) -> u32 {
    if let ItemKind::Function { name_token, .. } = item.kind { name_token } else { 0 }
}
