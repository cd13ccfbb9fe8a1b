//! Calls that were not inlined. By default one is an event that may read and change all the shared
//! memory; the library's models say where it is less.

use super::algebra::Head;
use super::execute::Executor;
use super::flatten::Var;
use super::memory::Cell;
use crate::lattice::{Node, TermId};
use crate::libc::format::{self, Piece};
use crate::libc::{Contents, Format, Model, Returns, Write};
use crate::ssa::{Global, Op, Typing, ValueId};
use crate::types::{BinOp, CmpOp, Linkage, Scalar, Type, UnOp};

/// How many gates deep a choice of literals may be, to be printed as a choice of outputs.
const MAX_CHOICES: u32 = 6;
/// The most bytes of a local array that are read as text.
const MAX_TEXT: u64 = 256;

/// What a call of `memcpy`, `memmove` or `memset` writes.
pub fn block_move(model: Option<&Model>, arity: usize) -> Option<Contents> {
    match model.filter(|model| arity == 3 && model.returns == Returns::Arg(0))?.writes[..] {
        [Write { arg: 0, size: Some(2), with }] if with != Contents::Unknown => Some(with),
        _ => None,
    }
}

impl Executor<'_, '_> {
    /// `operands` are the callee and then the arguments.
    pub fn call(&mut self, var: Var, operands: &[TermId]) -> TermId {
        let (graph, inst) = (self.graph, self.graph.flat.inst(var));
        let ty = inst.ty.unwrap_or(Scalar::INT);
        let (Some(callee), Op::Call { args, .. }) = (graph.flat.callee(var), &inst.op) else {
            return self.event(Head::Call, operands, ty);
        };
        let versions = self.algebra.premises.versions;
        let model = versions.model(graph.side, callee);
        let model = model.as_deref();
        // What is known of a function by its name holds only for the library's.
        let name =
            if versions.is_standard(graph.side, callee) { callee.symbol.name.as_str() } else { "" };
        if let Some(model) = model.filter(|model| model.pure && model.sets_errno)
            && (name.is_empty() || model.reads_memory() || graph.flat.names_errno())
        {
            self.may_set_errno(operands, model);
        }
        if let Some(contents) = block_move(model, args.len()).filter(|_| !name.is_empty()) {
            return self.move_block(var, args, contents, name.ends_with("memcpy"));
        }
        if let (Some(_), &[_, x]) = (model, operands)
            && let Some(result) = self.algebra.math(name, ty, x)
        {
            return result;
        }
        let has_body =
            self.algebra.premises.versions.definition(graph.side, callee.symbol).is_some();
        let attributes = callee.attributes;
        match model {
            Some(model) if model.returns == Returns::ErrnoAddress => self.algebra.errno_address(),
            Some(_) if ["abs", "labs", "llabs"].contains(&name) && operands.len() == 2 => {
                self.absolute(operands[1])
            }
            Some(_) if name == "free" && operands.len() == 2 => self.free(operands),
            Some(_) if name == "malloc" && operands.len() == 2 => {
                self.event(Head::Allocate, &operands[1..], ty)
            }
            Some(_)
                if name == "calloc"
                    && let Some(block) = self.calloc(&operands[1..], ty) =>
            {
                block
            }
            None if let Some(result) = self.recursive_call(callee, operands, ty) => result,
            Some(model) if model.pure => {
                self.pure_call(operands, model.reads_memory(), !model.reads.is_empty(), ty)
            }
            Some(model) if self.only_does_io(var, args, model, &operands[1..]) => {
                self.input_or_output(var, name, model, operands, ty)
            }
            None if !has_body && (attributes.pure || attributes.constant) => {
                self.pure_call(operands, !attributes.constant, true, ty)
            }
            _ => self.event(Head::Call, operands, ty),
        }
    }

