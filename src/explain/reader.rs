//! What every kind of output asks of one solved function.

use rustc_hash::FxHashMap;

use super::Certainty;
use super::names::Names;
use super::print::{Dialect, Expr, Layouts, Sum};
use super::scope::Scopes;
use crate::lattice::{Facts, Node, TermId, Terms, Version};
use crate::preprocess::{Token, TokenRange};
use crate::solver::{
    Alternative, Assumes, Change, FrameId, Inspector, OriginKind, ProgramPoint, State, Value,
};
use crate::source::with_stack;
use crate::ssa::{Access, BlockId, Function, Op, Site, SiteKind, ValueId};
use crate::types::{CmpOp, Scalar};
use crate::workspace::{Subject, is_from_macro};

pub struct Reader<'a> {
    pub subject: Subject<'a>,
    pub function: &'a Function,
    pub inspector: Inspector<'a>,
    pub dialect: Dialect,
    /// For text that stands inside the function, where its typedefs are known.
    pub local_dialect: Dialect,
    pub scopes: Scopes,
    pub names: Names,
    pub layouts: Layouts,
    /// Subterms that a report has given names of their own.
    pub shared: FxHashMap<TermId, Expr>,
    /// Those of them that are sums of several parts.
    pub shared_sums: Vec<(TermId, Sum)>,
    /// The text need not be C: it is for a hover or the short report.
    pub is_brief: bool,
    /// The macro calls that stand for negative constants, such as `ERROR(full)`.
    pub error_macros: FxHashMap<(Scalar, u128), String>,
    qualities: FxHashMap<TermId, Quality>,
}

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    /// It holds `⊤`, or something that counts as `⊤`.
    pub is_partial: bool,
    pub is_closed: bool,
}

impl<'a> Reader<'a> {
    pub fn new(subject: Subject<'a>) -> Self {
        let function = &*subject.solution.function;
        let (inspector, dialect) = (subject.solution.inspect(), Dialect::new(function.target));
        Self {
            subject,
            function,
            dialect,
            local_dialect: dialect
                .with_aliases(function.insts.values().filter_map(|inst| inst.ctype.as_ref())),
            scopes: Scopes::new(subject, inspector.terms()),
            names: Names::new(&inspector),
            inspector,
            layouts: Layouts::default(),
            shared: FxHashMap::default(),
            shared_sums: Vec::new(),
            is_brief: false,
            error_macros: error_macros(subject),
            qualities: FxHashMap::default(),
        }
    }

    pub fn terms(&self) -> &Terms {
        self.inspector.terms()
    }

    /// What an instruction defined, if it is reached.
    pub fn value(&self, inst: ValueId) -> Option<Value> {
        self.subject.solution.value(inst)
    }

