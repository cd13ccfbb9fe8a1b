//! The declarations of one translation unit. Bodies and initialisers are read only on demand.

use std::sync::Arc;

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::check::{Checker, Declared, Objects};
use super::declarations::{Binding, Declarations};
use super::doubted::{Declares, Doubted};
use super::usual_names::usual_type;
use super::{Contents, Global, Image, Linkage, Symbol, Target, Type, typed};
use crate::preprocess::{Doubt, Item, ItemKind, Problem, Token, TokenFlags};
use crate::source::{FileId, Fingerprint, Name, fingerprint, with_stack};
use crate::syntax::ast::Ast;
use crate::syntax::{self, Extent, ItemTree, NameKind};

/// An item's index, and a token's within it.
pub type Position = (usize, u32);

/// Shared between threads, and good for as long as [`FileScope::fits`] says.
pub struct FileScope {
    items: Vec<Arc<Item>>,
    declarations: Declarations,
    /// Where each object is defined: with its initialiser, if it has one.
    definitions: FxHashMap<Name, Position>,
    objects: DashMap<Name, Option<Arc<Objects>>, FxBuildHasher>,
    doubted: Doubted,
    /// The declarations of which some part was not understood.
    not_understood: Vec<usize>,
    /// Each unknown word of the project's declarations, where it first stands.
    unknown_words: Vec<(Position, Name)>,
    /// The names of its opaque types, and of its structs with a made-up layout.
    opaque_types: FxHashSet<Name>,
    made_up_records: Vec<Name>,
}

impl FileScope {
    /// `unit` is the main file.
    pub fn new(unit: FileId, target: Target, items: &[Arc<Item>]) -> Self {
        let mut scope = Self {
            items: items.to_vec(),
            declarations: Declarations::new(unit, target),
            definitions: FxHashMap::default(),
            objects: DashMap::default(),
            doubted: Doubted::default(),
            not_understood: Vec::new(),
            unknown_words: Vec::new(),
            opaque_types: FxHashSet::default(),
            made_up_records: Vec::new(),
        };
        let mut declares = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate() {
            let ast = scope.parse(index, item, Extent::Interface, &mut ItemTree::default());
            let declared =
                ast.map(|ast| Checker::new(&scope.declarations, index, item, &ast).interface());
            if item.kind == ItemKind::Declaration
                && !declared.as_ref().is_ok_and(|it| it.is_understood)
            {
                scope.not_understood.push(index);
            }
            declares.push(declared.map(|declared| scope.add(index, declared)).unwrap_or_default());
        }
        scope.doubted = Doubted::new(items, &declares);
        for &name in declares.iter().flat_map(|it| &it.names) {
            if !scope.definitions.contains_key(&name)
                && scope.declarations.global(name).is_some_and(|it| is_linker_symbol(it))
            {
                scope.declarations.amend(name, |global| global.shared_address = true);
            }
        }
        scope
    }

    fn add(&mut self, index: usize, declared: Declared) -> Declares {
        let item = &self.items[index];
        let mut declares = Declares { doubt: declared.doubt, ..Declares::default() };
        self.opaque_types.extend(
            declared.opaque_types.iter().filter_map(|it| it.rsplit(' ').next()).map(Name::from),
        );
        let typedefs = declared.names.iter().filter_map(|(name, it)| {
            if let Binding::Typedef(ty) = it { Some((name, ty)) } else { None }
        });
        let types = typedefs.chain(declared.tags.iter().map(|(tag, ty)| (tag, ty)));
        self.made_up_records.extend(
            types.filter(|(_, ty)| ty.record().is_some() && ty.has_made_up_layout()).map(|it| it.0),
        );
        if !item.context.is_system {
            for &at in &declared.unknown_words {
                let word = item.tokens[at as usize].text;
                if self.unknown_words.iter().all(|&(_, known)| known != word) {
                    self.unknown_words.push(((index, at), word));
                }
            }
            let is_function =
                |binding: &Binding| matches!(binding, Binding::Global(it) if it.is_function);
            declares.only_prototypes = item.kind == ItemKind::Declaration
                && declared.names.iter().all(|it| is_function(&it.1))
                && !declared.names.is_empty();
            declares.names = declared.names.iter().map(|it| it.0).collect();
            // Merely naming a struct also declares it, which says nothing of its members.
            declares
                .names
                .extend(declared.tags.iter().filter(|it| it.1.size().is_some()).map(|it| it.0));
        }
        for (name, binding) in declared.names {
            // `weak` and `alias` also hold for the uses above them.
            if let Binding::Global(later) = &binding
                && later.shared_address
            {
                self.declarations.amend(name, |global| {
                    (global.shared_address, global.linking.target) = (true, later.linking.target);
                });
            }
            self.declarations.names.add(name, index, binding);
        }
        declared.tags.into_iter().for_each(|(tag, ty)| self.declarations.tags.add(tag, index, ty));
        for (ident, is_initialised) in declared.objects {
            if is_initialised || !self.definitions.contains_key(&ident.name) {
                self.definitions.insert(ident.name, (index, ident.token));
            }
        }
        declares
    }