    fn move_block(
        &mut self,
        call: Var,
        args: &[ValueId],
        contents: Contents,
        needs_separate: bool,
    ) -> TermId {
        let [to, source, size] =
            [0, 1, 2].map(|at| self.values[self.graph.flat.operand(call, args[at])]);
        let size = self.algebra.terms.cast(self.algebra.offset_type(), size);
        let (home, source_home) = (self.home(call, args[0]), self.home(call, args[1]));
        self.check_block(call, args[0], size, true);
        if matches!(contents, Contents::Byte(_)) {
            let byte = self.algebra.terms.cast(Scalar::unsigned(8), source);
            self.write_block(home, to, size, &[byte]);
            return to;
        }
        let [a, b] = [to, source].map(|pointer| self.algebra.terms.split_pointer(pointer).0);
        if needs_separate && home == source_home && !self.algebra.are_distinct(a, b) {
            let separate = self.algebra.apply(Head::Separate, Scalar::Bool, &[to, source, size]);
            self.check(separate, separate);
        }
        self.check_block(call, args[1], size, false);
        self.write_block(home, to, size, &[self.values[source_home], source]);
        to
    }

    fn check_block(&mut self, call: Var, pointer: ValueId, size: TermId, for_writing: bool) {
        let pointer = self.graph.flat.operand(call, pointer);
        let pointee = self.graph.flat.inst(pointer).ctype.as_ref().and_then(Type::pointee);
        let length = self.algebra.terms.as_const(size).filter(|&length| length > 0);
        let whole = pointee
            .and_then(Type::record)
            .filter(|it| length.is_some() && it.size().map(u128::from) == length);
        let address = self.values[pointer];
        self.check_access(
            address,
            size,
            for_writing,
            whole.map(|record| (address, record.fingerprint())),
        );
    }

    /// A pure call sets `errno` or leaves it, as its arguments decide.
    fn may_set_errno(&mut self, operands: &[TermId], model: &Model) {
        let (algebra, memory) = (&mut *self.algebra, &mut self.values[self.graph.slots.memory]);
        let read = model.reads_memory().then(|| algebra.before_errno(*memory));
        let args: Vec<_> = operands.iter().copied().chain(read).collect();
        let cell = Cell {
            address: algebra.errno_address(),
            size: Scalar::INT.bytes(),
            class: Typing::ANY,
        };
        let (code, old) =
            (algebra.apply(Head::Errno, cell.ty(), &args), algebra.load(*memory, cell));
        let fails = algebra.compare_with(CmpOp::Ne, code, 0);
        let errno = algebra.terms.gate(fails, code, old);
        *memory = algebra.store(*memory, cell, errno);
    }

    /// It is `malloc` and `memset`, where the size cannot overflow.
    fn calloc(&mut self, args: &[TermId], ty: Scalar) -> Option<TermId> {
        let (&[count, each], terms) = (args, &mut self.algebra.terms) else { return None };
        let fits = match [count, each].map(|it| terms.as_const(it)) {
            [Some(1), _] | [_, Some(1)] => true,
            [Some(a), Some(b)] => a.checked_mul(b)? <= terms.ty(each).mask(),
            _ => false,
        };
        let size = (fits && terms.ty(count) == terms.ty(each))
            .then(|| terms.binary(BinOp::Mul, count, each))?;
        let (block, memory) = (self.event(Head::Allocate, &[size], ty), self.graph.slots.memory);
        let (before, zero) =
            (self.values[memory], self.algebra.terms.constant(Scalar::unsigned(8), 0));
        let size = self.algebra.terms.cast(self.algebra.offset_type(), size);
        self.write_block(memory, block, size, &[zero]);
        let is_given = self.algebra.compare_with(CmpOp::Ne, block, 0);
        self.values[memory] = self.algebra.terms.gate(is_given, self.values[memory], before);
        Some(block)
    }

    fn recursive_call(
        &mut self,
        callee: &Global,
        operands: &[TermId],
        ty: Scalar,
    ) -> Option<TermId> {
        let own = &self.graph.flat.frames[0];
        let is_own = callee.symbol == own.function.symbol && !callee.shared_address;
        (is_own && self.graph.flat.opens_calls).then_some(())?;
        // The first frame may be a rewrite, with other parameters.
        let definition =
            self.algebra.premises.versions.definition(self.graph.side, callee.symbol)?;
        self.guarded_call(definition.function.as_ref().ok()?, operands, ty)
    }

    /// `free(NULL)` does nothing.
    fn free(&mut self, operands: &[TermId]) -> TermId {
        let (states, alive) = ([self.graph.slots.world, self.graph.slots.memory], self.alive);
        let before = states.map(|state| self.values[state]);
        let result = self.event(Head::Call, operands, Scalar::INT);
        let acts = self.algebra.compare_with(CmpOp::Ne, operands[1], 0);
        for (state, before) in states.into_iter().zip(before) {
            self.values[state] = self.algebra.terms.gate(acts, self.values[state], before);
        }
        self.alive = alive;
        result
    }

