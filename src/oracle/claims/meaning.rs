//! What the solver's terms are worth in one activation.

use std::fmt::Write;

use super::Tally;
use super::history::{History, Record, Time};
use crate::lattice::{Evaluator, Node, Object, TermId, Version};
use crate::solver::{Assumption, FrameId, Inspector, Moment, OriginKind, ProgramPoint, Value};
use crate::ssa::interpret::{self, Byte, Datum, Memory};
use crate::ssa::{Access, BitField};
use crate::types::Scalar;

/// How many subterms the report of a fault lists.
const EXPLAINED: usize = 24;
const LONGEST_STRING: u128 = 4096;

pub struct Meaning<'m, 's, 'a> {
    pub inspector: &'m Inspector<'s>,
    pub record: &'m mut Record,
    pub history: &'m History,
    pub memory: &'m mut Memory<'a>,
    pub tally: &'m mut Tally,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Worth {
    Bits(u128),
    /// It needs `⊤`, or something that the run has not shown.
    Unknown,
    /// All its atoms are known, and its own arithmetic has undefined behaviour.
    Undefined,
}

impl Meaning<'_, '_, '_> {
    pub fn worth(&mut self, term: TermId) -> Worth {
        self.worth_with(term, &[])
    }

    /// The same where its free variables have these values.
    pub fn worth_with(&mut self, term: TermId, variables: &[(TermId, u128)]) -> Worth {
        let (terms, mut is_unknown) = (self.inspector.terms(), false);
        let mut atoms = |atom, operands: &[u128]| {
            let bits = self.atom(atom, operands);
            is_unknown |= bits.is_none();
            bits
        };
        match Evaluator::new(terms, &mut atoms).value_with(term, variables) {
            Some(bits) => Worth::Bits(bits),
            None if is_unknown => Worth::Unknown,
            None => Worth::Undefined,
        }
    }

    pub fn bits(&mut self, term: TermId) -> Datum {
        if let Worth::Bits(bits) = self.worth(term) { Some(bits) } else { None }
    }

    /// The worth of a value whose assumptions hold.
    pub fn certain(&mut self, value: Value) -> Datum {
        self.assumptions_hold(value).then(|| self.bits(value.term)).flatten()
    }

    /// Two pointers count as disjoint only if they point into different objects.
    pub fn assumptions_hold(&mut self, value: Value) -> bool {
        self.inspector.assumptions(value.assumes).iter().all(|assumption| match *assumption {
            Assumption::Disjoint(a, b) => {
                let pointers = self.bits(a).zip(self.bits(b));
                pointers
                    .is_some_and(|(a, b)| self.memory.base(a as u64) != self.memory.base(b as u64))
            }
            Assumption::Holds(condition) => self.bits(condition) == Some(1),
            Assumption::Doubt(_) | Assumption::QuietCalls => false,
        })
    }

    /// If `term` is an atom that stands for no instruction, its first use tells its value, and
    /// later claims must agree with that.
    pub fn learn(&mut self, term: TermId, actual: u128) {
        let children = self.inspector.terms().children(term);
        if let Some(time) = self.birth(term)
            && let Some(operands) = children.into_iter().map(|child| self.bits(child)).collect()
        {
            self.record.learned.insert(term, (time, operands, actual));
        }
    }

    /// Since when a name or a pure call has meant what it means now.
    fn birth(&self, term: TermId) -> Option<Time> {
        match *self.inspector.terms().node(term) {
            Node::Name(name) => match self.inspector.origin(name) {
                origin if matches!(origin.kind, OriginKind::Uninitialised) => None,
                origin => self.time_of(origin.at),
            },
            Node::Call { version, .. } => self.time_of_version(version.unwrap_or(Version::ENTRY)),
            _ => None,
        }
    }

    fn learned(&self, term: TermId, operands: &[u128]) -> Datum {
        let (time, seen_with, bits) = self.record.learned.get(&term)?;
        (Some(*time) == self.birth(term) && seen_with == operands).then_some(*bits)
    }

    fn atom(&mut self, term: TermId, operands: &[u128]) -> Datum {
        let (inspector, terms) = (self.inspector, self.inspector.terms());
        match terms.node(term) {
            Node::Arg(index) => self.record.args[*index as usize],
            Node::Address(object) => self.address(object).map(u128::from),
            Node::Mem { bits, version, .. } => {
                let time = self.time_of_version(*version)?;
                self.cell(operands[0] as u64, terms.ty(term), *bits, terms.access(term), time)
            }
            Node::Call { callee, version: Some(version), .. }
                if callee.attributes.library && callee.symbol.name == "strlen" =>
            {
                let time = self.time_of_version(*version)?;
                let mut byte = |at| {
                    self.cell((operands[0] + at) as u64, Scalar::unsigned(8), None, None, time)
                };
                (0..LONGEST_STRING)
                    .map_while(|at| Some((at, byte(at)?)))
                    .find(|&(_, it)| it == 0)
                    .map(|(at, _)| at)
            }
            Node::Call { .. } => self.learned(term, operands),
            Node::Name(name) => match (&inspector.origin(*name).kind, inspector.origin(*name).at) {
                (OriginKind::Abbreviation(whole), _) => self.bits(*whole),
                (OriginKind::Uninitialised, _) => None,
                (OriginKind::Lost(_) | OriginKind::Allocation { is_result: false, .. }, _) => {
                    self.learned(term, &[])
                }
                (_, ProgramPoint { frame, moment: Moment::After(inst) }) => {
                    self.frame(frame)?.value(inst)
                }
                _ => self.learned(term, &[]),
            },
            _ => None,
        }
    }

    fn address(&mut self, object: &Object) -> Option<u64> {
        match object {
            Object::Local(object) => {
                let local = self.inspector.local(*object);
                Some(self.frame(local.frame)?.slots[local.slot])
            }
            Object::Global(global) => self.memory.global_address(global).ok(),
            Object::String(bytes, _) => self.memory.string_address(bytes).ok(),
            Object::Errno => self.memory.library_address(interpret::ERRNO).ok(),
        }
    }

    /// The latest activation that the solver's frame stands for.
    fn frame(&self, id: FrameId) -> Option<&Record> {
        let frame = self.inspector.frame(id);
        let Some((caller, call)) = frame.caller else { return Some(self.record) };
        self.frame(caller)?
            .callees
            .get(&call)
            .filter(|callee| callee.function.symbol == frame.function.symbol)
    }

    pub fn time_of(&self, place: ProgramPoint) -> Option<Time> {
        self.frame(place.frame)?.time_of(place.moment)
    }

    fn time_of_version(&self, version: Version) -> Option<Time> {
        match version {
            Version::ENTRY => Some(self.record.started),
            _ => self.time_of(self.inspector.version(version).0),
        }
    }

    /// What a cell held at `time`.
    pub fn cell(
        &mut self,
        address: u64,
        ty: Scalar,
        field: Option<BitField>,
        access: Option<&Access>,
        time: Time,
    ) -> Datum {
        let span = address..address.checked_add(interpret::size_of_cell(ty, field))?;
        let kept = |this: &Self, at| {
            this.history.overwritten(at, time).unwrap_or_else(|| this.memory.peek(at))
        };
        if field.is_none() && span.clone().all(|at| kept(self, at).is_none()) {
            // No run has touched it: it is an input, or in a global that is not set up yet.
            let input = self
                .memory
                .is_input(address)
                .then(|| self.memory.inputs.initial(address, ty, access));
            return input.map_or_else(|| self.memory.load(address, ty, None).ok()?, Result::ok);
        }
        let byte = |at| match kept(self, at) {
            None if self.memory.is_input(at) => Some(Byte::from(
                self.memory.inputs.initial(at, Scalar::unsigned(8), None).ok()? as u8,
            )),
            byte => byte,
        };
        interpret::decode(
            &span.map(byte).collect::<Option<Vec<_>>>()?,
            ty,
            field,
            self.memory.order(),
        )
    }

    /// The outermost parts of `term`, each with its worth.
    pub fn explain(&mut self, term: TermId) -> String {
        let (inspector, terms) = (self.inspector, self.inspector.terms());
        let mut text = String::new();
        for part in terms.subterms(term).into_iter().rev().take(EXPLAINED) {
            let node = match terms.node(part) {
                Node::Name(name) => format!("{:?}", inspector.origin(*name)),
                node @ Node::Mem { version, .. } => {
                    format!("{node:?} {:?}", inspector.version(*version))
                }
                Node::Address(Object::Global(global)) => format!("&{}", global.symbol.name),
                node => format!("{node:?}"),
            };
            _ = writeln!(
                text,
                "    t{}: {:?} = {node:.200} is {:x?}",
                part.0,
                terms.ty(part),
                self.worth(part)
            );
        }
        text
    }
}
