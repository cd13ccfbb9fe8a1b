//! Seeded random C functions that mix widths, signedness, floats, branches, loops, pointers and
//! calls. With `-fwrapv` each ends, and is free of undefined behaviour, on every input.

mod array_loops;
mod expressions;
mod statements;

use std::fmt::Write;

/// The types and globals that every generated function may use.
pub const PRELUDE: &str = include_str!("prelude.h");

/// Inputs, hashing, and the objects that pointer arguments point to.
const DRIVER: &str = include_str!("driver.h");

/// How many inputs a driver tries on each function.
const ROUNDS: u32 = 12;

const INTEGERS: [&str; 14] = [
    "int",
    "int",
    "int",
    "int",
    "unsigned",
    "unsigned",
    "signed char",
    "unsigned char",
    "char",
    "short",
    "unsigned short",
    "long",
    "unsigned long long",
    "_Bool",
];
const FLOATS: [&str; 3] = ["double", "double", "float"];

#[derive(Clone, Debug)]
pub struct Generated {
    pub name: String,
    pub returns: Kind,
    pub params: Vec<Variable>,
    /// Its statements, one a line, with braces around every branch.
    pub body: Vec<String>,
    /// A rough bound on the statements that a call runs.
    cost: u32,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    assignable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Integer(&'static str),
    Float(&'static str),
    /// Points to four `int`s.
    Ints,
    /// Points to eight bytes.
    Bytes,
    /// Points to a `struct rec`.
    Record,
    /// Points to one `int`.
    Cell,
}

impl Kind {
    pub fn c_type(self) -> &'static str {
        match self {
            Self::Integer(name) | Self::Float(name) => name,
            Self::Ints | Self::Cell => "int *",
            Self::Bytes => "unsigned char *",
            Self::Record => "struct rec *",
        }
    }

    /// The bytes that a pointer points to, as a C expression.
    pub fn extent(self) -> Option<&'static str> {
        match self {
            Self::Integer(_) | Self::Float(_) => None,
            Self::Ints => Some("4 * sizeof(int)"),
            Self::Cell => Some("sizeof(int)"),
            Self::Bytes => Some("8"),
            Self::Record => Some("sizeof(struct rec)"),
        }
    }

    /// An argument for a driver to pass. Pointers overlap now and then.
    fn input(self) -> &'static str {
        match self {
            Self::Integer(_) => "input()",
            Self::Float(_) => "float_input()",
            Self::Ints | Self::Cell => "ints_input()",
            Self::Bytes => "bytes_input()",
            Self::Record => "&records[next() % 3]",
        }
    }
}

/// `count` functions named `f0`, `f1` and so on. Later ones call earlier ones.
pub fn generate(seed: u64, count: usize, int_bits: u32) -> Vec<Generated> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut functions = Vec::new();
    for index in 0..count {
        let function = Writer { int_bits, ..Writer::new(random.fork(), &functions) }
            .function(format!("f{index}"));
        functions.push(function);
    }
    functions
}

/// A `main` that prints, for each function, a hash of its results and of the memory that it left.
pub fn driver(functions: &[Generated]) -> String {
    let mut text = DRIVER.to_owned();
    for Generated { name, params, .. } in functions {
        let inputs = params
            .iter()
            .map(|it| format!("{} {} = {};", it.kind.c_type(), it.name, it.kind.input()));
        let args = params.iter().map(|it| it.name.as_str()).collect::<Vec<_>>().join(", ");
        let inputs = inputs.collect::<Vec<_>>().join(" ");
        _ = writeln!(text, "static void drive_{name}(void) {{ {inputs} ABSORB({name}({args})); }}");
    }
    text += "int main(void) {\n";
    for Generated { name, .. } in functions {
        _ = writeln!(text, "    drive(\"{name}\", drive_{name}, {ROUNDS});");
    }
    text + "    return 0;\n}\n"
}

impl Generated {
    /// The line that opens the definition.
    pub fn header(&self) -> String {
        let params = self.params.iter().map(|it| format!("{} {}", it.kind.c_type(), it.name));
        format!(
            "{} {}({}) {{",
            self.returns.c_type(),
            self.name,
            params.collect::<Vec<_>>().join(", ")
        )
    }

    pub fn definition(&self) -> String {
        format!("{}\n{}\n}}\n", self.header(), self.body.join("\n"))
    }
}

struct Writer<'a> {
    random: fastrand::Rng,
    earlier: &'a [Generated],
    returns: Kind,
    int_bits: u32,
    /// In scope.
    variables: Vec<Variable>,
    /// Integer expressions in scope. Reusing them makes terms that cancel.
    recent: Vec<String>,
    /// What this function makes use of. Leaving things out keeps more of its values closed.
    uses_floats: bool,
    uses_memory: bool,
    lines: Vec<String>,
    depth: usize,
    loops: u32,
    names: u32,
    cost: u32,
}

impl<'a> Writer<'a> {
    fn new(mut random: fastrand::Rng, earlier: &'a [Generated]) -> Self {
        Self {
            uses_floats: random.u8(..4) == 0,
            uses_memory: random.bool(),
            random,
            earlier,
            returns: Kind::Integer("int"),
            variables: Vec::new(),
            int_bits: 32,
            recent: Vec::new(),
            lines: Vec::new(),
            depth: 1,
            loops: 0,
            names: 0,
            cost: 0,
        }
    }

    fn function(mut self, name: String) -> Generated {
        self.returns = self.scalar_kind();
        for (index, name) in ["a", "b", "c", "d"][..self.random.usize(1..=4)].iter().enumerate() {
            let kind = match index {
                0 => Kind::Integer(self.pick(&INTEGERS)),
                _ if self.uses_memory && self.chance(2) => {
                    self.pick(&[Kind::Ints, Kind::Ints, Kind::Cell, Kind::Bytes, Kind::Record])
                }
                _ => self.scalar_kind(),
            };
            self.variables.push(Variable { name: (*name).into(), kind, assignable: true });
        }
        let params = self.variables.clone();
        for _ in 0..self.random.usize(..7) {
            self.statement();
        }
        self.return_statement();
        Generated { name, returns: self.returns, params, body: self.lines, cost: self.cost }
    }

    fn scalar_kind(&mut self) -> Kind {
        match self.uses_floats && self.chance(2) {
            true => Kind::Float(self.pick(&FLOATS)),
            false => Kind::Integer(self.pick(&INTEGERS)),
        }
    }

    /// True one time in `odds`.
    fn chance(&mut self, odds: u32) -> bool {
        self.random.u32(..odds) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn variable(&mut self, suits: impl Fn(&Variable) -> bool) -> Option<String> {
        let suitable: Vec<_> = self.variables.iter().filter(|it| suits(it)).collect();
        self.random.choice(suitable).map(|it| it.name.clone())
    }
}