    fn absolute(&mut self, value: TermId) -> TermId {
        let is_negative = self.algebra.compare_with(CmpOp::Lt, value, 0);
        let negated = self.algebra.terms.unary(UnOp::Neg, value);
        self.algebra.terms.gate(is_negative, negated, value)
    }

    fn pure_call(
        &mut self,
        operands: &[TermId],
        reads: bool,
        may_trap: bool,
        ty: Scalar,
    ) -> TermId {
        let memory = reads.then(|| self.algebra.before_errno(self.values[self.graph.slots.memory]));
        let args: Vec<_> = operands.iter().copied().chain(memory).collect();
        let result = self.algebra.apply(Head::Pure, ty, &args);
        if may_trap {
            let defined = self.algebra.apply(Head::Defined, Scalar::Bool, operands);
            self.check(defined, defined);
        }
        result
    }

    fn is_stream(&self, call: Var, arg: ValueId) -> bool {
        let flat = &self.graph.flat;
        let forms = [flat.written_operand(call, arg), flat.operand(call, arg)];
        let mut pointees =
            forms.into_iter().filter_map(|var| flat.inst(var).ctype.as_ref()?.pointee());
        pointees.any(|pointee: &Type| pointee.typedef_name().is_some_and(|name| name == "FILE"))
    }

    /// Whether a call leaves the program's own memory as it is, and comes back.
    fn only_does_io(
        &mut self,
        call: Var,
        args: &[ValueId],
        model: &Model,
        values: &[TermId],
    ) -> bool {
        let to_stream = |write: &Write| {
            args.get(usize::from(write.arg)).is_some_and(|&arg| self.is_stream(call, arg))
        };
        let is_quiet = model.io
            && !model.writes_anything
            && !model.never_returns
            && model.writes.iter().all(to_stream);
        is_quiet
            && match model.format {
                None => true,
                Some(Format::Scan(_)) => false,
                Some(Format::Print(at)) => values
                    .get(usize::from(at))
                    .is_some_and(|&format| self.never_stores(format, MAX_CHOICES)),
            }
    }

    fn never_stores(&mut self, format: TermId, depth: u32) -> bool {
        if let (&Node::Gate(_, a, b), 1..) = (self.algebra.terms.node(format), depth) {
            return self.never_stores(a, depth - 1) && self.never_stores(b, depth - 1);
        }
        self.algebra.literal_at(format).is_some_and(|text| format::is_plain(&text))
    }

    fn input_or_output(
        &mut self,
        call: Var,
        name: &str,
        model: &Model,
        operands: &[TermId],
        ty: Scalar,
    ) -> TermId {
        let slots = &self.graph.slots;
        let before = self.values[slots.world];
        let is_printed = !self.graph.is_used(call) && self.print(name, &operands[1..]).is_some();
        if !is_printed {
            self.values[slots.world] = before;
            let reads = model.format.is_some() || !model.reads.is_empty();
            let memory = reads.then_some(self.values[slots.memory]);
            self.advance_world(
                Head::Call,
                &operands.iter().copied().chain(memory).collect::<Vec<_>>(),
            );
        }
        let world = self.values[slots.world];
        let cell = Cell {
            address: self.algebra.errno_address(),
            size: Scalar::INT.bytes(),
            class: Typing::ANY,
        };
        let errno = self.algebra.apply(Head::Errno, cell.ty(), &[world]);
        self.values[slots.memory] = self.algebra.store(self.values[slots.memory], cell, errno);
        self.algebra.apply(Head::Result, ty, &[world])
    }

    /// Writes to standard output piece by piece, so that how it is split into calls does not count.
    fn print(&mut self, name: &str, args: &[TermId]) -> Option<()> {
        match (name, args) {
            ("putchar", &[byte]) => self.put(byte),
            ("puts", &[text]) => {
                self.print_format(b"%s\n", &[text])?;
            }
            ("printf", &[format, ref rest @ ..]) => {
                self.for_each_literal(format, MAX_CHOICES, &mut |this, format| {
                    let format = this.algebra.literal_at(format)?;
                    this.print_format(&format, rest)
                })?
            }
            ("fputc" | "putc", &[byte, stream]) if self.is_stdout(stream) => self.put(byte),
            ("fputs", &[text, stream]) if self.is_stdout(stream) => {
                self.print_format(b"%s", &[text])?
            }
            ("fprintf", &[stream, ref rest @ ..]) if self.is_stdout(stream) => {
                self.print("printf", rest)?
            }
            _ => return None,
        }
        Some(())
    }

