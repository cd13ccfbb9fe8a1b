//! Why the interpreter stops, and what it asks of its client.

use super::build;
use crate::ssa::Global;
use crate::ssa::interpret::{
    Choice, Datum, Event, InputCell, Inputs, Limits, Machine, Memory, OutsideCall, Source, Stop,
    Undefined, World,
};
use crate::types::Scalar;

const LIBRARY: &str =
    "void *malloc(unsigned long), free(void *), abort(void), *fopen(char *, char *);";

fn run(body: &str) -> Result<Datum, Stop> {
    let (build, _folder) = build(&format!(
        "{LIBRARY} int *gone(void) {{ int x = 1, *p = &x; return p; }} int main(void) {{ {body} }}"
    ));
    let inputs = Inputs::none(Default::default());
    let limits = Limits { steps: 100_000, memory: 1 << 20, call_depth: 100 };
    Machine::new(&build, &inputs, limits).run(&build.main().unwrap(), &[], &mut ())
}

#[test]
fn undefined_behaviour_stops_a_run() {
    for (body, reason) in [
        ("int *p = 0; return p[1];", Undefined::NullAccess),
        ("int n = 0; return 1 / n;", Undefined::Division),
        ("int n = 32; return 1 << n;", Undefined::Shift),
        ("double d = 1e10; return d;", Undefined::OutOfRange),
        ("int v[2] = {0}, w[2] = {0}, i = 2; return v[i];", Undefined::OutOfBounds),
        ("int v[2] = {0}; return *(int *)((long)v - 4);", Undefined::OutOfBounds),
        ("int v[2], w[2]; return v - w;", Undefined::PointerArithmetic),
        ("return *gone();", Undefined::WildAccess),
        ("int *p = malloc(4); *p = 1; free(p); return *p;", Undefined::WildAccess),
        ("int *p = malloc(4); free(p); free(p);", Undefined::BadFree),
        ("char *s = \"text\"; *s = 0;", Undefined::ConstantWritten),
        ("int x; if (x + 1) return 1;", Undefined::Uninitialised),
        (
            "for (int i = 0;; i++) { int v[1]; if (i && v[0]) break; v[0] = 1; }",
            Undefined::Uninitialised,
        ),
        (
            "struct { int a : 2, b : 2; } s; s.a = 1; if (s.a && s.b) return 1;",
            Undefined::Uninitialised,
        ),
        ("__builtin_unreachable();", Undefined::Unreachable),
    ] {
        assert_eq!(run(body), Err(reason.into()), "{body}");
    }
}

#[test]
fn an_uninitialised_value_may_be_copied() {
    assert_eq!(
        run("int x, y = x; struct { int a, b; } s, t; s.a = 4; t = s; return t.a;"),
        Ok(Some(4))
    );
    assert_eq!(run("int x; return x;"), Ok(None));
}

#[test]
fn a_run_is_bounded_and_cannot_reach_the_system() {
    assert_eq!(run("for (;;);"), Err(Stop::Budget("steps")));
    assert_eq!(run("for (;;) malloc(1000);"), Err(Stop::Budget("memory")));
    assert_eq!(run("static char big[1u << 31]; return big[0];"), Err(Stop::Budget("memory")));
    assert_eq!(run("return main();"), Err(Stop::Budget("nested calls")));
    assert_eq!(run("abort();"), Err(Stop::Aborted));
    assert_eq!(run("fopen(\"file\", \"w\");"), Err(Stop::Unmodelled("a call to fopen".into())));
    assert_eq!(run("__asm__(\"nop\");"), Err(Stop::Unmodelled("inline assembly".into())));
}

/// Gives 1, 2, 3 and so on to whatever is asked first.
struct Counting(u128);

impl Source for Counting {
    fn is_input(&self, _: &Global) -> bool {
        true
    }

    fn choose(&mut self, cell: &InputCell) -> Choice {
        self.0 += 1;
        if cell.ty.is_pointer() { Choice::NewRegion } else { Choice::Bits(self.0) }
    }
}

impl World for Counting {
    fn call(&mut self, _: &OutsideCall, _: &mut Memory) -> Result<u128, Stop> {
        Ok(100)
    }

    fn traces_volatile(&self) -> bool {
        true
    }
}

#[test]
fn two_versions_see_the_same_inputs_in_whatever_order_they_read_them() {
    let inputs = Inputs::new(Default::default(), Counting(0));
    let argument = inputs.new_region().unwrap();
    let results = ["int a = g, b = **p;", "int b = **p, a = g;"].map(|reads| {
        let text = format!(
            "static int g; volatile int port; int ask(int);
            int main(int **p) {{ {reads} port = a; **p = ask(b); return a * 10 + b; }}"
        );
        let (build, _folder) = build(&text);
        let mut machine = Machine::new(&build, &inputs, Limits::default());
        let result =
            machine.run(&build.main().unwrap(), &[Some(argument.into())], &mut Counting(0));
        let cell =
            machine.memory.load(argument, Scalar::Pointer { bits: 64 }, None).unwrap().unwrap();
        assert_eq!(machine.memory.load(cell as u64, Scalar::INT, None), Ok(Some(100)));
        let [Event::VolatileWrite { value: Some(1), .. }, Event::Call { call, .. }] =
            &machine.trace[..]
        else {
            panic!("{:?}", machine.trace);
        };
        assert_eq!(call.args, [(Scalar::INT, Some(3))]);
        result
    });
    assert_eq!(results, [Ok(Some(13)), Ok(Some(13))]);
}
