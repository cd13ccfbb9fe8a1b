//! Whether a write touches a cell: by addresses, then by C's type rules, then by assumption.

use smallvec::{SmallVec, smallvec};

use super::{Region, Root, Roots, Typing};
use crate::lattice::{Facts, Node, Object, TermId, Version};
use crate::solver::domain::{Domain, Watermark};
use crate::solver::{Assumes, Assumption, Value};
use crate::ssa::Access;
use crate::types::{BinOp, CmpOp, Scalar};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Location {
    /// `None` if only the roots are known.
    pub address: Option<TermId>,
    /// The address, as a base plus multiples of terms plus bytes.
    pub base: Option<TermId>,
    index: SmallVec<[(TermId, u128); 1]>,
    pub bytes: i64,
    pub reach: Reach,
    pub roots: Roots,
    /// What the address rests on.
    pub assumes: Assumes,
    pub typing: Typing,
}

/// How far a location extends from its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    Bits {
        first: u8,
        count: u64,
    },
    Onward,
    /// Any part of the object.
    Anywhere,
}

impl Reach {
    /// From its start to beyond any end that it could have.
    pub const WHOLE_ALLOCATION: Self = Self::Bits { first: 0, count: 1 << 62 };

    pub fn bytes(count: u64) -> Self {
        count.checked_mul(8).map_or(Self::Onward, |count| Self::Bits { first: 0, count })
    }

    pub fn of(ty: Scalar, access: &Access) -> Self {
        match access.bits {
            Some(field) => Self::Bits { first: field.offset, count: field.width.into() },
            None => Self::bytes(ty.bytes().into()),
        }
    }
}

pub enum Overlap {
    None(Assumes),
    /// The cell starts this many bits into the write, or before it if negative.
    At(i128),
    /// They are elements of one array: the same one, or apart.
    Elements,
    Maybe,
}

impl Location {
    pub fn within(roots: Roots) -> Self {
        Self {
            address: None,
            base: None,
            index: SmallVec::new(),
            bytes: 0,
            reach: Reach::Anywhere,
            roots,
            assumes: Assumes::NOTHING,
            typing: Typing::ANY,
        }
    }

    pub fn typed(self, typing: Typing) -> Self {
        // A step back may lead to an outer struct, in whose flexible array this one lies.
        let steps_back = self.bytes < 0 || self.index.iter().any(|&(_, factor)| factor >= 1 << 31);
        let typing = if steps_back { typing.without_header() } else { typing };
        if self.typing == Typing::ERRNO { self } else { Self { typing, ..self } }
    }

    /// Its typing, as far as that tells it from `other`. A flexible array is apart from its own
    /// struct's members, but not from those of a struct that is laid inside it.
    fn typing_beside(&self, other: &Self) -> Typing {
        let is_own_header = self.roots == other.roots
            && self.roots.len() == 1
            && matches!(self.roots[0], Root::Of(_))
            && other.address.is_some()
            && other.has_fixed_offset()
            && other.typing.outer_offset() == Some(other.bytes);
        if is_own_header { self.typing } else { self.typing.without_header() }
    }

    /// Whether it is in the struct of `size` bytes that its root points to, and not in a neighbour.
    fn lies_in_first(&self, size: u64) -> bool {
        let is_from_root = self.base.is_none_or(|base| self.roots[..] == [Root::Of(base)]);
        let mut steps =
            self.index.iter().map(|&(_, factor)| factor).chain([self.bytes.unsigned_abs().into()]);
        is_from_root && steps.all(|step| step < size.into())
    }

    pub fn has_fixed_offset(&self) -> bool {
        self.index.is_empty()
    }

    /// The first bit and the one past the last, from the base plus the index.
    fn interval(&self) -> (i128, i128) {
        let start = i128::from(self.bytes) * 8;
        match self.reach {
            Reach::Bits { first, count } => {
                (start + i128::from(first), start + i128::from(first) + i128::from(count))
            }
            Reach::Onward => (start, i128::MAX / 2),
            Reach::Anywhere => (i128::MIN / 2, i128::MAX / 2),
        }
    }
}

impl Domain {
    pub fn typing(&self, access: &Access) -> Typing {
        Typing::of(access, self.root_function().target.strict_aliasing)
    }

    pub fn locate(&mut self, address: Value, reach: Reach) -> Location {
        let mut location = Location::within(self.roots(address.term));
        if location.roots.is_empty() {
            location.roots.push(Root::Unknown);
        }
        let (mut base, mut bytes) = (address.term, 0u128);
        while let Node::Offset(inner, offset) = *self.terms.node(base) {
            let linear = self.terms.linear(offset);
            location
                .index
                .extend(linear.parts.iter().map(|&(part, factor)| (self.terms.key(part), factor)));
            bytes = bytes.wrapping_add(linear.constant);
            base = inner;
        }
        if matches!(self.terms.node(base), Node::Address(Object::Errno)) {
            location = location.typed(Typing::ERRNO);
        }
        let ty = self.offset_type();
        Location {
            address: Some(address.term),
            base: Some(self.terms.key(base)).filter(|_| !self.terms.is_set(address.term)),
            bytes: ty.sign_extend(bytes & ty.mask()) as i64,
            reach,
            assumes: address.assumes,
            ..location
        }
    }