    /// Whether `stream` is what the variable `stdout` holds now.
    fn is_stdout(&mut self, stream: TermId) -> bool {
        let algebra = &mut *self.algebra;
        let Node::Cast(bits) = *algebra.terms.node(stream) else { return false };
        let Some((Head::Load, _, args)) = algebra.application(bits).as_deref().cloned() else {
            return false;
        };
        let is_named = algebra.global_at(args[1]).is_some_and(|(_, global)| {
            global.symbol.name == "stdout" && global.symbol.linkage == Linkage::External
        });
        let cell = Cell { address: args[1], size: algebra.pointer.bytes(), class: Typing::ANY };
        is_named && algebra.load(self.values[self.graph.slots.memory], cell) == bits
    }

    /// The string at `pointer`, if it is a literal or lies in a local array and is constant.
    fn text_at(&mut self, pointer: TermId) -> Option<Vec<u8>> {
        let algebra = &mut *self.algebra;
        if !algebra.is_slot(pointer) {
            return algebra.literal_at(pointer);
        }
        let mut text = Vec::new();
        for at in 0..algebra.extent(pointer)?.min(MAX_TEXT) {
            let cell = Cell { address: algebra.advance(pointer, at), size: 1, class: Typing::ANY };
            let byte = algebra.load(self.values[self.graph.slots.memory], cell);
            match algebra.terms.as_const(byte)? {
                0 => return Some(text),
                byte => text.push(byte as u8),
            }
        }
        None
    }

    /// Prints for each arm of a choice, and makes the world a choice of what that leaves.
    fn for_each_literal(
        &mut self,
        text: TermId,
        depth: u32,
        print: &mut dyn FnMut(&mut Self, TermId) -> Option<()>,
    ) -> Option<()> {
        let (&Node::Gate(test, then, otherwise), 1..) = (self.algebra.terms.node(text), depth)
        else {
            return print(self, text);
        };
        let world = self.graph.slots.world;
        let before = self.values[world];
        self.for_each_literal(then, depth - 1, print)?;
        let if_true = std::mem::replace(&mut self.values[world], before);
        self.for_each_literal(otherwise, depth - 1, print)?;
        self.values[world] = self.algebra.terms.gate(test, if_true, self.values[world]);
        Some(())
    }

    fn print_format(&mut self, format: &[u8], args: &[TermId]) -> Option<()> {
        let mut args = args.iter().copied();
        format::is_plain(format).then_some(())?;
        for piece in format::pieces(format) {
            match piece {
                Piece::Byte(byte) => self.put_all(&[byte]),
                Piece::Conversion(it) if it.text == b"%c" => self.put(args.next()?),
                Piece::Conversion(it) if it.text == b"%s" => {
                    self.for_each_literal(args.next()?, MAX_CHOICES, &mut |this, text| {
                        match this.text_at(text) {
                            Some(bytes) => this.put_all(&bytes),
                            None => this.convert(b"%s", vec![text]),
                        }
                        Some(())
                    })?
                }
                Piece::Conversion(it) if it.text == b"%i" => {
                    self.convert(b"%d", vec![args.next()?])
                }
                Piece::Conversion(it) => {
                    let taken = (0..it.argument_count()).map(|_| args.next());
                    self.convert(it.text, taken.collect::<Option<_>>()?);
                }
            }
        }
        Some(())
    }

    fn convert(&mut self, spec: &[u8], mut args: Vec<TermId>) {
        args.push(self.algebra.string_address(&spec.into()));
        if matches!(spec.last(), Some(b's' | b'S')) {
            args.push(self.values[self.graph.slots.memory]);
        }
        self.advance_world(Head::Format, &args);
    }

    fn put(&mut self, value: TermId) {
        let byte = self.algebra.with_constant(BinOp::And, value, 0xff);
        self.advance_world(Head::Put, &[byte]);
    }

    fn put_all(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            let byte = self.algebra.terms.constant(Scalar::INT, byte.into());
            self.put(byte);
        }
    }
}