    fn parse(
        &self,
        index: usize,
        item: &Item,
        extent: Extent,
        tree: &mut ItemTree,
    ) -> Result<Ast, Problem> {
        let is_usual = |name: Name| {
            item.context.lacks_declarations()
                && usual_type(&name, &self.declarations.target).is_some()
        };
        let kind_of = |name| {
            self.declarations
                .kind_of(name, index)
                .or_else(|| is_usual(name).then_some(NameKind::Type))
        };
        syntax::parse(item, &kind_of, extent, tree)
    }

    /// Whether `items` differ from those that it was built from in function bodies at most.
    pub fn fits(&self, items: &[Arc<Item>]) -> bool {
        let same = |(old, new): (&Arc<Item>, &Arc<Item>)| {
            Arc::ptr_eq(old, new) || same_interface(old, new)
        };
        self.items.len() == items.len() && self.items.iter().zip(items).all(same)
    }

    /// Parses and types the function definition `item`, the `index`th of the unit. `tree` is what
    /// the last call for this function left, or a default one. An error means that it is skipped.
    pub fn function(
        &self,
        index: usize,
        item: &Item,
        tree: &mut ItemTree,
    ) -> Result<typed::Function, Problem> {
        let ast = self.parse(index, item, Extent::Whole, tree)?;
        let mut function =
            Checker::new(&self.declarations, index, item, &ast).within(self).function()?;
        let named = self.doubted.first_in(item, function.global.symbol.name);
        function.doubt = function.doubt.into_iter().chain(named).min_by_key(|&(_, token)| token);
        Ok(function)
    }

    /// The function or object of this name, as the end of the unit sees it.
    pub fn global(&self, name: Name) -> Option<Arc<Global>> {
        match name.contains('.') {
            true => Some(self.object(name)?.0),
            false => self.declarations.global(name).cloned(),
        }
    }

    /// Whether no type has a made-up layout in one unit and another layout in the other.
    pub fn agrees_on_layouts(&self, other: &Self) -> bool {
        let layout = |scope: &Self, name: Name| {
            let typedef = match scope.declarations.names.get(name, usize::MAX) {
                Some(Binding::Typedef(ty)) => Some(ty),
                _ => None,
            };
            let ty = scope.declarations.tags.get(name, usize::MAX).or(typedef)?;
            (ty.size().is_some() && !ty.is_opaque()).then(|| ty.record().map(|it| it.fingerprint()))
        };
        [(self, other), (other, self)].into_iter().all(|(own, other)| {
            own.opaque_types.iter().all(|&name| layout(own, name) == layout(other, name))
                && own
                    .made_up_records
                    .iter()
                    .all(|&name| layout(other, name).is_none_or(|it| Some(it) == layout(own, name)))
        })
    }

    /// Why the real build may declare `name` otherwise.
    pub fn doubt_about(&self, name: Name) -> Option<Doubt> {
        self.doubted.of(name, &[])
    }

    /// The initial contents of an object that the unit defines outside any function. Those of
    /// static locals are in [`typed::Function::statics`].
    pub fn contents(&self, symbol: Symbol) -> Option<Contents> {
        self.object(symbol.name)
            .filter(|(global, _)| global.symbol == symbol)
            .map(|(_, contents)| contents)
    }

    /// The bytes of an object that is defined before `position`, so that no lookup goes round.
    pub(super) fn image_before(&self, symbol: Symbol, position: Position) -> Option<Arc<Image>> {
        self.definitions.get(&owner_of(symbol.name)).filter(|&&own| own < position)?;
        with_stack(|| self.contents(symbol))?.image().cloned()
    }

    fn object(&self, name: Name) -> Option<(Arc<Global>, Contents)> {
        let owner = owner_of(name);
        let &(index, token) = self.definitions.get(&owner)?;
        let evaluate = || {
            let (item, global) = (&self.items[index], self.declarations.global(owner)?);
            let ast = self.parse(index, item, Extent::Whole, &mut ItemTree::default()).ok()?;
            Checker::new(&self.declarations, index, item, &ast)
                .within(self)
                .initial_contents(global, token)
        };
        let known = self.objects.get(&owner).map(|known| known.clone());
        let objects = known.unwrap_or_else(|| {
            let objects = evaluate().map(Arc::new);
            self.objects.entry(owner).or_insert(objects).clone()
        });
        objects?.iter().find(|(global, _)| global.symbol.name == name).cloned()
    }

