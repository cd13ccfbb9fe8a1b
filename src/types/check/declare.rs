//! Declarations of typedefs, functions and objects, in a file and in a block.

use std::sync::Arc;

use super::attributes::AttributeList;
use super::conversions::plain_type;
use super::resolve::unknown_type;
use super::{Checked, Checker, Declared, fail, library, nowhere, token_range};
use crate::preprocess::{Doubt, TokenRange};
use crate::source::Name;
use crate::syntax::ast::{self, Base, Declaration, Ident, InitDeclarator, Initialiser, Specifiers};
use crate::syntax::is_basic_type;
use crate::types::declarations::Binding;
use crate::types::typed::{Declarator, Expr, Init, LocalId, Stmt, StmtKind};
use crate::types::{
    Attributes, Global, Length, Linkage, Linking, Qualifiers, Symbol, Type, TypeKind,
};

impl Checker<'_> {
    /// Checks an item as far as other items can see it. Its faults show where its names are used.
    pub fn interface(mut self) -> Declared {
        self.owner = self.file.owner.clone();
        let mut objects = Vec::new();
        for declaration in &self.ast.declarations {
            let specifiers = &declaration.specifiers;
            for (ident, each, mut ty) in self.base_and_declarators(declaration) {
                ty = self.own_type(ty, specifiers, each);
                if self.declare_non_object(ident, &ty, specifiers, each) {
                    continue;
                }
                self.declare_global(ident, ty.clone(), specifiers, each);
                if let Some(init) = each.init.as_ref().filter(|_| has_no_length(&ty)) {
                    let completed =
                        self.without_evaluating(|checker| checker.initialiser(&ty, init));
                    let completed = self.or_unknown(completed.map(|(_, completed)| completed));
                    self.declare_global(ident, completed, specifiers, each);
                }
                let is_alias = AttributeList::of(specifiers, &each.declarator).has("alias");
                if !ty.is_function()
                    && !is_alias
                    && (each.init.is_some() || !specifiers.has("extern"))
                {
                    objects.push((ident, each.init.is_some()));
                }
            }
        }
        let unknown_word = self.unknown_word_in(TokenRange { start: 0, end: u32::MAX });
        // `MODULE_INIT(start);` with its header missing reads as a function that returns `int`.
        let has_type = |it: &Declaration| {
            it.specifiers.base.is_some()
                || it.specifiers.words.iter().any(|word| is_basic_type(word))
        };
        let is_understood = self.problems.is_empty()
            && self.item.problems.is_empty()
            && unknown_word.is_none()
            && self.guesses.is_empty()
            && !self.ast.has_assembly
            && !self.has_stray_attribute()
            && self.ast.declarations.iter().all(|it| it.broken.is_none() && has_type(it));
        let (names, tags): (Vec<_>, Vec<_>) =
            (self.names.into_entries().collect(), self.tags.into_entries().collect());
        // A function with such a word is taken to be weak instead.
        let is_function = |(_, binding): &(Name, Binding)| matches!(binding, Binding::Global(it) if it.is_function);
        let has_types =
            !names.iter().all(is_function) || tags.iter().any(|(_, ty)| ty.size().is_some());
        Declared {
            names,
            tags,
            objects,
            doubt: unknown_word
                .filter(|_| has_types)
                .map(Doubt::Word)
                .or(self.guesses.doubt.map(|it| it.0)),
            opaque_types: self.guesses.opaque_types,
            unknown_words: self.ast.unknown_words.clone(),
            is_understood,
        }
    }

    /// Resolves the specifiers once, and pairs each named declarator with their type.
    fn base_and_declarators<'d>(
        &mut self,
        declaration: &'d Declaration,
    ) -> impl Iterator<Item = (Ident, &'d InitDeclarator, Type)> + use<'d> {
        if declaration.declarators.is_empty() {
            self.forward_declare(&declaration.specifiers);
        }
        let base = self.base_type(&declaration.specifiers);
        declaration
            .declarators
            .iter()
            .filter_map(move |each| Some((each.declarator.name?, each, base.clone())))
    }

    fn own_type(&mut self, base: Type, specifiers: &Specifiers, each: &InitDeclarator) -> Type {
        let ty = match each.init {
            Some(Initialiser::Expr(value)) if Self::is_inferred(specifiers) => {
                let inferred = self.without_evaluating(|checker| checker.value(value));
                inferred.and_then(|value| Ok(plain_type(&value)?.qualified(base.qualifiers())))
            }
            _ => self.declared_type(base, specifiers, &each.declarator),
        };
        self.or_unknown(ty)
    }

    /// `auto x = …` is taken as C23's, since implicit `int` there has long been out of use.
    fn is_inferred(specifiers: &Specifiers) -> bool {
        let says_nothing =
            |word: &&str| matches!(*word, "auto" | "const" | "volatile" | "static" | "constexpr");
        specifiers.has("__auto_type")
            || specifiers.has("auto")
                && specifiers.base.is_none()
                && specifiers.words.iter().all(says_nothing)
    }

    /// Declares a typedef or a scalar `constexpr`, and says whether it was one.
    fn declare_non_object(
        &mut self,
        ident: Ident,
        ty: &Type,
        specifiers: &Specifiers,
        each: &InitDeclarator,
    ) -> bool {
        let binding = match &each.init {
            _ if specifiers.has("typedef")
                && ty.is_unknown()
                && let Some(Base::Enum(enumeration)) = &specifiers.base
                && let Some(tag) = enumeration.tag =>
            {
                Binding::ForwardEnum(tag, ty.qualifiers())
            }
            _ if specifiers.has("typedef") => {
                let ty = self
                    .typedef_alignment(ty.clone(), AttributeList::of(specifiers, &each.declarator));
                Binding::Typedef(self.or_unknown(ty).named(ident.name))
            }
            Some(init) if specifiers.has("constexpr") && ty.scalar().is_some() => {
                let Ok((Init::Value(value), _)) = self.initialiser(ty, init) else { return false };
                let Some(bits) = self.evaluator().number(&value) else { return false };
                Binding::Constant(bits, ty.unqualified())
            }
            _ => return false,
        };
        self.declare_name(ident.name, binding);
        true
    }

    /// Declares something with linkage, merging in what earlier declarations said.
    fn declare_global(
        &mut self,
        ident: Ident,
        mut ty: Type,
        specifiers: &Specifiers,
        each: &InitDeclarator,
    ) {
        let list = AttributeList::of(specifiers, &each.declarator);
        let earlier = match self.lookup(ident.name) {
            Some(Binding::Global(global)) => Some(global),
            _ => self.file.global(ident.name),
        };
        let linkage = match earlier {
            _ if specifiers.has("static") => Linkage::Internal(self.file.unit),
            Some(earlier) => earlier.symbol.linkage,
            None => Linkage::External,
        };
        if let Some(earlier) = earlier.filter(|earlier| says_more(&earlier.ctype, &ty)) {
            ty = earlier.ctype.clone();
        }
        if specifiers.has("register") {
            ty = ty.qualified(Qualifiers::VOLATILE);
        }
        let mut global = new_global(Symbol { name: ident.name, linkage }, ty);
        let said = earlier.map(|earlier| earlier.linking.clone()).unwrap_or_default();
        global.linking = self.linking(said, specifiers, list);
        // The C library gives its functions labels that mean the same function.
        let renamed = list.has("asm") && !(global.is_function && self.item.context.is_system);
        let mut unknown_words =
            [specifiers.range, each.range].into_iter().filter_map(|it| self.unknown_word_in(it));
        let may_be_weak = linkage == Linkage::External && unknown_words.next().is_some();
        global.shared_address = renamed
            || may_be_weak
            || ["weak", "weakref", "alias", "ifunc"].iter().any(|name| list.has(name))
            || earlier.is_some_and(|earlier| earlier.shared_address);
        let before = earlier.map_or(global.attributes, |earlier| earlier.attributes);
        global.attributes = Attributes {
            pure: before.pure || list.has("pure"),
            constant: before.constant || list.has("const"),
            malloc: before.malloc || list.has_bare("malloc"),
            library: !renamed && (before.library || self.is_librarys(&global)),
            noreturn: before.noreturn || list.has("noreturn") || specifiers.has("_Noreturn"),
            returns_twice: before.returns_twice || list.has("returns_twice"),
        };
        self.names.declare(ident.name, Binding::Global(Arc::new(global)));
    }

    /// Appends the statements that a declaration in a block stands for.
    pub(super) fn block_declaration(
        &mut self,
        declaration: &Declaration,
        range: TokenRange,
        into: &mut Vec<Stmt>,
    ) {
        let specifiers = &declaration.specifiers;
        let mut declarators = Vec::new();
        let outer_lengths = std::mem::take(&mut self.lengths);
        for (ident, each, base) in self.base_and_declarators(declaration) {
            if let Some(Initialiser::Expr(value)) = each.init
                && Self::is_inferred(specifiers)
                && !specifiers.has("static")
            {
                declarators.push(self.inferred_object(ident, &base, value, specifiers, each));
                continue;
            }
            let ty = self.own_type(base, specifiers, each);
            if self.declare_non_object(ident, &ty, specifiers, each) {
                continue;
            }
            if ty.is_function() || specifiers.has("extern") {
                self.declare_global(ident, ty, specifiers, each);
            } else {
                declarators.push(self.object(ident, ty, declaration, each));
            }
        }
        if !declarators.is_empty() {
            into.push(Stmt { kind: StmtKind::Declare(declarators), range });
        }
        let lengths = std::mem::replace(&mut self.lengths, outer_lengths);
        into.extend(
            lengths
                .into_iter()
                .map(|length| Stmt { kind: StmtKind::Expr(length), range: nowhere(range) }),
        );
        if let Some(broken) = declaration.broken {
            into.push(Stmt {
                kind: StmtKind::Expr(self.discarded(broken)),
                range: self.range(broken),
            });
        }
    }

    fn object(
        &mut self,
        ident: Ident,
        ty: Type,
        declaration: &Declaration,
        each: &InitDeclarator,
    ) -> Declarator {
        let specifiers = &declaration.specifiers;
        let list = AttributeList::of(specifiers, &each.declarator);
        let is_static = specifiers.has("static");
        let ty = self.with_size(ty, specifiers.range);
        let mut setup = std::mem::take(&mut self.lengths);
        // A variable tied to a register changes as the register does.
        let tied = list.has("asm") && !is_static && each.init.is_none();
        let local =
            self.add_local(Some(ident), if tied { ty.qualified(Qualifiers::VOLATILE) } else { ty });
        let linking = self.linking(Linking::default(), specifiers, list);
        if is_static {
            self.make_static(local, ident.name, &linking);
        }
        let mut init = each.init.as_ref().and_then(|init| self.local_init(local, init, &mut setup));
        let ty = self.locals[local].ty.clone();
        let mut size = None;
        if ty.size().is_none() {
            size = self
                .size_of(&ty, each.range)
                .ok()
                .filter(|_| !is_static && each.init.is_none() && ty.element().is_some());
            if size.is_none() {
                if each.init.is_none() {
                    self.report(unknown_type(&ty, token_range(ident.token)));
                }
                self.locals[local].ty = Type::unknown();
                self.names.declare(ident.name, Binding::Unknown);
            }
        }
        if is_static {
            let symbol = self.make_static(local, ident.name, &linking);
            let known = self.known_contents(&ty, init.take().as_ref(), ident.token);
            let contents = known.unwrap_or_else(|| self.opaque_contents(declaration, each));
            self.statics.push((symbol, contents));
        }
        self.apply_attributes(local, list);
        Declarator { local, range: each.range, setup, size, init }
    }

    /// Checks the value only once, or nested macros would take exponential time.
    fn inferred_object(
        &mut self,
        ident: Ident,
        base: &Type,
        value: ast::ExprId,
        specifiers: &Specifiers,
        each: &InitDeclarator,
    ) -> Declarator {
        let value = self.recover(self.range(value), &self.basic.void, |checker| {
            let value = checker.value(value)?;
            checker.typed_like(value, None)
        });
        let ty = self.or_unknown(plain_type(&value));
        let (ty, setup, init) = match ty.size() {
            Some(_) => (ty, Vec::new(), Some(Init::Value(value))),
            None => (Type::unknown(), vec![value], None),
        };
        let local = self.add_local(Some(ident), ty.qualified(base.qualifiers()));
        self.apply_attributes(local, AttributeList::of(specifiers, &each.declarator));
        Declarator { local, range: each.range, setup, size: None, init }
    }

    fn apply_attributes(&mut self, local: LocalId, list: AttributeList) {
        let requested = self.requested_alignment(list).unwrap_or(0);
        self.locals[local].align = self.locals[local].ty.align().max(requested);
        if let Some(function) = list.argument("cleanup") {
            let cleanup = self.recover(self.range(function), &self.basic.void, |checker| {
                checker.cleanup(local, function)
            });
            self.locals[local].address_taken = true;
            self.locals[local].cleanup = Some(cleanup);
        }
    }

    /// Also completes the local's type. If that has no size, the damage goes into `setup`.
    fn local_init(
        &mut self,
        local: LocalId,
        init: &Initialiser,
        setup: &mut Vec<Expr>,
    ) -> Option<Init> {
        let (ty, placed) = (self.locals[local].ty.clone(), self.jumps.mark());
        let problem = match self.initialiser(&ty, init) {
            Ok((init, completed)) => {
                self.locals[local].ty = completed;
                return Some(init);
            }
            Err(problem) => problem,
        };
        self.jumps.take_back(placed);
        let range = self.initialiser_range(init);
        if ty.size().is_some() {
            return Some(Init::Value(self.error(range, &ty.unqualified(), problem)));
        }
        setup.push(self.error(range, &self.basic.void, problem));
        None
    }

    /// Gives the local a global of its current type.
    fn make_static(&mut self, local: LocalId, name: Name, linking: &Linking) -> Symbol {
        let symbol =
            self.locals[local].global.as_ref().map(|global| global.symbol).unwrap_or_else(|| {
                let function = self.function.as_ref().map_or(name, |(function, _)| *function);
                let count = self.static_counts.entry(name).or_default();
                *count += 1;
                Symbol {
                    name,
                    linkage: Linkage::Local { unit: self.file.unit, function, index: *count - 1 },
                }
            });
        let global = new_global(symbol, self.locals[local].ty.clone());
        self.locals[local].global = Some(Arc::new(Global { linking: linking.clone(), ..global }));
        symbol
    }

    fn cleanup(&mut self, local: LocalId, function: ast::ExprId) -> Checked {
        let range = nowhere(self.range(function));
        let callee = self.value(function)?;
        let address = self.address(self.local(local, range))?;
        if self.locals[local].ty.is_unknown() {
            return fail(callee.range, "the variable that this cleans up is not understood");
        }
        self.call_with(callee, vec![address], range)
    }
}

pub fn new_global(symbol: Symbol, ctype: Type) -> Global {
    let is_function = ctype.is_function();
    Global {
        symbol,
        is_function,
        constant: ctype.is_const() && !ctype.is_volatile(),
        shared_address: false,
        linking: Linking::default(),
        attributes: Attributes {
            returns_twice: is_function && library::returns_twice(&symbol.name),
            ..Attributes::default()
        },
        ctype,
    }
}

pub fn has_no_length(ty: &Type) -> bool {
    matches!(ty.kind(), TypeKind::Array(_, Length::Unspecified))
}

/// Whether an earlier declaration's type has a length or a prototype that a later one lacks.
fn says_more(earlier: &Type, later: &Type) -> bool {
    match (earlier.kind(), later.kind()) {
        (TypeKind::Array(..), TypeKind::Array(_, Length::Unspecified)) => true,
        (TypeKind::Function(earlier), TypeKind::Function(later)) => {
            earlier.prototyped && !later.prototyped && earlier.returns.compatible(&later.returns)
        }
        _ => false,
    }
}
