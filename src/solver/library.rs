//! Calls to functions that have a model instead of a body.

use std::sync::Arc;

use super::calls::CallSite;
use super::memory::{Contents, Region, Root};
use super::solution::Conduct;
use super::worklist::Solver;
use super::{Change, OriginKind, Point, State, Value};
use crate::lattice::{Node, Object, Range, TermId};
use crate::libc::{self, Format, Model, Returns};
use crate::ssa::Global;
use crate::types::{BinOp, CmpOp, Scalar};

impl<'a> Solver<'a> {
    /// The user's model, or the library's if the program does not define the name itself.
    pub fn model_of(&self, global: &Global) -> Option<&'a Model> {
        let (symbol, users) = (global.symbol, &self.options.models);
        libc::model_of(global, users).filter(|model| {
            // The paper's calls are all alike, but `errno` is a variable to the programmer.
            let is_wanted =
                !self.options.assume_quiet_calls || model.returns == Returns::ErrnoAddress;
            let is_opaque =
                self.options.opaque.contains(&symbol.name) || global.attributes.returns_twice;
            users.contains_key(&symbol.name)
                || is_wanted && !is_opaque && !self.callees.is_defined(symbol)
        })
    }

    pub fn library_call(
        &mut self,
        site: CallSite,
        global: &Arc<Global>,
        model: &Model,
        mut state: State,
    ) -> Option<Point> {
        let change = Change::Call(site.callee.term);
        let pure = site.ty.filter(|_| model.pure && model.returns != Returns::ErrnoAddress);
        let reads_memory = model.reads_memory();
        self.traits.reads_memory |= model.reads_anything || model.format.is_some();
        for &read in model.reads.iter().filter(|_| !model.pure) {
            if let Some(pointer) = self.pointer_arg(site.args, read) {
                self.prepare_read(pointer);
            }
        }
        let pure = pure.map(|ty| self.pure_call(global, site.args, ty, reads_memory, &state));
        self.traits.irregular |=
            !model.pure && !matches!(model.returns, Returns::Arg(_) | Returns::ErrnoAddress);

        for (index, arg) in site.args.iter().enumerate() {
            if model.writes_anything || model.keeps.iter().any(|&kept| usize::from(kept) == index) {
                self.domain.escape(arg.term);
            }
        }
        let moved = self.reallocated_size(site, global);
        for write in model.writes.iter().filter(|_| moved.is_none()) {
            self.library_write(site, write, &mut state);
        }
        for &arg in self.written_by_format(site, model) {
            if self.domain.terms.ty(arg.term).is_pointer() {
                self.forget(&mut state, arg, None, change.clone());
            }
        }
        if model.writes_anything {
            self.write(&mut state, Region::Reachable, Contents::Unknown(change.clone()), None);
        } else if model.sets_errno {
            let (errno, size) = (Value::exact(self.domain.address(Object::Errno)), self.size(4));
            self.forget(&mut state, errno, Some(size), change);
        }

        let value =
            pure.or_else(|| site.ty.map(|ty| self.library_result(site, model, ty, &mut state)));
        if let Some((block, size)) = value.zip(moved) {
            let succeeds = block.with(self.domain.terms.cast(Scalar::Bool, block.term));
            let (location, from) = (self.sized_target(block, Some(size)), site.args[0]);
            self.write(
                &mut state,
                Region::At(location),
                Contents::Copy { from, size, ctype: None },
                Some(succeeds),
            );
        }
        if let (Some(value), Returns::Range(min, max)) = (value, model.returns) {
            self.bound_result(&mut state, value, min.into(), max.into());
        }
        let only_computes = model.pure
            || model.returns == Returns::ErrnoAddress
            || matches!(model.returns, Returns::Arg(_));
        let never_returns = model.never_returns || global.attributes.noreturn;
        if model.io || model.writes_anything || never_returns || !only_computes {
            let conduct =
                Conduct { io: model.io, writes_anything: model.writes_anything, never_returns };
            self.record_call(site, value, &state, conduct);
        }
        self.outcome(value, state, never_returns)
    }

    /// For a `realloc` of a block whose size is known, the bytes that it keeps.
    fn reallocated_size(&mut self, site: CallSite, callee: &Global) -> Option<Value> {
        let is_realloc = self.library_name(site.callee.term) == Some("realloc")
            && !self.options.models.contains_key(&callee.symbol.name);
        let &[block, size] = site.args else { return None };
        let (maker, args) =
            match self.domain.origin_of(block.term).filter(|_| is_realloc && block.is_exact())? {
                OriginKind::Allocation { callee: Some(maker), args, is_result: true }
                | OriginKind::Call { callee: maker, args } => (*maker, args.clone()),
                _ => return None,
            };
        let old = match (self.library_name(maker)?, &args[..]) {
            ("malloc", &[bytes]) | ("realloc", &[_, bytes]) => bytes.term,
            ("calloc", &[count, each]) => {
                self.domain.terms.binary(BinOp::Mul, count.term, each.term)
            }
            _ => return None,
        };
        let terms = &mut self.domain.terms;
        let grows = (terms.ty(old) == terms.ty(size.term))
            .then(|| terms.compare(CmpOp::Lt, old, size.term))?;
        let kept = terms.gate(grows, old, size.term);
        Some(self.domain.derived(kept, &[&args[..], &[size]].concat()))
    }

    fn library_name(&self, callee: TermId) -> Option<&'static str> {
        let callee = self.domain.global_at(callee).filter(|it| it.attributes.library)?;
        self.model_of(callee).map(|_| callee.symbol.name.as_str())
    }

    /// The model of a call that is harmless on a file, though not on a stream in the program's memory.
    pub fn model_on_file(&self, site: CallSite, callee: &Global) -> Option<&'static Model> {
        let stream = site.args.first().filter(|it| it.is_exact())?.term;
        let is_file = match (self.domain.terms.node(stream), self.domain.origin_of(stream)) {
            (&Node::Mem { address, .. }, _) => self
                .domain
                .global_at(address)
                .is_some_and(|it| ["stdin", "stdout", "stderr"].contains(&it.symbol.name.as_str())),
            (_, Some(&OriginKind::Call { callee, .. })) => {
                matches!(
                    self.library_name(callee),
                    Some("fopen" | "fopen64" | "fdopen" | "tmpfile")
                )
            }
            _ => false,
        };
        let is_librarys =
            !self.options.assume_quiet_calls && !self.options.opaque.contains(&callee.symbol.name);
        libc::model_on_file(callee)
            .filter(|_| is_file && is_librarys && !self.callees.is_defined(callee.symbol))
    }

    /// Learns that a call's result lies in a range, if its type can hold that range.
    pub fn bound_result(&mut self, state: &mut State, result: Value, min: i128, max: i128) {
        let terms = &mut self.domain.terms;
        let Some(any) = Range::full(terms.ty(result.term))
            .filter(|_| result.is_exact() && self.options.simplify)
        else {
            return;
        };
        if any.min <= min && min <= any.max {
            state.facts = terms.assume_range(&state.facts, result.term, min, max.min(any.max));
        }
    }

    fn pointer_arg(&self, args: &[Value], index: u8) -> Option<Value> {
        let terms = &self.domain.terms;
        args.get(usize::from(index)).copied().filter(|arg| terms.ty(arg.term).is_pointer())
    }

    fn library_write(&mut self, site: CallSite, write: &libc::Write, state: &mut State) {
        let Some(to) = self
            .pointer_arg(site.args, write.arg)
            .filter(|&to| !self.domain.is_certainly(to, false))
        else {
            return;
        };
        let int_arg = |index: u8| {
            site.args
                .get(usize::from(index))
                .copied()
                .filter(|arg| self.domain.terms.ty(arg.term).is_int())
        };
        let mut size = write.size.and_then(int_arg);
        let (from, byte) = match write.with {
            libc::Contents::CopyOf(from) => (self.pointer_arg(site.args, from), None),
            libc::Contents::Byte(byte) => (None, int_arg(byte)),
            libc::Contents::StringOf(from) => (self.pointer_arg(site.args, from), None),
            libc::Contents::Unknown => (None, None),
        };
        if let (libc::Contents::StringOf(_), Some(from)) = (write.with, from) {
            let length = self.strlen(state.memory, from);
            size = length.map(|length| length.with(self.domain.terms.plus(length.term, 1)));
        }
        match (size, from, byte) {
            (Some(size), Some(from), _) => self.copy(state, to, from, size, None),
            (Some(size), _, Some(byte)) => self.fill(state, to, byte, size),
            _ => self.forget(state, to, size, Change::Call(site.callee.term)),
        }
    }

    /// The arguments after a format that the call may write through.
    fn written_by_format<'b>(&self, site: CallSite<'b>, model: &Model) -> &'b [Value] {
        let index = match model.format {
            Some(Format::Print(index))
                if self.may_hold_percent_n(site.args.get(usize::from(index))) =>
            {
                index
            }
            Some(Format::Scan(index)) => index,
            _ => return &[],
        };
        site.args.get(usize::from(index) + 1..).unwrap_or_default()
    }

    fn may_hold_percent_n(&self, format: Option<&Value>) -> bool {
        let format = format
            .filter(|format| format.is_exact())
            .map(|format| self.domain.terms.node(format.term));
        let Some(Node::Address(Object::String(text, 1))) = format else { return true };
        crate::libc::format::conversions(text).any(|conversion| conversion.may_store())
    }

    fn library_result(
        &mut self,
        site: CallSite,
        model: &Model,
        ty: Scalar,
        state: &mut State,
    ) -> Value {
        match model.returns {
            Returns::Arg(index) => {
                if let Some(&arg) = site
                    .args
                    .get(usize::from(index))
                    .filter(|arg| self.domain.terms.ty(arg.term) == ty)
                {
                    return arg;
                }
            }
            Returns::ErrnoAddress if ty.is_pointer() => {
                return Value::exact(self.domain.address(Object::Errno));
            }
            Returns::Allocation { zeroed } if ty.is_pointer() => {
                let byte = Value::exact(self.domain.terms.constant(Scalar::unsigned(8), 0));
                let contents = match zeroed {
                    true => Contents::Fill { byte, size: self.size(u64::MAX) },
                    false => Contents::Unknown(Change::Call(site.callee.term)),
                };
                return self.allocated_result(site, state, contents);
            }
            Returns::Unknown if ty.is_pointer() => {
                self.hide_allocations(site, state, self.domain.memory.next_version())
            }
            _ => {}
        }
        let result = self.named_result(site, ty);
        self.trace_result(result.term, Some(model), site.args);
        result
    }

    /// Notes what a call's result may point into. Failing that, it may be any argument's target.
    pub fn trace_result(&mut self, result: TermId, model: Option<&Model>, args: &[Value]) {
        let within = match model.map(|model| model.returns) {
            Some(Returns::Within(index)) => {
                self.pointer_arg(args, index).filter(|arg| arg.is_exact())
            }
            _ => None,
        };
        match within {
            _ if !self.domain.terms.ty(result).is_pointer() && model.is_some() => {}
            Some(arg) => {
                let roots = self.domain.roots(arg.term);
                self.domain.pointers.point(result, roots);
            }
            None if self.domain.terms.ty(result).bits() < self.domain.pointer_type.bits() => {}
            None => {
                args.iter().for_each(|arg| self.domain.escape(arg.term));
                self.domain.pointers.point(result, smallvec::smallvec![Root::Unknown]);
            }
        }
    }
}
