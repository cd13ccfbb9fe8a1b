//! The paper's `Δ`: what a pointer may point into, and which objects have escaped.
//!
//! A local, an allocation or the target of a `restrict` parameter is private until its address
//! is stored, passed out, cast to an integer or lost track of. No pointer from before that moment
//! can lead to it. Blocks are solved in order, so a version number serves as the clock; a loop is
//! solved again if something escapes in it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::lattice::{Node, Object, TermId, Version};
use crate::solver::OriginKind;
use crate::solver::domain::{Domain, Watermark};
use crate::source::with_stack;
use crate::ssa::Passing;

/// More roots than this are not worth telling apart.
const MAX_ROOTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    /// The object that this pointer, which has no offset, points into.
    Of(TermId),
    /// An object that was allocated no earlier than this version.
    Newer(Version),
    /// Anything that is not private.
    Unknown,
}

pub type Roots = SmallVec<[Root; 2]>;

#[derive(Clone, Default)]
pub struct Pointers {
    /// For names and calls whose targets are known though their values are not.
    targets: FxHashMap<TermId, Roots>,
    escapes: FxHashMap<TermId, Version>,
    /// The objects in `escapes`, in the order that they escaped.
    pub escaped: Vec<TermId>,
    /// For each private pointer variable, the roots stored in it, and when.
    pub(super) held: FxHashMap<TermId, Vec<(Root, Version)>>,
    /// The locals in which a stored pointer escapes at once.
    pub(super) released: FxHashSet<TermId>,
    /// Control flow was too irregular to order escapes, so nothing is private.
    pub all_escape: bool,
}

impl Pointers {
    pub fn point(&mut self, pointer: TermId, roots: Roots) {
        self.targets.insert(pointer, roots);
    }

    pub fn escaped_by(&self, object: TermId, time: Version) -> bool {
        self.all_escape || self.escapes.get(&object).is_some_and(|&escape| escape <= time)
    }

    pub fn has_escaped(&self, object: TermId) -> bool {
        self.escaped_by(object, Version(u32::MAX))
    }
}

impl Domain {
    pub fn roots(&mut self, pointer: TermId) -> Roots {
        let mut roots = self.all_roots(pointer);
        if roots.len() > MAX_ROOTS {
            self.escape_roots(&roots);
            roots = smallvec![Root::Unknown];
        }
        roots
    }

    pub(super) fn all_roots(&self, pointer: TermId) -> Roots {
        let mut roots = Roots::new();
        let mut seen: SmallVec<[TermId; 4]> = SmallVec::new();
        let mut pending: SmallVec<[TermId; 4]> = smallvec![pointer];
        while let Some(term) = pending.pop() {
            if seen.contains(&term) {
                continue;
            }
            seen.push(term);
            if let Some(known) = self.pointers.targets.get(&term) {
                roots.extend(known.iter().copied());
                continue;
            }
            match self.terms.node(term) {
                Node::Offset(base, _) => {
                    // A null pointer plus an offset is an integer in disguise.
                    match self.terms.as_const(*base) {
                        Some(_) => roots.push(Root::Unknown),
                        None => pending.push(*base),
                    }
                }
                Node::Gate(_, then, otherwise) => pending.extend([*otherwise, *then]),
                Node::Phi(arms) => pending.extend(arms.iter().copied()),
                Node::Const(0, _) => {}
                Node::Name(name)
                    if matches!(self.origins[*name].kind, OriginKind::Uninitialised) => {}
                Node::Address(_) | Node::Arg(_) | Node::Mem { .. } | Node::Name(_) => {
                    roots.push(Root::Of(self.terms.key(term)));
                }
                Node::Call { args, .. } => {
                    roots.push(Root::Unknown);
                    pending.extend(
                        args.iter().filter(|&&arg| self.terms.ty(arg).is_pointer()).copied(),
                    );
                }
                _ => roots.push(Root::Unknown),
            }
        }
        let mut distinct = Roots::new();
        for root in roots {
            if !distinct.contains(&root) {
                distinct.push(root);
            }
        }
        distinct
    }

    /// Lets the outside reach what `value` points into, if it is a pointer.
    pub fn escape(&mut self, value: TermId) {
        if self.terms.ty(value).is_pointer() {
            let roots = self.all_roots(value);
            self.escape_roots(&roots);
        }
    }

    pub fn escape_roots(&mut self, roots: &[Root]) {
        let now = self.memory.next_version();
        roots.iter().for_each(|&root| self.escape_at(root, now));
    }

    pub(super) fn escape_at(&mut self, root: Root, time: Version) {
        // Any parameter may be a caller's private object, which the summary has to tell.
        if let Root::Of(object) = root
            && (self.starts_private(object) || matches!(self.terms.node(object), Node::Arg(_)))
        {
            let earlier = self.pointers.escapes.get(&object).copied();
            self.pointers.escapes.insert(object, earlier.map_or(time, |it| it.min(time)));
            if earlier.is_none() {
                self.pointers.escaped.push(object);
                with_stack(|| self.release_root(root));
            }
        }
    }

    pub fn starts_private(&self, object: TermId) -> bool {
        match *self.terms.node(object) {
            Node::Address(Object::Local(_)) => true,
            Node::Arg(index) => self.passing(index) != Passing::Value,
            _ => self.is_allocation(object),
        }
    }

    pub fn passing(&self, index: u32) -> Passing {
        self.root_function().params[index as usize].passing
    }

    pub fn is_allocation(&self, term: TermId) -> bool {
        matches!(self.origin_of(term), Some(OriginKind::Allocation { .. }))
    }

    /// When a pointer of unknown target came to be.
    pub fn birth(&self, pointer: TermId) -> Version {
        match *self.terms.node(pointer) {
            Node::Mem { version, .. } => version,
            Node::Name(name) => self.births[name],
            _ => Version::ENTRY,
        }
    }

    /// What `root`, seen in one iteration of the loop that began at `mark`, is in the others.
    pub fn root_in_any_iteration(&self, root: Root, mark: Watermark) -> Root {
        match root {
            Root::Of(object) if self.predates(object, mark) => root,
            Root::Of(object) if self.is_allocation(object) => Root::Newer(mark.version),
            Root::Newer(since) => Root::Newer(since.min(mark.version)),
            Root::Of(_) | Root::Unknown => Root::Unknown,
        }
    }
}
