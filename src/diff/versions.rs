//! The two versions of a program, and which of their symbols are counterparts.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::identical::find_mentions;
use super::positions::without_positions;
use crate::libc::{self, Model};
use crate::preprocess::Item;
use crate::source::{FileId, Fingerprint, Name, fingerprint};
use crate::ssa::{Function, Home, Image, Op, Program, Relocation};
use crate::types::{Contents, Global, Linkage, Symbol};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    Old,
    New,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];

    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// One version of a program.
pub trait Version {
    /// The function's definition, weak or not, if there is exactly one.
    fn definition(&self, symbol: Symbol) -> Option<Definition>;

    /// The definition of an object, or of an alias.
    fn object(&self, symbol: Symbol) -> Option<ObjectDefinition>;

    /// The model that the user has given of a function.
    fn users_model(&self, name: Name) -> Option<Model>;

    /// The functions and lists of functions that run before or after `main`.
    fn constructors(&self) -> Vec<Symbol>;

    /// The other version's translation unit that stands where this version has `unit`.
    fn counterpart(&self, unit: FileId) -> Option<FileId>;

    /// Whether it lies in a file that the change does not touch, and is taken to be the same unread.
    fn is_trusted(&self, symbol: Symbol) -> bool;
}

#[derive(Clone)]
pub struct Definition {
    /// Or why it could not be lowered.
    pub function: Result<Arc<Function>, String>,
    pub item: Arc<Item>,
    /// If it could not be lowered: a hash of its text and of all the declarations of its unit.
    pub text: Option<Fingerprint>,
    /// Why its code does not show all that changed.
    pub obstacle: Option<String>,
    pub unit: FileId,
    /// What `__FILE__` starts with, where that differs between the versions.
    pub root: Option<String>,
    /// Another definition may take its place.
    pub is_weak: bool,
    /// All that its declarations say.
    pub global: Option<Arc<Global>>,
}

#[derive(Clone)]
pub struct ObjectDefinition {
    /// All that its declarations say. `None` for a static local, whose uses say it.
    pub global: Option<Arc<Global>>,
    pub contents: Contents,
    pub unit: FileId,
    /// As in a [`Definition`].
    pub obstacle: Option<String>,
}

impl ObjectDefinition {
    /// The functions and objects that its initial contents depend on.
    pub fn mentions(&self) -> Vec<Symbol> {
        let target = |(_, target, _): &(u64, Relocation, i64)| match target {
            Relocation::Global(global) => {
                Some([global.symbol].into_iter().chain(global.labelled()))
            }
            Relocation::String(..) => None,
        };
        match &self.contents {
            Contents::Known(image) => {
                image.relocations.iter().filter_map(target).flatten().collect()
            }
            Contents::Opaque(opaque) => opaque.mentions.clone(),
        }
    }
}

pub struct Versions<'a> {
    sides: [Rc<dyn Version + 'a>; 2],
    /// The symbols that seem to have another name or place in the other version. Each proof checks that.
    renamed: FxHashMap<(Side, Symbol), Symbol>,
    steps: Cell<u64>,
    definitions: Cache<Option<Arc<Definition>>>,
    mentions: Cache<Rc<[Symbol]>>,
    contents: Cache<Option<Fingerprint>>,
    units: RefCell<FxHashMap<(Side, FileId), Option<FileId>>>,
}

type Cache<T> = RefCell<FxHashMap<(Side, Symbol), T>>;

