//! Calls whose arguments are all known are run, within a budget of steps.

use std::sync::Arc;

use super::Value;
use super::calls::CallSite;
use super::worklist::Solver;
use crate::lattice::{Node, Object};
use crate::ssa::interpret::{Datum, Inputs, Limits, Machine, Unfixed};
use crate::ssa::{Function, Global, Image, Program};
use crate::types::{CmpOp, Symbol, arith};

/// The steps of one run, and of all those for one function.
const CALL_STEPS: u64 = 20_000;
const FUNCTION_STEPS: u64 = 100_000;

/// The library functions whose results are the same in every library and locale.
const PORTABLE: &str = "memcpy memmove memset memchr strlen strnlen strcpy strncpy strcat strncat \
    strchr strrchr strstr strpbrk strspn strcspn abs labs llabs fabs fabsf copysign copysignf \
    floor floorf ceil ceilf trunc truncf round roundf sqrt sqrtf fmod fmodf ldexp ldexpf";
/// Of these, the standard fixes only whether the result is zero, and its sign.
const COMPARISONS: [&str; 3] = ["strcmp", "strncmp", "memcmp"];
/// These are fixed only for a number that fits.
const CONVERSIONS: [&str; 3] = ["atoi", "atol", "atoll"];

impl Solver<'_> {
    /// The result of the call, if it depends on nothing but its constant arguments.
    pub fn run_call(&mut self, site: CallSite, callee: &Arc<Global>) -> Option<Value> {
        let ty = site.ty.filter(|ty| !ty.is_pointer())?;
        let is_known = |arg: &Value| match self.domain.terms.node(arg.term) {
            Node::Const(bits, _) => *bits == 0 || !self.domain.terms.ty(arg.term).is_pointer(),
            node => matches!(node, Node::Address(Object::String(..))),
        };
        if !site.args.iter().all(is_known)
            || self.run_steps >= FUNCTION_STEPS
            || !self.options.simplify
        {
            return None;
        }
        let (program, inputs) =
            (Trusted(self), Inputs::new(self.domain.root_function().target, Unfixed));
        let limits = Limits { steps: CALL_STEPS, memory: 1 << 20, call_depth: 200 };
        let mut machine = Machine::new(&program, &inputs, limits);
        let result = self.result_of(&mut machine, site, callee);
        let is_decided = machine.trace.is_empty() && machine.is_reproducible(&inputs);
        let steps = machine.steps();
        self.run_steps += steps + 100;
        // Which NaN an operation gives is not fixed.
        let bits =
            result.filter(|&bits| is_decided && arith::compare(CmpOp::Eq, ty, bits, bits))?;
        let term = self.domain.terms.constant(ty, bits);
        Some(self.domain.derived(term, site.args))
    }

    fn result_of(&self, machine: &mut Machine, site: CallSite, callee: &Arc<Global>) -> Datum {
        let (terms, name) = (&self.domain.terms, callee.symbol.name.as_str());
        let text = |arg: &Value| match terms.node(arg.term) {
            Node::Address(Object::String(text, _)) => Some(text),
            _ => None,
        };
        let args = site.args.iter().map(|arg| match text(arg) {
            Some(text) => machine.memory.string_address(text).ok().map(u128::from),
            None => terms.as_const(arg.term),
        });
        let args: Vec<_> = args.collect();
        if self.model_of(callee).is_none() {
            let body = Trusted(self).function(callee.symbol).filter(|_| !callee.shared_address)?;
            let params: Vec<_> = body.params.iter().map(|param| param.ty).collect();
            let returns = body.returns.as_ref().and_then(|it| it.scalar());
            let fits =
                site.args.len() == params.len() && self.fits(site, &params) && returns == site.ty;
            return fits.then(|| machine.run(&body, &args, &mut Unfixed).ok()?)?;
        }
        let is_small_number = |text: &Arc<[u8]>| text.len() <= 10;
        let is_fixed = is_portable(name)
            || COMPARISONS.contains(&name)
            || CONVERSIONS.contains(&name)
                && site.args.first().and_then(text).is_some_and(is_small_number)
                && site.ty?.bits() >= 32;
        let typed: Vec<_> = site.args.iter().map(|arg| terms.ty(arg.term)).zip(args).collect();
        let is_librarys = is_fixed && !self.options.models.contains_key(&callee.symbol.name);
        let result = is_librarys.then(|| machine.run_library(name, &typed, site.ty))??;
        Some(result).filter(|&bits| bits == 0 || !COMPARISONS.contains(&name))
    }
}

fn is_portable(name: &str) -> bool {
    PORTABLE.split(' ').any(|portable| portable == name)
}

/// The program, without the functions that the solver may not look into.
struct Trusted<'s, 'a>(&'s Solver<'a>);

impl Program for Trusted<'_, '_> {
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>> {
        let options = self.0.options;
        let is_hidden =
            options.opaque.contains(&symbol.name) || options.models.contains_key(&symbol.name);
        (options.summaries && !is_hidden).then(|| self.0.callees.function(symbol))?
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.0.callees.image(symbol)
    }

    fn is_modelled_by_user(&self, symbol: Symbol) -> bool {
        let (name, options) = (symbol.name, self.0.options);
        !is_portable(&name) || options.opaque.contains(&name) || options.models.contains_key(&name)
    }
}