    /// The state just after an instruction, if it is reached.
    pub fn state(&self, inst: ValueId) -> Option<&'a State> {
        self.subject.solution.state(inst)
    }

    pub fn block_of(&self, inst: ValueId) -> BlockId {
        self.subject.solution.cfg.block_of[inst]
    }

    /// What the cell that `site` writes at `address` holds in `state`.
    pub fn stored_cell(&mut self, state: &State, site: &Site, address: Value) -> Option<Value> {
        let access = self.access_of(site).filter(|access| !access.volatile)?;
        Some(self.inspector.load(state, address, site.ctype.scalar()?, access))
    }

    /// What the scalar target of `site` holds in `state`.
    pub fn target_in(&mut self, state: &State, site: &Site) -> Option<Value> {
        match site.variable {
            Some(variable) => self.inspector.variable(state, variable),
            None => self.stored_cell(state, site, self.value(site.address?)?),
        }
    }

    /// How a site writes a scalar in memory. Its store stands just before its value.
    pub fn access_of(&self, site: &Site) -> Option<&'a Access> {
        match &self.function.insts[ValueId(site.value.0.checked_sub(1)?)].op {
            Op::Store { address, access, .. } if Some(*address) == site.address => Some(access),
            _ => None,
        }
    }

    /// The tokens of the whole macro call that produced the token `index`.
    pub fn expansion(&self, index: u32) -> TokenRange {
        let tokens = &self.subject.item.tokens;
        let call = tokens[index as usize].span;
        let is_outside =
            |token: &Token| token.span.end <= call.start || call.end <= token.span.start;
        let (before, after) = tokens.split_at(index as usize);
        let start = before.iter().rposition(is_outside).map_or(0, |found| found + 1);
        let length = after.iter().position(is_outside).unwrap_or(after.len());
        TokenRange { start: start as u32, end: index + length as u32 }
    }

    /// Whether `term` has no formula: it is a parameter, a cell or a name.
    pub fn is_input(&self, term: TermId) -> bool {
        matches!(
            self.terms().node(self.expanded(term)),
            Node::Arg(_) | Node::Mem { .. } | Node::Name(_)
        )
    }

    /// Whether `term` is written `x@1` where nothing else names it.
    pub fn is_numbered(&self, term: TermId) -> bool {
        let node = self.terms().node(self.expanded(term));
        matches!(node, Node::Name(_)) || version_of(node).is_some()
    }

    pub fn line(&self, place: ProgramPoint) -> u32 {
        self.subject.start(self.inspector.source_of(place)).line
    }

    /// Whether two terms are certainly equal in `state`.
    pub fn agree(&mut self, state: &State, a: TermId, b: TermId) -> bool {
        let terms = self.inspector.terms_mut();
        terms.same(a, b) || {
            let (a, b) = (terms.refine(&state.facts, a), terms.refine(&state.facts, b));
            terms.same(a, b)
        }
    }

    /// The term that a name merely stands for, or else `term` itself.
    pub fn expanded(&self, mut term: TermId) -> TermId {
        while let Some(&OriginKind::Abbreviation(whole)) = self.origin(term) {
            term = whole;
        }
        term
    }

    /// A pointer without what is added to it.
    pub fn base_of(&self, pointer: TermId) -> TermId {
        if let Node::Offset(base, _) = *self.terms().node(pointer) { base } else { pointer }
    }

    /// The few things that `term` may be where `facts` hold, constants first. Empty if they are many.
    pub fn possible(
        &mut self,
        facts: &Facts,
        term: TermId,
        into_callees: bool,
    ) -> Vec<Alternative> {
        let mut list = self.inspector.alternatives(facts, term, into_callees).unwrap_or_default();
        let terms = self.inspector.terms_mut();
        list.retain(|&alternative| match alternative {
            Alternative::Is(other) if terms.as_const(other).is_some() => {
                let is_it = terms.compare(CmpOp::Eq, term, other);
                terms.ty(term).is_float() || terms.decide(facts, is_it) != Some(false)
            }
            _ => true,
        });
        list.sort_by_key(|&alternative| match alternative {
            Alternative::Is(term) => terms.as_signed(term).map_or((1, 0), |number| (0, number)),
            Alternative::ResultOf(_) => (2, 0),
        });
        list
    }

    pub fn origin(&self, term: TermId) -> Option<&OriginKind> {
        self.inspector.origin_of(term)
    }

    /// The number that a `__LINE__` of this function's own text stands for.
    pub fn line_macro(&self, term: TermId) -> Option<i128> {
        let Node::Name(name) = self.terms().node(term) else { return None };
        let origin = self.inspector.origin(*name);
        if !matches!(origin.kind, OriginKind::Line) || origin.at.frame != FrameId::ROOT {
            return None;
        }
        let tokens = self.subject.tokens(self.inspector.source_of(origin.at));
        tokens.iter().find_map(|token| token.text.parse().ok())
    }

    /// Whether `term` itself, rather than a part of it, counts as `⊤`.
    pub fn is_lost(&self, term: TermId) -> bool {
        match self.terms().node(term) {
            Node::Top => true,
            Node::Name(_) => {
                matches!(self.origin(term), Some(OriginKind::Lost(_) | OriginKind::Uninitialised))
            }
            node => version_of(node).is_some_and(|version| {
                matches!(self.inspector.version(version).1, Change::Lost(_))
            }),
        }
    }

    pub fn quality(&mut self, term: TermId) -> Quality {
        let term = self.expanded(term);
        if self.terms().is_closed(term) {
            return Quality { is_partial: false, is_closed: true };
        }
        if let Some(&known) = self.qualities.get(&term) {
            return known;
        }
        let node = self.terms().node(term);
        let mut quality = Quality {
            is_partial: self.is_lost(term) || matches!(node, Node::Phi(_)),
            is_closed: match node {
                Node::Name(_) => self.line_macro(term).is_some(),
                Node::Top | Node::Bottom | Node::Phi(_) => false,
                _ => version_of(node).is_none(),
            },
        };
        for child in self.terms().children(term) {
            let part = with_stack(|| self.quality(child));
            quality.is_partial |= part.is_partial;
            quality.is_closed &= part.is_closed;
        }
        self.qualities.insert(term, quality);
        quality
    }

    pub fn certainty(&mut self, value: Value) -> Certainty {
        if self.is_lost(self.expanded(value.term)) {
            Certainty::Unknown
        } else if self.quality(value.term).is_partial {
            Certainty::Partial
        } else if value.assumes == Assumes::NOTHING {
            Certainty::Exact
        } else {
            Certainty::Assumed
        }
    }

    /// Up to `limit` distinct subterms, outermost first, seeing through abbreviations.
    pub fn parts(&self, roots: impl IntoIterator<Item = TermId>, limit: usize) -> Vec<TermId> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut parts = Vec::new();
        let mut pending: Vec<_> = roots.into_iter().collect();
        pending.reverse();
        while parts.len() < limit
            && let Some(term) = pending.pop()
        {
            let term = self.expanded(term);
            if seen.insert(term) {
                parts.push(term);
                pending.extend(self.terms().children(term).into_iter().rev());
            }
        }
        parts
    }
}

