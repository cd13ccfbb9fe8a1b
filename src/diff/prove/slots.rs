//! Which local objects are private: only the function's own loads and stores reach them.
//!
//! Pointers that meet are put in one group. A group that is never passed on, stored or mixed with
//! an outside pointer has a memory of its own, its *home*, so that it is not compared, calls leave
//! it alone, and the two versions may differ in it freely. All else lives in the shared memory.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::calls::block_move;
use super::flatten::{Flat, NodeId, Var, returns_twice};
use crate::diff::cells::{Leaf, leaves};
use crate::diff::sameness::Premises;
use crate::diff::versions::Side;
use crate::ssa::{Op, Passing};
use crate::types::{Scalar, Type};

/// The most cells that a private struct may have to be followed member by member through loops.
const MAX_MEMBERS: usize = 24;

pub struct Slots {
    pub world: Var,
    pub memory: Var,
    /// By pointer variable, then by slot, then by parameter.
    homes: Vec<Var>,
    objects: Vec<Local>,
    /// What lives in each private home, as indices of `objects`.
    residents: FxHashMap<Var, Vec<usize>>,
    result: Option<usize>,
    slot_count: usize,
}

/// A slot, or a struct that is passed or returned by value.
#[derive(Clone)]
pub struct Local {
    pub home: Var,
    pub ctype: Type,
    pub address: Address,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Address {
    /// Counted within its home in order of first use, so that it is alike in both versions.
    Slot {
        ordinal: usize,
        size: u64,
        is_private: bool,
    },
    Param(u32),
}

impl Default for Slots {
    fn default() -> Self {
        let (homes, objects, residents) = Default::default();
        Self {
            world: Var(0),
            memory: Var(0),
            homes,
            objects,
            residents,
            result: None,
            slot_count: 0,
        }
    }
}

impl Slots {
    pub fn new(premises: &Premises, side: Side, flat: &Flat, order: &[NodeId]) -> Self {
        let (params, slot_count) = (&flat.frames[0].function.params, flat.slot_count());
        let outside = flat.len() + slot_count + params.len();
        let mut groups =
            Groups { sets: UnionFind::new(outside + 1), flat, outside, used: Vec::new() };
        for node in order.iter().map(|&node| &flat.nodes[node]) {
            node.steps.iter().for_each(|&step| groups.add_step(premises, side, step));
            node.edges
                .iter()
                .flat_map(|edge| &edge.moves)
                .for_each(|&(to, from)| groups.join(to, from));
            node.returns.flatten().into_iter().for_each(|result| groups.escape(result));
        }
        let (world, memory) = (Var::from(outside + 1), Var::from(outside + 2));
        let all_escape = returns_twice(&flat.frames[0].function);
        let home = |index| match groups.sets.find(index) {
            group if all_escape || groups.sets.equiv(group, outside) => memory,
            group => Var::from(outside + 3 + group),
        };
        let homes: Vec<_> = (0..outside).map(home).collect();

        let mut residents = FxHashMap::<Var, Vec<usize>>::default();
        let mut ordinals = vec![None; slot_count];
        for &slot in &groups.used {
            let neighbours = residents.entry(homes[flat.len() + slot]).or_default();
            ordinals[slot].get_or_insert_with(|| {
                neighbours.push(slot);
                neighbours.len()
            });
        }
        let slots = ordinals.into_iter().enumerate().map(|(number, ordinal)| {
            let (slot, home) = (flat.slot(number), homes[flat.len() + number]);
            let address = Address::Slot {
                ordinal: ordinal.unwrap_or(0),
                size: slot.size,
                is_private: home != memory,
            };
            Local { home, ctype: slot.ctype.clone(), address }
        });
        let mut objects: Vec<_> = slots.collect();
        for (param, position) in params.iter().zip(0..) {
            let home = homes[flat.len() + objects.len()];
            residents.entry(home).or_default().push(objects.len());
            objects.push(Local {
                home,
                ctype: param.ctype.clone(),
                address: Address::Param(position),
            });
        }
        let result = params
            .iter()
            .position(|param| param.passing == Passing::Result)
            .map(|at| slot_count + at);
        let lived_in = |home| if residents.contains_key(&home) { home } else { memory };
        let homes = homes.into_iter().map(lived_in).collect();
        Self { world, memory, homes, objects, residents, result, slot_count }
    }