    /// Where the unit defines an object, or else last declares a name.
    pub fn position_of(&self, name: Name) -> Option<Position> {
        self.definitions.get(&name).copied().or_else(|| {
            let index =
                self.declarations.names.position(name).or(self.declarations.tags.position(name))?;
            Some((
                index,
                self.items[index].tokens.iter().position(|it| it.text == name).unwrap_or(0) as u32,
            ))
        })
    }

    pub fn is_constant(&self, name: Name) -> bool {
        matches!(self.declarations.names.get(name, usize::MAX), Some(Binding::Constant(..)))
    }

    pub fn defines_object(&self, name: Name) -> bool {
        self.definitions.contains_key(&owner_of(name))
    }

    /// The functions and objects that the project's own files declare, in their order.
    pub fn globals(&self) -> Vec<&Arc<Global>> {
        let own = self
            .declarations
            .names
            .latest()
            .filter(|&(_, index, _)| !self.items[index].context.is_system);
        let mut globals: Vec<_> = own
            .filter_map(|(name, index, _)| Some((index, self.declarations.global(name)?)))
            .collect();
        globals.sort_by_key(|(index, global)| (*index, global.symbol.name));
        globals.into_iter().map(|(_, global)| global).collect()
    }

    /// Each name and tag that the project's own files declare, with a hash of what it means.
    pub fn meanings(&self) -> FxHashMap<Name, Fingerprint> {
        let of_binding = |binding: &Binding| match binding {
            Binding::Global(global) => fingerprint(&global.ctype),
            Binding::Typedef(ty) => fingerprint(ty),
            Binding::Constant(bits, _) => fingerprint(bits),
            Binding::Local(_) | Binding::ForwardEnum(..) | Binding::Unknown => 0,
        };
        let of_tag = |ty: &Type| ty.record().map_or(0, |record| record.fingerprint());
        let names =
            self.declarations.names.latest().map(|(name, index, it)| (name, index, of_binding(it)));
        let tags =
            self.declarations.tags.latest().map(|(name, index, it)| (name, index, of_tag(it)));
        let mut meanings = FxHashMap::default();
        for (name, _, meaning) in
            names.chain(tags).filter(|&(_, index, _)| !self.items[index].context.is_system)
        {
            let all: &mut Fingerprint = meanings.entry(name).or_default();
            *all = fingerprint(&(*all, meaning));
        }
        meanings
    }

    pub fn unknown_words(&self) -> &[(Position, Name)] {
        &self.unknown_words
    }

    /// The indices of the declarations of which some part was not understood.
    pub fn not_understood(&self) -> &[usize] {
        &self.not_understood
    }
}

/// `origin` for the compound literal `origin.0`.
fn owner_of(name: Name) -> Name {
    name.split_once('.').map_or(name, |(owner, _)| Name::from(owner))
}

/// Whether an object that the unit does not define looks like a mark that the linker sets, such as
/// `_edata`. Two such may be one address, and other objects lie between them.
fn is_linker_symbol(global: &Global) -> bool {
    const PARTS: &[&str] =
        &["start", "end", "begin", "top", "limit", "base", "size", "stop", "load"];
    let (name, ty) = (global.symbol.name.as_str(), &global.ctype);
    let has_no_extent = ty.is_character() || ty.size().is_none();
    let is_named_so =
        name.split('_').any(|part| PARTS.iter().any(|it| part.eq_ignore_ascii_case(it)));
    !global.is_function
        && global.symbol.linkage == Linkage::External
        && (name.starts_with('_') && (is_named_so || !global.constant)
            || matches!(name, "end" | "etext" | "edata")
            || has_no_extent && is_named_so)
}

/// Compares spellings too, since fingerprints leave out the values of `__LINE__`.
fn same_interface(old: &Item, new: &Item) -> bool {
    let guesses = |token: &Token| {
        [TokenFlags::GUESSED, TokenFlags::AFTER_GUESS].map(|it| token.flags.has(it))
    };
    let same_token =
        |(old, new): (&Token, &Token)| old.text == new.text && guesses(old) == guesses(new);
    old.kind == new.kind
        && old.interface().len() == new.interface().len()
        && old.packing == new.packing
        && old.context == new.context
        && old.interface().iter().zip(new.interface()).all(same_token)
}