/// A macro with one name for its argument, which gives a negative number, names an error.
fn error_macros(subject: Subject) -> FxHashMap<(Scalar, u128), String> {
    let (solution, mut calls) = (subject.solution, FxHashMap::default());
    let is_name = |text: &str| {
        text.starts_with(|it: char| it.is_alphabetic() || it == '_')
            && text.chars().all(|it| it.is_alphanumeric() || it == '_')
    };
    for (id, inst) in solution.function.insts.iter() {
        if let Some(ty) = inst.ty.filter(|ty| ty.is_int() && ty.bits() >= 32)
            && let Some(bits) = solution.constant(id)
            && (-0xffff..0).contains(&ty.sign_extend(bits))
            && subject.token(inst.range.start).is_some_and(is_from_macro)
            && let Some(call) = subject.as_written(inst.range)
            && let Some((name, argument)) = call.strip_suffix(')').and_then(|it| it.split_once('('))
            && is_name(name)
            && is_name(argument)
            && solution.function.variables.values().all(|it| it.name != argument)
        {
            calls.entry((ty, bits)).or_insert(call);
        }
    }
    calls
}

/// The state of memory that a cell or a pure call reads, unless it is the entry's.
pub fn version_of(node: &Node) -> Option<Version> {
    match *node {
        Node::Mem { version, .. } | Node::Call { version: Some(version), .. } => {
            Some(version).filter(|&version| version != Version::ENTRY)
        }
        _ => None,
    }
}

/// Whether a site gives its target, or the function's result, a value.
pub fn has_value(site: &Site) -> bool {
    assigns(site) || site.kind == SiteKind::Return
}

pub fn assigns(site: &Site) -> bool {
    matches!(site.kind, SiteKind::Initialiser | SiteKind::Assignment | SiteKind::Step)
}