impl<'a> Versions<'a> {
    pub fn new(sides: [Rc<dyn Version + 'a>; 2], renamed: &[[Symbol; 2]]) -> Self {
        let (steps, definitions, mentions, contents, units) = Default::default();
        let both_ways = renamed
            .iter()
            .flat_map(|&[old, new]| [((Side::Old, old), new), ((Side::New, new), old)]);
        Self { sides, renamed: both_ways.collect(), steps, definitions, mentions, contents, units }
    }

    pub fn count_steps(&self, steps: u64) {
        self.steps.set(self.steps.get() + steps);
    }

    /// What `work` gives, and how many steps of proofs and runs it takes.
    pub fn measure<T>(&self, work: impl FnOnce() -> T) -> (T, u64) {
        let before = self.steps.get();
        (work(), self.steps.get() - before)
    }

    pub fn is_trusted(&self, side: Side, symbol: Symbol) -> bool {
        self.sides[side as usize].is_trusted(symbol)
    }

    /// Both definitions of a function.
    pub fn definitions(&self, [old, new]: [Symbol; 2]) -> Option<[Arc<Definition>; 2]> {
        Some([self.definition(Side::Old, old)?, self.definition(Side::New, new)?])
    }

    /// The definition, without what tells where it stands.
    pub fn definition(&self, side: Side, symbol: Symbol) -> Option<Arc<Definition>> {
        let load =
            || self.sides[side as usize].definition(symbol).map(without_positions).map(Arc::new);
        self.definitions.borrow_mut().entry((side, symbol)).or_insert_with(load).clone()
    }

    pub fn image(&self, side: Side, symbol: Symbol) -> Option<Arc<Image>> {
        self.object(side, symbol)?.contents.image().cloned()
    }

    pub fn object(&self, side: Side, symbol: Symbol) -> Option<ObjectDefinition> {
        self.sides[side as usize].object(symbol)
    }

    pub fn constructors(&self) -> Vec<(Side, Symbol)> {
        let of = |side: Side| {
            self.sides[side as usize].constructors().into_iter().map(move |it| (side, it))
        };
        Side::BOTH.into_iter().flat_map(of).collect()
    }

    /// The user's or the library's model of a function that the program does not define itself.
    pub fn model(&self, side: Side, callee: &Global) -> Option<Cow<'static, Model>> {
        let users = self.sides[side as usize].users_model(callee.symbol.name).map(Cow::Owned);
        let model = users.or_else(|| libc::standard_model(callee).map(Cow::Borrowed));
        model.filter(|_| self.definition(side, callee.symbol).is_none())
    }

    /// Whether it is the library's function, with the library's model.
    pub fn is_standard(&self, side: Side, callee: &Global) -> bool {
        matches!(self.model(side, callee), Some(Cow::Borrowed(_)))
    }

    /// What changed about a function or an object that neither its code nor its bytes show.
    pub fn redeclaration(&self, pair: [Symbol; 2]) -> Option<String> {
        let obstacle = |side: Side| match self.definition(side, pair[side as usize]) {
            Some(it) => it.obstacle.clone(),
            None => self.object(side, pair[side as usize])?.obstacle,
        };
        if let Some(obstacle) = Side::BOTH.into_iter().find_map(obstacle) {
            return Some(obstacle);
        }
        let [old, new] = Side::BOTH.map(|side| match self.definition(side, pair[side as usize]) {
            Some(it) => (it.global.clone(), it.function.as_ref().ok().map(|it| it.ignored_words)),
            None => (self.object(side, pair[side as usize]).and_then(|it| it.global), None),
        });
        if old.0.zip(new.0).is_some_and(|(old, new)| old.linking != new.linking) {
            return Some("its attributes or its storage changed".to_owned());
        }
        old.1
            .zip(new.1)
            .filter(|(old, new)| old != new)
            .map(|_| "an attribute in it, or a name that nothing declares, changed".to_owned())
    }

    /// A hash of an object's initial bytes.
    pub fn contents(&self, side: Side, symbol: Symbol) -> Option<Fingerprint> {
        let hash = || self.image(side, symbol).map(|image| bytes_fingerprint(&image));
        *self.contents.borrow_mut().entry((side, symbol)).or_insert_with(hash)
    }

    /// The symbols that a function's body or an object's initialiser refers to, each once.
    pub fn mentions(&self, side: Side, symbol: Symbol) -> Rc<[Symbol]> {
        let find = || {
            let mut seen = FxHashSet::default();
            find_mentions(self, side, symbol).into_iter().filter(|&it| seen.insert(it)).collect()
        };
        self.mentions.borrow_mut().entry((side, symbol)).or_insert_with(find).clone()
    }

    /// The structs and unions whose members a function reads or writes, each with its fingerprint.
    pub fn structs_used(&self, side: Side, symbol: Symbol) -> FxHashMap<Name, Fingerprint> {
        let definition = self.definition(side, symbol);
        let insts = definition.iter().flat_map(|it| &it.function).flat_map(|it| it.insts.values());
        let used = insts.filter_map(|inst| {
            let (Op::Load(_, access) | Op::Store { access, .. }) = &inst.op else { return None };
            let ctype = &access.path.as_ref()?.0;
            let record = ctype.record()?;
            let keyword = if record.is_union() { "union" } else { "struct" };
            let name = record.tag().map(|tag| format!("{keyword} {tag}").into());
            Some((name.or(ctype.typedef_name())?, record.fingerprint()))
        });
        used.collect()
    }