    /// The assumptions under which none of `regions`, written by the time of `version`, touches
    /// `cell`, or `None` if one may.
    pub fn avoids_all(
        &mut self,
        cell: &Location,
        regions: &[Region],
        version: Version,
    ) -> Option<Assumes> {
        regions.iter().try_fold(Assumes::NOTHING, |assumed, region| {
            match self.overlap(cell, region, version) {
                Overlap::None(more) => Some(self.assumptions.union(assumed, more)),
                _ => None,
            }
        })
    }

    pub fn overlap(&mut self, cell: &Location, region: &Region, version: Version) -> Overlap {
        match region {
            Region::At(write) => self.overlap_locations(cell, write),
            Region::Reachable if self.is_private(cell, version) || self.is_constant_local(cell) => {
                Overlap::None(Assumes::NOTHING)
            }
            Region::Reachable if self.assume_quiet_calls => {
                Overlap::None(self.assumptions.single(Assumption::QuietCalls))
            }
            Region::Reachable | Region::Everything => Overlap::Maybe,
        }
    }

    /// In a `const` local, which only its own declaration writes.
    fn is_constant_local(&self, cell: &Location) -> bool {
        cell.roots.iter().all(|root| {
            let Root::Of(object) = *root else { return false };
            let Node::Address(Object::Local(local)) = *self.terms.node(object) else {
                return false;
            };
            let local = self.locals[local];
            let slot = &self.frames[local.frame].function.slots[local.slot];
            slot.name.is_some() && slot.ctype.is_const() && !slot.ctype.is_volatile()
        })
    }

    fn is_private(&self, cell: &Location, time: Version) -> bool {
        cell.roots.iter().all(|root| {
            matches!(*root, Root::Of(object)
                if self.starts_private(object) && !self.pointers.escaped_by(object, time))
        })
    }

    fn overlap_locations(&mut self, cell: &Location, write: &Location) -> Overlap {
        let (own, written) = (cell.typing_beside(write), write.typing_beside(cell));

        if cell.base.is_some() && cell.base == write.base {
            return match self.overlap_offsets(cell, write) {
                Overlap::At(delta) => Overlap::At(delta),
                _ if own.excludes(written, true) => Overlap::None(Assumes::NOTHING),
                overlap => overlap,
            };
        }

        let shared =
            cell.roots.iter().any(|root| matches!(root, Root::Of(_)) && write.roots.contains(root));
        if own.excludes(written, shared) || self.is_private(cell, Version(u32::MAX)) && !shared {
            return Overlap::None(Assumes::NOTHING);
        }
        let mut assumed = write.assumes;
        for &a in &cell.roots {
            for &b in &write.roots {
                match self.roots_apart(a, b) {
                    Some(more) => assumed = self.assumptions.union(assumed, more),
                    None => return Overlap::Maybe,
                }
            }
        }
        Overlap::None(assumed)
    }

    fn overlap_offsets(&mut self, cell: &Location, write: &Location) -> Overlap {
        let ((cell_start, cell_end), (start, end)) = (cell.interval(), write.interval());
        let sized = |location: &Location| matches!(location.reach, Reach::Bits { .. });
        if cell.index == write.index {
            return if cell_end <= start || end <= cell_start {
                Overlap::None(write.assumes)
            } else if sized(cell) && sized(write) {
                Overlap::At(cell_start - start)
            } else {
                Overlap::Maybe
            };
        }
        if let (Some((cell_low, cell_high)), Some((low, high))) =
            (self.index_bits(cell), self.index_bits(write))
            && (cell_end + cell_high <= start + low || end + high <= cell_start + cell_low)
        {
            return Overlap::None(write.assumes);
        }
        match cell.reach {
            Reach::Bits { first: 0, count }
                if write.reach == cell.reach && count.is_power_of_two() && count >= 8 =>
            {
                let factors = cell.index.iter().chain(&write.index).map(|&(_, factor)| factor);
                let mut strides = factors.chain([cell.bytes.abs_diff(write.bytes).into()]);
                let aligned = strides.all(|stride| stride % u128::from(count / 8) == 0);
                if aligned { Overlap::Elements } else { Overlap::Maybe }
            }
            _ => Overlap::Maybe,
        }
    }

    /// For [`Overlap::Elements`] of `size` bytes: whether their indices are equal.
    pub fn same_element(&mut self, a: &Location, b: &Location, size: u32) -> TermId {
        let ty = self.offset_type();
        let terms = &mut self.terms;
        let gap = i128::from(b.bytes) - i128::from(a.bytes);
        let [a, b] = [(a, 0), (b, gap)].map(|(location, bytes)| {
            let elements = |bytes: i128| (bytes / i128::from(size)) as u128 & ty.mask();
            let start = terms.constant(ty, elements(bytes));
            location.index.iter().fold(start, |sum, &(part, factor)| {
                let factor = terms.constant(ty, elements(ty.sign_extend(factor)));
                let scaled = terms.binary(BinOp::Mul, part, factor);
                terms.binary(BinOp::Add, sum, scaled)
            })
        });
        terms.compare(CmpOp::Eq, a, b)
    }