    /// One more than the last variable, homes included.
    pub fn var_count(&self) -> usize {
        2 * self.homes.len() + 4
    }

    /// The memory that a pointer points into.
    pub fn home(&self, pointer: Var) -> Var {
        self.homes[pointer.0 as usize]
    }

    pub fn of_slot(&self, number: usize) -> &Local {
        &self.objects[number]
    }

    /// Where a returned struct goes.
    pub fn result(&self) -> Option<&Local> {
        Some(&self.objects[self.result?])
    }

    pub fn result_home(&self) -> Option<Var> {
        self.result().map(|result| result.home)
    }

    fn only_resident(&self, home: Var) -> Option<usize> {
        match self.residents.get(&home)?[..] {
            [only] if home != self.memory => Some(only),
            _ => None,
        }
    }

    /// Whether a slot has its home to itself.
    pub fn is_alone(&self, number: usize) -> bool {
        self.only_resident(self.objects[number].home) == Some(number)
    }

    /// Whether a private home holds a parameter, and so starts with the caller's contents.
    pub fn holds_param(&self, home: Var) -> bool {
        self.residents
            .get(&home)
            .is_some_and(|all| all.iter().any(|&index| index >= self.slot_count))
    }

    /// For a home that holds just one small struct or scalar: it, and cells that cover it exactly.
    pub fn members(&self, home: Var) -> Option<(&Local, Vec<Leaf>)> {
        let local = &self.objects[self.only_resident(home)?];
        let cells =
            leaves(&local.ctype, MAX_MEMBERS).filter(|_| local.ctype.element().is_none())?;
        let whole = cells.into_iter().filter(|leaf| leaf.bits.is_none() && leaf.ty != Scalar::Bool);
        let mut whole = whole.peekable();
        let (mut members, mut offset) = (Vec::new(), 0);
        while offset < local.ctype.size()? {
            let byte = Leaf { offset, ty: Scalar::unsigned(8), bits: None };
            let leaf = whole.next_if(|leaf| leaf.offset == offset).unwrap_or(byte);
            offset += u64::from(leaf.ty.bytes());
            members.push(leaf);
            if members.len() > 2 * MAX_MEMBERS {
                return None;
            }
        }
        Some((local, members))
    }
}

struct Groups<'a> {
    sets: UnionFind<usize>,
    flat: &'a Flat,
    outside: usize,
    /// Slots, each time that one is named.
    used: Vec<usize>,
}

impl Groups<'_> {
    fn join(&mut self, a: Var, b: Var) {
        self.sets.union(a.into(), b.into());
    }

    fn escape(&mut self, var: Var) {
        self.sets.union(var.into(), self.outside);
    }

    fn add_step(&mut self, premises: &Premises, side: Side, step: Var) {
        let flat = self.flat;
        let operand = |value| flat.operand(step, value);
        let is_null = |value| matches!(flat.inst(operand(value)).op, Op::Const(0, _));
        let model = flat
            .callee(step)
            .filter(|it| premises.versions.is_standard(side, it))
            .and_then(|it| crate::libc::standard_model(it));
        match flat.inst(step).op {
            Op::SlotAddress(slot) => {
                let number = flat.slot_number(step, slot);
                self.used.push(number);
                self.sets.union(step.into(), flat.len() + number);
            }
            Op::Param(position) => {
                let object = flat.len() + flat.slot_count() + position as usize;
                self.sets.union(step.into(), object);
                let passing = flat.frames[0].function.params[position as usize].passing;
                if matches!(passing, Passing::Value | Passing::Restrict) {
                    self.escape(step);
                }
            }
            Op::Offset(pointer, _) => self.join(step, operand(pointer)),
            Op::Compare(_, a, b) if is_null(a) || is_null(b) => self.escape(step),
            Op::Compare(_, a, b) | Op::Distance(a, b) => {
                self.join(operand(a), operand(b));
                self.escape(step);
            }
            Op::Store { value, .. } => self.escape(operand(value)),
            Op::Load(..) => self.escape(step),
            Op::Uninit | Op::Zero { .. } | Op::CopyBytes { volatile: false, .. } => {}
            Op::Call { ref args, .. } if block_move(model, args.len()).is_some() => {
                self.join(step, operand(args[0]));
            }
            _ => flat.operands(step).chain([step]).for_each(|var| self.escape(var)),
        }
    }
}