    pub fn program(&self, side: Side) -> impl Program {
        OneSide(self, side)
    }

    /// What the other version calls `symbol`, which it need not define. No two have the same.
    pub fn counterpart(&self, side: Side, symbol: Symbol) -> Option<Symbol> {
        let unit_of = |unit| {
            let find = || self.sides[side as usize].counterpart(unit);
            *self.units.borrow_mut().entry((side, unit)).or_insert_with(find)
        };
        if let Some(&other) = self.renamed.get(&(side, symbol)) {
            return Some(other);
        }
        let linkage = match symbol.linkage {
            Linkage::External => Linkage::External,
            Linkage::Internal(unit) => Linkage::Internal(unit_of(unit)?),
            Linkage::Local { unit, function, .. } => {
                let own = self.static_locals(side, unit, function);
                let linkages = [Linkage::Internal(unit), Linkage::External];
                let holder = linkages.iter().find_map(|&linkage| {
                    self.renamed.get(&(side, Symbol { name: function, linkage }))
                });
                let (unit, function) = match holder {
                    Some(&holder) => (self.definition(side.other(), holder)?.unit, holder.name),
                    None => (unit_of(unit)?, function),
                };
                let others = self.static_locals(side.other(), unit, function);
                return match_renamed(symbol, &own, &others);
            }
        };
        Some(Symbol { name: symbol.name, linkage })
            .filter(|&it| !self.renamed.contains_key(&(side.other(), it)))
    }

    /// The static locals of a function, each with a hash of its initial bytes.
    fn static_locals(&self, side: Side, unit: FileId, name: Name) -> Vec<(Symbol, Fingerprint)> {
        let linkages = [Linkage::Internal(unit), Linkage::External];
        let definition = linkages
            .into_iter()
            .find_map(|linkage| self.definition(side, Symbol { name, linkage }));
        let Some(Ok(function)) = definition.as_ref().map(|it| &it.function) else {
            return Vec::new();
        };
        let declared = function.variables.values().filter_map(|variable| match &variable.home {
            Home::Static(global) => Some(global.symbol),
            _ => None,
        });
        let bytes = |symbol| self.contents(side, symbol).unwrap_or(0);
        let locals = declared.filter(|symbol| matches!(symbol.linkage, Linkage::Local { .. }));
        locals.map(|symbol| (symbol, bytes(symbol))).collect()
    }
}

/// Static locals are matched by name, and the rest in order among those with the same contents.
fn match_renamed(
    symbol: Symbol,
    own: &[(Symbol, Fingerprint)],
    others: &[(Symbol, Fingerprint)],
) -> Option<Symbol> {
    let spelled = |symbol: Symbol| match symbol.linkage {
        Linkage::Local { index, .. } => (symbol.name, index),
        _ => (symbol.name, 0),
    };
    let namesake = |symbol, list: &[(Symbol, Fingerprint)]| {
        list.iter().map(|&(other, _)| other).find(|&other| spelled(other) == spelled(symbol))
    };
    namesake(symbol, others).or_else(|| {
        let &(_, contents) = own.iter().find(|(other, _)| *other == symbol)?;
        let left_over = |list: &[(Symbol, Fingerprint)], against| {
            let alike = list
                .iter()
                .filter(|&&(it, bytes)| bytes == contents && namesake(it, against).is_none());
            alike.map(|&(it, _)| it).collect::<Vec<_>>()
        };
        let position = left_over(own, others).iter().position(|&it| it == symbol)?;
        left_over(others, own).get(position).copied()
    })
}

/// A hash of an image's size and non-zero bytes, however they are cut into chunks.
pub fn bytes_fingerprint(image: &Image) -> Fingerprint {
    let bytes = image.chunks.iter().flat_map(|(start, chunk)| (*start..).zip(chunk));
    fingerprint(&(image.size, bytes.filter(|&(_, &byte)| byte != 0).collect::<Vec<_>>()))
}

struct OneSide<'a>(&'a Versions<'a>, Side);

impl Program for OneSide<'_> {
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>> {
        self.0.definition(self.1, symbol)?.function.clone().ok()
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.0.image(self.1, symbol)
    }

    fn is_modelled_by_user(&self, symbol: Symbol) -> bool {
        self.0.sides[self.1 as usize].users_model(symbol.name).is_some()
    }
}
