//! The paper's transfer function, one rule to an instruction.

use super::calls::CallSite;
use super::memory::{Contents, Location, Reach, Region, Root, Step, Write, stored_bits};
use super::worklist::{Activation, Solver};
use super::{Assumption, Change, Event, FrameId, Local, OriginKind, Point, State, Value};
use crate::lattice::{Node, Object};
use crate::source::{Cancelled, Name};
use crate::ssa::{ASSEMBLY, Access, Op, Spelling, ValueId};
use crate::types::{Linkage, Scalar, Symbol, Type};

impl Solver<'_> {
    /// The instruction's value and the state after it, or `None` if the run does not go on.
    pub fn transfer(
        &mut self,
        run: &Activation,
        id: ValueId,
        mut state: State,
    ) -> Result<Option<Point>, Cancelled> {
        let inst = &run.function.insts[id];
        let ty = inst.ty.unwrap_or(Scalar::INT);
        let value = match &inst.op {
            Op::Call { callee, args } => {
                let callee = self.operand(run, &state, *callee);
                let args = self.operands(run, &state, args);
                let outcome = self.call(CallSite { callee, args: &args, ty: inst.ty }, state)?;
                return Ok(outcome.map(|point| Point {
                    value: point.value.map(|value| self.domain.bounded(value)),
                    ..point
                }));
            }
            // S-Assign, and S-Phi, whose value the merge has found.
            Op::Assign(variable, _) | Op::Phi(Some(variable), _) => {
                let source = if let Op::Assign(_, source) = inst.op { source } else { id };
                let value = self.operand(run, &state, source);
                if run.frame == FrameId::ROOT {
                    state.variables.insert_mut(*variable, value);
                }
                Some(value)
            }
            Op::Phi(None, _) => run.values[id],
            Op::Load(address, access) => {
                let address = self.operand(run, &state, *address);
                if access.volatile {
                    self.record_hardware(&state, Some(address));
                }
                if access.is_atomic() {
                    // It may synchronise with another thread, whose writes are then seen.
                    self.opaque(&mut state, "an atomic read".into(), &[], true);
                }
                Some(self.load(&state, address, ty, access))
            }
            Op::Store { address, value, access } => {
                let (address, value) =
                    (self.operand(run, &state, *address), self.operand(run, &state, *value));
                self.traits.volatile |= access.volatile;
                self.traits.acts_outside |= access.volatile && !self.is_local(address);
                self.store(&mut state, address, value, access, None);
                Some(value.with(stored_bits(&mut self.domain.terms, value.term, access.bits)))
            }
            Op::CopyBytes { to, from, size, ctype, volatile } => {
                let (to, from) = (self.operand(run, &state, *to), self.operand(run, &state, *from));
                let size = self.size(*size);
                if *volatile {
                    self.traits.volatile = true;
                    self.forget(&mut state, to, Some(size), Change::Lost("a volatile copy".into()));
                } else {
                    self.copy(&mut state, to, from, size, Some(ctype.clone()));
                }
                None
            }
            Op::Zero { to, size } => {
                let (to, size) = (self.operand(run, &state, *to), self.size(*size));
                let byte = Value::exact(self.domain.terms.constant(Scalar::unsigned(8), 0));
                self.fill(&mut state, to, byte, size);
                None
            }
            Op::Begin(slot) => {
                let address = self.domain.local_address(Local { frame: run.frame, slot: *slot });
                let reach = Reach::bytes(run.function.slots[*slot].size);
                let location = self.domain.locate(Value::exact(address), reach);
                self.write(&mut state, Region::At(location), Contents::Uninitialised, None);
                None
            }
            Op::Alloca(size) => {
                let args = vec![self.operand(run, &state, *size)];
                let kind = OriginKind::Allocation { callee: None, args, is_result: true };
                let unknown = Contents::Unknown(Change::Lost("uninitialised stack memory".into()));
                Some(self.allocate(&mut state, kind, unknown))
            }
            Op::VaStart(list) | Op::VaArg(list) => {
                let list = self.operand(run, &state, *list);
                self.traits.irregular = true;
                self.forget(&mut state, list, None, Change::Lost("a `va_list`".into()));
                inst.ty.map(|ty| Value::exact(self.domain.name(ty, OriginKind::VariableArgument)))
            }
            Op::Opaque { why, operands, clobbers } => {
                let operands = self.operands(run, &state, operands);
                if inst.ty.is_none() && *why == ASSEMBLY {
                    self.record_hardware(&state, None);
                }
                self.opaque(&mut state, *why, &operands, *clobbers);
                inst.ty.map(|ty| self.domain.lost(ty, why))
            }
            Op::Mark => None,
            op => Some(self.evaluate(run, &state, op, ty)),
        };
        let value = value.map(|value| self.domain.bounded(value));
        Ok(Some(Point { value, state }))
    }

    /// The instructions that leave the state as it is.
    fn evaluate(&mut self, run: &Activation, state: &State, op: &Op, ty: Scalar) -> Value {
        let mut sources = smallvec::SmallVec::<[Value; 2]>::new();
        let mut term_of = |solver: &mut Self, id: &ValueId| {
            sources.push(solver.operand(run, state, *id));
            sources[sources.len() - 1].term
        };
        let node = match op {
            Op::Const(bits, spelling) => self.constant(run.function.symbol, ty, *bits, *spelling),
            Op::Param(index) => return run.args[*index as usize],
            Op::Copy(source) => return self.operand(run, state, *source),
            Op::Line(_) => {
                self.traits.irregular = true;
                return Value::exact(self.domain.name(ty, OriginKind::Line));
            }
            Op::Uninit => return Value::exact(self.domain.name(ty, OriginKind::Uninitialised)),
            Op::Doubt(cause, source) => {
                let source = self.operand(run, state, *source);
                let doubt = self.domain.assumptions.single(Assumption::Doubt(*cause));
                return self.domain.assuming(source, doubt);
            }
            // S-Ref
            Op::SlotAddress(slot) => {
                return Value::exact(
                    self.domain.local_address(Local { frame: run.frame, slot: *slot }),
                );
            }
            Op::GlobalAddress(global) => {
                return Value::exact(self.domain.address(Object::Global(global.clone())));
            }
            Op::StringAddress(text, width) => Node::Address(Object::String(text.clone(), *width)),
            // S-BinOp
            Op::Binary(op, a, b) => Node::Binary(*op, term_of(self, a), term_of(self, b)),
            Op::Compare(op, a, b) => Node::Compare(*op, term_of(self, a), term_of(self, b)),
            Op::Offset(a, b) => Node::Offset(term_of(self, a), term_of(self, b)),
            Op::Distance(a, b) => Node::Distance(term_of(self, a), term_of(self, b)),
            // S-UnOp
            Op::Unary(op, a) => Node::Unary(*op, term_of(self, a)),
            Op::Intrinsic(intrinsic, args) => Node::Intrinsic(*intrinsic, term_of(self, &args[0])),
            Op::Cast(a) => {
                let source = term_of(self, a);
                if ty.is_int() {
                    self.domain.escape(source);
                }
                Node::Cast(source)
            }
            _ => return self.domain.lost(ty, "an instruction with no rule"),
        };
        let term = self.domain.terms.make(ty, node);
        let value = self.domain.derived(term, &sources);
        if ty == Scalar::Bool { self.domain.refine(&state.facts, value) } else { value }
    }

    /// A constant keeps its name only if that name means it throughout the function being solved.
    pub fn constant(&self, written_in: Symbol, ty: Scalar, bits: u128, spelling: Spelling) -> Node {
        let Spelling::Named(text, own) = spelling else { return Node::Const(bits, spelling) };
        let (root, here) =
            (self.domain.root_function(), &self.domain.frames[self.domain.here.frame].function);
        // The text may be `READ | WRITE`.
        let mut names = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|it| it.starts_with(|c: char| !c.is_ascii_digit()));
        let means_it = names.all(|name| {
            let is_ambiguous =
                root.ambiguous_names.iter().chain(&here.ambiguous_names).any(|it| *it == name);
            let is_hidden = || root.variables.values().any(|variable| variable.name == name);
            let is_known_here = || match self.callees.shares_unit(written_in) {
                true => {
                    matches!(name, "true" | "false" | "nullptr")
                        || self.callees.has_one_meaning(name.into())
                }
                false => {
                    own == self.domain.root_function().target.int()
                        && ty == own
                        && self.callees.constant(text).map(i128::from) == Some(ty.sign_extend(bits))
                }
            };
            !is_ambiguous && (written_in == root.symbol || !is_hidden() && is_known_here())
        });
        Node::Const(bits, if means_it { spelling } else { Spelling::Plain })
    }

    fn is_local(&mut self, address: Value) -> bool {
        let roots = self.domain.roots(address.term);
        let is_local = |root: &Root| matches!(*root, Root::Of(object) if matches!(self.domain.terms.node(object), Node::Address(Object::Local(_))));
        !roots.is_empty() && roots.iter().all(is_local)
    }

    /// Notes a volatile read of `address`, or else an `asm`: the outside may see either.
    fn record_hardware(&mut self, state: &State, address: Option<Value>) {
        if !address.is_some_and(|address| self.is_local(address)) {
            self.traits.acts_outside = true;
            let (at, repeated) = (self.domain.here, self.is_repeating());
            self.events.push(Event::Hardware { at, address, path: state.path, repeated });
        }
    }

    fn operands(&mut self, run: &Activation, state: &State, ids: &[ValueId]) -> Vec<Value> {
        ids.iter().map(|&id| self.operand(run, state, id)).collect()
    }

    pub fn size(&mut self, bytes: u64) -> Value {
        let ty = Scalar::unsigned(self.domain.pointer_type.bits());
        Value::exact(self.domain.terms.constant(ty, u128::from(bytes) & ty.mask()))
    }

    /// S-Load.
    pub fn load(&mut self, state: &State, address: Value, ty: Scalar, access: &Access) -> Value {
        if access.volatile {
            self.traits.volatile = true;
            return Value::exact(
                self.domain.name(ty, OriginKind::VolatileRead { address: address.term }),
            );
        }
        if let Some(value) = self.unwritten_static(address, ty, access) {
            return value;
        }
        self.prepare_read(address);
        let value = self.domain.load_given(&state.facts, state.memory, address, ty, access);
        self.domain.check_read(address.term, value);
        if matches!(self.domain.terms.node(value.term), Node::Mem { .. }) {
            self.events.push(Event::Read(value.term));
        }
        self.check_unrolled(value);
        value
    }

    fn unwritten_static(&mut self, address: Value, ty: Scalar, access: &Access) -> Option<Value> {
        let global = self.domain.global_at(address.term).filter(|_| self.options.trusts_statics)?;
        let symbol = global.symbol;
        let is_candidate = !global.constant
            && global.ctype.scalar() == Some(ty)
            && matches!(symbol.linkage, Linkage::Internal(_));
        if !is_candidate || !self.callees.is_never_written(symbol) {
            return None;
        }
        self.domain.memory.images.entry(symbol).or_insert_with(|| self.callees.image(symbol));
        let cell = self.domain.locate(address, Reach::of(ty, access));
        let term = self.domain.initial_value(&cell, ty, access.bits)?;
        self.traits.trusts_statics = true;
        Some(address.with(term))
    }

    /// Notes what a read through `address` depends on, and fetches contents that are known.
    pub fn prepare_read(&mut self, address: Value) {
        let starts_program = self.options.whole_program
            && self.domain.root_function().symbol.name == "main"
            && !self.callees.has_constructors();
        for root in self.domain.roots(address.term) {
            let Root::Of(object) = root else {
                self.traits.reads_memory = true;
                continue;
            };
            let is_local =
                matches!(self.domain.terms.node(object), Node::Address(Object::Local(_)));
            self.traits.reads_memory |= !is_local && !self.domain.is_read_only(object);
            if let Some(global) = self.domain.global_at(object).filter(|global| {
                (global.constant || starts_program) && global.linking.target.is_none()
            }) {
                let symbol = global.symbol;
                self.domain
                    .memory
                    .images
                    .entry(symbol)
                    .or_insert_with(|| self.callees.image(symbol));
            }
        }
    }

    /// S-Store. A store to one certain cell replaces it; one to `c ? &x : &y` is one to each.
    pub fn store(
        &mut self,
        state: &mut State,
        address: Value,
        value: Value,
        access: &Access,
        guard: Option<Value>,
    ) {
        if let Some((condition, then, otherwise)) = self.domain.cases(address) {
            for (condition, address) in [(condition, then), (self.domain.not(condition), otherwise)]
            {
                let guard = guard.map_or(condition, |guard| self.domain.and(guard, condition));
                self.store(state, address, value, access, Some(guard));
            }
            return;
        }
        self.domain.keep(address, value.term);
        let reach = Reach::of(self.domain.terms.ty(value.term), access);
        let location = self.target(address, reach).typed(self.domain.typing(access));
        self.write(state, Region::At(location), Contents::Scalar(value, access.clone()), guard);
    }

    pub fn copy(
        &mut self,
        state: &mut State,
        to: Value,
        from: Value,
        size: Value,
        ctype: Option<Type>,
    ) {
        self.prepare_read(from);
        self.domain.release(from.term);
        let location = self.sized_target(to, Some(size));
        self.write(state, Region::At(location), Contents::Copy { from, size, ctype }, None);
    }

    pub fn fill(&mut self, state: &mut State, to: Value, byte: Value, size: Value) {
        let location = self.sized_target(to, Some(size));
        self.write(state, Region::At(location), Contents::Fill { byte, size }, None);
    }

    /// Makes `size` bytes at `address` unknown, or else all of its object.
    pub fn forget(&mut self, state: &mut State, address: Value, size: Option<Value>, why: Change) {
        let location = self.sized_target(address, size);
        self.write(state, Region::At(location), Contents::Unknown(why), None);
    }

    pub fn sized_target(&mut self, address: Value, size: Option<Value>) -> Location {
        let known = size
            .filter(|size| size.is_exact())
            .and_then(|size| self.domain.terms.as_const(size.term));
        let reach = match known.and_then(|bytes| u64::try_from(bytes).ok()) {
            Some(bytes) => Reach::bytes(bytes),
            None if size.is_some() => Reach::Onward,
            None => Reach::Anywhere,
        };
        self.target(address, reach)
    }

    pub fn target(&mut self, address: Value, reach: Reach) -> Location {
        let address = self.domain.dereferenced(address);
        self.domain.locate(address, reach)
    }

    pub fn allocate(&mut self, state: &mut State, kind: OriginKind, contents: Contents) -> Value {
        self.traits.allocates = true;
        let pointer = Value::exact(self.domain.name(self.domain.pointer_type, kind));
        let reach = if matches!(contents, Contents::Fill { .. }) {
            Reach::WHOLE_ALLOCATION
        } else {
            Reach::Anywhere
        };
        let location = self.domain.locate(pointer, reach);
        self.write(state, Region::At(location), contents, None);
        pointer
    }

    fn opaque(&mut self, state: &mut State, why: Name, operands: &[Value], clobbers: bool) {
        self.traits.irregular = true;
        operands.iter().for_each(|operand| self.domain.escape(operand.term));
        if clobbers {
            self.write(state, Region::Reachable, Contents::Unknown(Change::Lost(why)), None);
        }
    }

    pub fn write(
        &mut self,
        state: &mut State,
        region: Region,
        contents: Contents,
        guard: Option<Value>,
    ) {
        if guard.is_some_and(|guard| self.domain.is_certainly(guard, false)) {
            return;
        }
        let guard = guard.filter(|&guard| !self.domain.is_certainly(guard, true));
        let write = Box::new(Write { region, contents, guard, path: state.path });
        state.memory = self.domain.push_version(Step::Write { before: state.memory, write });
        self.events.push(Event::Write { version: state.memory, repeated: self.is_repeating() });
    }
}
