//! Random statements.

use super::{Generated, INTEGERS, Kind, Variable, Writer};

const DEEPEST: usize = 4;
/// How many times a loop runs at most, roughly.
const TRIPS: u32 = 8;
const DEAREST_CALL: u32 = 200;

impl Writer<'_> {
    pub(super) fn statement(&mut self) {
        self.cost += TRIPS.pow(self.loops);
        let nests = self.depth < DEEPEST && self.lines.len() < 24;
        match self.random.u32(..24) {
            0..4 => self.declare_scalar(),
            4 | 5 if self.uses_memory => self.declare_memory(),
            6..10 if nests => self.if_statement(),
            10..13 if nests && self.loops < 2 => self.scoped(Self::loop_statement),
            13 if nests => self.switch(),
            14..17 => self.call(),
            17 if self.uses_memory => self.move_pointer(),
            18..21 if self.uses_memory && nests && self.loops < 2 => self.array_loop(),
            _ => self.assign(),
        }
    }

    pub(super) fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push(format!("{}{}", "    ".repeat(self.depth), text.as_ref()));
    }

    pub(super) fn scoped(&mut self, write: impl FnOnce(&mut Self)) {
        let (variables, recent) = (self.variables.len(), self.recent.len());
        write(self);
        self.variables.truncate(variables);
        self.recent.truncate(recent);
    }

    /// A few statements between braces that the caller writes. It may end in a jump.
    fn body(&mut self, may_jump: bool) {
        self.depth += 1;
        self.scoped(|this| {
            for _ in 0..this.random.usize(1..=3) {
                this.statement();
            }
            match this.random.u32(..8) {
                0 if may_jump => this.return_statement(),
                1 | 2 if may_jump && this.loops > 0 => {
                    let jump = this.pick(&["break;", "continue;"]);
                    this.line(jump);
                }
                _ => {}
            }
        });
        self.depth -= 1;
    }

    pub(super) fn introduce(&mut self, stem: &str, kind: Kind, assignable: bool) -> String {
        self.names += 1;
        let name = format!("{stem}{}", self.names);
        self.variables.push(Variable { name: name.clone(), kind, assignable });
        name
    }

    pub(super) fn declare(&mut self, stem: &str, kind: Kind, value: &str) -> String {
        let name = self.introduce(stem, kind, true);
        self.line(format!("{} {name} = {value};", kind.c_type()));
        name
    }

    fn declare_scalar(&mut self) {
        let kind = self.scalar_kind();
        let value = self.expression(kind, 2);
        self.declare("x", kind, &value);
    }

    fn declare_memory(&mut self) {
        let (first, second) = (self.integer(1), self.integer(1));
        match self.random.u32(..4) {
            0 => {
                let name = self.introduce("v", Kind::Ints, false);
                self.line(format!("int {name}[4] = {{{first}, {second}, 5}};"));
            }
            1 => {
                let copied = self.variable(|it| it.kind == Kind::Record).filter(|_| self.chance(2));
                let value = copied.map_or(format!("{{.n = {first}, .mid = {second}}}"), |from| {
                    format!("*{from}")
                });
                let object = format!("s{}", self.names);
                self.line(format!("struct rec {object} = {value};"));
                self.declare("r", Kind::Record, &format!("&{object}"));
            }
            _ => {
                let kind = self.pick(&[Kind::Cell, Kind::Cell, Kind::Ints, Kind::Bytes]);
                let value = self.expression(kind, 2);
                self.declare("p", kind, &value);
            }
        }
    }

    /// Points a pointer at something that outlives it, or copies a struct.
    fn move_pointer(&mut self) {
        let pointers = self
            .variables
            .iter()
            .enumerate()
            .filter(|(_, it)| it.assignable && it.kind.extent().is_some());
        let Some((index, pointer)) = self.random.choice(pointers.collect::<Vec<_>>()) else {
            return self.assign();
        };
        let Variable { name, kind, .. } = pointer.clone();
        let (later, recent) =
            (self.variables.split_off(index + 1), std::mem::take(&mut self.recent));
        let value = self.expression(kind, 2);
        self.variables.extend(later);
        self.recent = recent;
        let star = if kind == Kind::Record && self.chance(2) { "*" } else { "" };
        self.line(format!("{star}{name} = {star}{value};"));
    }

    fn assign(&mut self) {
        let real = self.variable(|it| it.assignable && matches!(it.kind, Kind::Float(_)));
        if let Some(variable) = real.filter(|_| self.chance(2)) {
            let target =
                if self.uses_memory && self.chance(3) { self.float_cell() } else { variable };
            let (operator, value) = (self.pick(&["=", "+=", "*=", "-="]), self.float(2));
            return self.line(format!("{target} {operator} {value};"));
        }
        let target = match self.variable(|it| it.assignable && matches!(it.kind, Kind::Integer(_)))
        {
            Some(variable) if !self.uses_memory || self.chance(2) => variable,
            _ => self.integer_cell(),
        };
        let change = match self.random.u32(..12) {
            0..4 => format!(" = {}", self.integer(2)),
            4..7 => format!(" {}= {}", self.pick(&["+", "+", "-"]), self.integer(1)),
            7 => format!(" {}= {}", self.pick(&["*", "&", "|", "^"]), self.integer(1)),
            8 => format!(" {}= {}", self.pick(&["<<", ">>"]), self.shift_count(0)),
            9 => format!(" {}= {}", self.pick(&["/", "%"]), self.divisor(0)),
            _ => self.pick(&["++", "--"]).into(),
        };
        self.line(format!("{target}{change};"));
    }

    fn call(&mut self) {
        let has_record = self.variables.iter().any(|it| it.kind == Kind::Record);
        let repeats = TRIPS.pow(self.loops);
        let suits = |callee: &&Generated| {
            callee.cost * repeats <= DEAREST_CALL
                && (has_record || callee.params.iter().all(|it| it.kind != Kind::Record))
        };
        let Some(callee) =
            self.random.choice(self.earlier.iter().filter(suits).collect::<Vec<_>>())
        else {
            return self.assign();
        };
        self.cost += (callee.cost + 1) * repeats;
        let args: Vec<_> =
            callee.params.iter().map(|param| self.expression(param.kind, 1)).collect();
        self.declare("y", callee.returns, &format!("{}({})", callee.name, args.join(", ")));
    }

    pub(super) fn return_statement(&mut self) {
        let value = self.expression(self.returns, 3);
        self.line(format!("return {value};"));
    }

    fn if_statement(&mut self) {
        let condition = self.condition(2);
        self.line(format!("if ({condition}) {{"));
        self.body(true);
        if self.chance(2) {
            self.line("} else {");
            self.body(true);
        }
        self.line("}");
    }

    fn switch(&mut self) {
        let (value, narrowing) = (self.integer(1), self.pick(&["", " & 3", " % 5"]));
        self.line(format!("switch ({value}{narrowing}) {{"));
        for label in ["case 0:", "case 1: case 2:", "default:", "case 3 ... 5:"] {
            if self.chance(3) {
                continue;
            }
            self.line(format!("{label} {{"));
            self.body(true);
            self.line("}");
            if !self.chance(3) {
                self.line("break;");
            }
        }
        self.line("}");
    }

    fn loop_statement(&mut self) {
        let bound = match self.chance(4) {
            true => self.random.u32(..TRIPS).to_string(),
            false => format!("({} & 7)", self.integer(1)),
        };
        let (opening, closing) = self.loop_lines(&bound);
        self.line(opening);
        self.loops += 1;
        self.body(false);
        self.loops -= 1;
        self.line(closing);
    }

    /// The first and last lines of a loop that ends whatever its body does. `bound` is 0 to 7, and
    /// may change as the loop runs.
    fn loop_lines(&mut self, bound: &str) -> (String, String) {
        let shape = self.random.u32(..if self.uses_memory { 11 } else { 10 });
        if shape == 10 {
            let ints = self.pointer(Kind::Ints);
            let at = self.introduce("q", Kind::Cell, false);
            return (
                format!(
                    "for (int *{at} = {ints}, *end = {at} + {bound} / 2; {at} < end; {at}++) {{"
                ),
                "}".into(),
            );
        }
        // The last of the integers is `_Bool`, which cannot count.
        let ty = self.pick(&INTEGERS[..INTEGERS.len() - 1]);
        let (start, step, comparison) =
            (self.integer(0), self.pick(&[1, 1, 2, 3]), self.pick(&["<", "<", "<="]));
        let i = self.introduce("i", Kind::Integer(ty), false);
        let opening = match shape {
            0..3 => format!("for ({ty} {i} = 0; {i} {comparison} {bound}; {i} += {step}) {{"),
            3 => format!("for ({ty} {i} = {bound}; {i} > 0; {i}--) {{"),
            4 => format!("for ({ty} {i} = {start}, end = {i} + {bound}; {i} != end; {i}++) {{"),
            5 => format!("for ({ty} {i} = {start}, end = {i} + {bound}; {i} < end; {i}++) {{"),
            6 => format!("for ({ty} {i} = {bound}; {i}--;) {{"),
            7 => format!("for ({ty} {i} = {bound} * 9; {i} >= {step} * 8; {i} -= {step} * 8) {{"),
            8 => format!("for ({ty} {i} = {bound}; {i}; {i} >>= 1) {{"),
            _ => {
                self.line(format!("{ty} {i} = 0;"));
                return ("do {".into(), format!("}} while (++{i} {comparison} {bound});"));
            }
        };
        (opening, "}".into())
    }
}