    /// The least and most bits that a location's index adds, if they are far from wrapping.
    fn index_bits(&self, location: &Location) -> Option<(i128, i128)> {
        let ty = self.offset_type();
        let small = |n: i128| (n.unsigned_abs() < 1 << (ty.bits() - 8)).then_some(n);
        location.index.iter().try_fold((0, 0), |(low, high), &(term, factor)| {
            let range = self.terms.range(&Facts::default(), term)?;
            let factor = small(ty.sign_extend(factor))?;
            let (a, b) = (small(range.min * factor)? * 8, small(range.max * factor)? * 8);
            Some((low + a.min(b), high + a.max(b)))
        })
    }

    /// The assumptions under which two roots are different objects, or `None` if they may not be.
    pub fn roots_apart(&mut self, a: Root, b: Root) -> Option<Assumes> {
        let apart = match (a, b) {
            (Root::Of(a), Root::Of(b)) if a == b => false,
            (Root::Of(a), Root::Of(b)) => return self.objects_apart(a, b),
            (Root::Of(object), Root::Newer(since)) | (Root::Newer(since), Root::Of(object)) => {
                self.is_identified(object) || self.birth(object) < since
            }
            (Root::Of(object), Root::Unknown) | (Root::Unknown, Root::Of(object)) => {
                self.is_read_only(object)
                    || self.starts_private(object) && !self.pointers.has_escaped(object)
            }
            _ => false,
        };
        apart.then_some(Assumes::NOTHING)
    }

    fn objects_apart(&mut self, a: TermId, b: TermId) -> Option<Assumes> {
        let unreachable_from = |object, pointer| {
            let birth = self.birth(pointer);
            self.starts_private(object)
                && (birth == Version::ENTRY || !self.pointers.escaped_by(object, birth))
        };
        if self.is_identified(a) && self.is_identified(b)
            || unreachable_from(a, b)
            || unreachable_from(b, a)
            || self.is_read_only(a)
            || self.is_read_only(b)
        {
            return Some(Assumes::NOTHING);
        }
        let plausible =
            self.is_input(a) && self.is_input(b) || self.holds(a, b) || self.holds(b, a);
        (self.assume_disjoint && plausible)
            .then(|| self.assumptions.single(Assumption::Disjoint(a.min(b), a.max(b))))
    }

    /// Whether this root is an object of its own, which no other such root is.
    fn is_identified(&self, root: TermId) -> bool {
        match self.terms.node(root) {
            Node::Address(Object::Global(global)) => !global.shared_address,
            Node::Address(_) => true,
            _ => self.starts_private(root),
        }
    }

    pub fn is_read_only(&self, root: TermId) -> bool {
        match self.terms.node(root) {
            Node::Address(Object::Global(global)) => global.constant,
            Node::Address(Object::String(..)) => true,
            _ => false,
        }
    }

    /// A parameter, a global, or a pointer that one of them held on entry.
    fn is_input(&self, root: TermId) -> bool {
        match self.terms.node(root) {
            Node::Arg(_) | Node::Address(Object::Errno) => true,
            Node::Address(Object::Global(global)) => !global.shared_address,
            Node::Mem { version: Version::ENTRY, .. } => {
                self.holder(root).is_some_and(|holder| self.is_input(holder))
            }
            _ => false,
        }
    }

    /// Whether `pointer` was read from a member of the input `holder`, at whatever time.
    fn holds(&self, holder: TermId, pointer: TermId) -> bool {
        self.holder(pointer) == Some(holder) && self.is_input(holder)
    }

    fn holder(&self, pointer: TermId) -> Option<TermId> {
        let Node::Mem { address, .. } = *self.terms.node(pointer) else { return None };
        match *self.terms.node(address) {
            Node::Offset(base, bytes) => self.terms.as_const(bytes).map(|_| base),
            _ => Some(address),
        }
    }

    /// What a write in one iteration of the loop that began at `mark` may touch in any of them.
    pub fn in_any_iteration(&self, write: &Location, mark: Watermark) -> Location {
        let trusted = self.assumptions_predate(write.assumes, mark);
        if trusted && write.address.is_some_and(|address| self.predates(address, mark)) {
            return write.clone();
        }
        let mut roots: Roots = if trusted { Roots::new() } else { smallvec![Root::Unknown] };
        for &root in &write.roots {
            let root = self.root_in_any_iteration(root, mark);
            if !roots.contains(&root) {
                roots.push(root);
            }
        }
        let assumes = if trusted { write.assumes } else { Assumes::NOTHING };
        let mut typing = write.typing;
        if let Some(label) = &mut typing.label {
            label.struct_size = label.struct_size.filter(|&size| write.lies_in_first(size));
        }
        Location { assumes, ..Location::within(roots).typed(typing) }
    }
}
