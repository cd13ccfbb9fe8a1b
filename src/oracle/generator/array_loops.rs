//! Random loops over arrays, strings and lists: totals, searches, fills and copies. The arrays may
//! overlap, and a pass may depend on an earlier one.

use super::{INTEGERS, Kind, Writer};

/// What one pass of a loop can name.
struct Pass {
    index: String,
    /// Cells that move with it. The first may be written.
    cells: Vec<String>,
}

impl Writer<'_> {
    pub(super) fn array_loop(&mut self) {
        let kinds = [self.scalar_kind(), Kind::Integer(self.pick(&INTEGERS))];
        let totals = kinds.map(|kind| {
            let start = if self.chance(2) {
                self.pick(&["0", "1"]).into()
            } else {
                self.expression(kind, 1)
            };
            (self.declare("t", kind, &start), kind)
        });
        let arrays = [(); 2].map(|()| {
            let ints = self.pointer(Kind::Ints);
            self.declare("u", Kind::Ints, &ints)
        });
        self.scoped(|this| this.sweep(&arrays, &totals));
        let index = self.integer(0);
        let read = format!(
            "{}[{}]",
            arrays[0],
            if self.chance(2) {
                format!("{index} & 3")
            } else {
                self.pick(&["0", "1", "3"]).into()
            }
        );
        self.declare("x", Kind::Integer("int"), &read);
        let (total, kind) = &totals[self.random.usize(..2)];
        self.declare("x", *kind, total);
    }

    fn sweep(&mut self, arrays: &[String; 2], totals: &[(String, Kind); 2]) {
        // The last of the integers is `_Bool`, which cannot count.
        let [own, limit] = [(); 2].map(|()| self.pick(&INTEGERS[..INTEGERS.len() - 1]));
        let count = format!("{} & 3", self.integer(1));
        let n = self.introduce("n", Kind::Integer(limit), false);
        self.line(format!("{limit} {n} = {count};"));
        let i = self.introduce("i", Kind::Integer(own), false);
        self.line(format!("{own} {i} = 0;"));
        let (head, pass) = self.head(arrays, &i, &n);
        self.line(&head);
        (self.depth, self.loops) = (self.depth + 1, self.loops + 1);
        for _ in 0..self.random.usize(1..=3) {
            self.cost += 4;
            match self.loops < 2 && self.chance(12) {
                true => self.scoped(|this| this.sweep(arrays, totals)),
                false => self.pass_statement(&pass, totals),
            }
        }
        (self.depth, self.loops) = (self.depth - 1, self.loops - 1);
        self.line(if head == "do {" { format!("}} while (++{i} < {n});") } else { "}".into() });
        let (total, comparison) = (&totals[1].0, self.pick(&["<", "==", ">="]));
        let last = if self.chance(2) { i } else { format!("{i} {comparison} {n}") };
        self.line(format!("{total} += {last};"));
    }

    /// A loop's first line. `n` is 0 to 3, and `i` is 0.
    fn head(&mut self, [a, b]: &[String; 2], i: &str, n: &str) -> (String, Pass) {
        let at = |index: &str| vec![format!("{a}[{index}]"), format!("{b}[{index}]")];
        let (next, before, mirrored) = (format!("{i} + 1"), format!("{i} - 1"), format!("3 - {i}"));
        let (head, cells) = match self.random.u32(..17) {
            0 | 1 => (format!("for ({i} = 0; {i} < {n}; {i}++) {{"), [at(i), at(&next)].concat()),
            2 => (format!("for ({i} = 1; {i} <= {n}; {i}++) {{"), [at(i), at(&before)].concat()),
            3 => (format!("for ({i} = {n}; {i} > 0; {i}--) {{"), [at(&before), at(i)].concat()),
            4 => (format!("for ({i} = {n}; {i}--;) {{"), [at(i), at(&mirrored)].concat()),
            5 => (format!("for ({i} = 0; {i} <= {n}; {i} += 2) {{"), [at(i), at(&next)].concat()),
            6 => (format!("for ({i} = 0; {i} != {n}; {i}++) {{"), [at(&mirrored), at(i)].concat()),
            7 => ("do {".into(), at(i)),
            8 => (format!("for ({i} = 0; {i} < {n} && {b}[{i}] > 0; {i}++) {{"), at(i)),
            9 => {
                let head = format!(
                    "for (int *to{i} = {a}, *from{i} = {b}; to{i} < {a} + {n}; to{i}++, from{i}++) {{"
                );
                (head, vec![format!("*to{i}"), format!("*from{i}"), format!("to{i}[1]")])
            }
            10 => (
                format!("for ({i} = 0; g_text[{i}]; {i}++) {{"),
                vec!["g_long".into(), format!("g_text[{i}]")],
            ),
            11 => {
                let head = format!("for (char *at{i} = g_text + {n}; *at{i}; at{i}++) {{");
                (head, vec!["g_byte".into(), format!("*at{i}"), format!("at{i}[1]")])
            }
            12 => {
                let head = format!(
                    "for (struct link *at{i} = g_links[{n}].next; at{i}; at{i} = at{i}->next) {{"
                );
                (head, vec![format!("at{i}->v")])
            }
            13 => (format!("for ({i} = 0; {i} < 20 + {n}; {i}++) {{"), at(&format!("{i} & 3"))),
            14 | 15 => {
                let test = self.pick(&["->next", " != g_links[2].next"]);
                let head = format!(
                    "for (struct link *at{i} = g_links; at{i}{test}; at{i} = at{i}->next, {i}++) {{"
                );
                (head, vec![format!("at{i}->v")])
            }
            _ => (
                format!("for ({i} = 0; {i} < {n}; {i}++) {{"),
                vec![format!("g_grid[{n}][{i}]"), format!("g_grid[{i}][{n}]")],
            ),
        };
        (head, Pass { index: i.into(), cells })
    }

    fn operand(&mut self, pass: &Pass) -> String {
        let cell = pass.cells[self.random.usize(..pass.cells.len())].clone();
        match self.random.u32(..8) {
            0 => pass.index.clone(),
            1 => self.integer(0),
            2 => format!("{cell} {} {}", self.pick(&["+", "*", "^"]), pass.index),
            3 => format!("{} * {}", pass.index, self.integer(0)),
            _ => cell,
        }
    }

    fn pass_statement(&mut self, pass: &Pass, totals: &[(String, Kind); 2]) {
        let (value, tested, bound) = (self.operand(pass), self.operand(pass), self.integer(0));
        let test = format!("({tested}) {} {bound}", self.pick(&["<", "==", "!=", ">"]));
        let (mut total, kind) = totals[self.random.usize(..2)].clone();
        if self.chance(5) {
            total = self.pick(&["g_int", "g_long", "g_byte"]).into();
        }
        let operators: &[&str] = if matches!(kind, Kind::Float(_)) {
            &["+", "*", "-"]
        } else {
            &["+", "+", "-", "*", "&", "|", "^"]
        };
        let (test, statement) = match self.random.u32(..12) {
            0..3 => (
                self.chance(3).then_some(test),
                format!("{total} {}= {value};", self.pick(operators)),
            ),
            3 => (Some(test), format!("{total} {};", self.pick(&["+= 1", "= 1"]))),
            4 => (
                Some(format!("({value}) {} {total}", self.pick(&["<", ">", ">="]))),
                format!("{total} = {value};"),
            ),
            5 => (
                self.chance(3).then_some(test),
                format!("{total} = {total} * {} + ({value});", self.pick(&[0, 3, 33])),
            ),
            6..9 => {
                let cell = &pass.cells[0];
                (
                    self.chance(3).then_some(test),
                    format!("{cell} {} {value};", self.pick(&["=", "=", "+="])),
                )
            }
            9 => (Some(test), format!("return {};", pass.index)),
            _ => (Some(test), self.pick(&["break;", "break;", "continue;"]).into()),
        };
        let Some(test) = test else { return self.line(statement) };
        self.line(format!("if ({test}) {{"));
        self.line(format!("    {statement}"));
        self.line("}");
    }
}
