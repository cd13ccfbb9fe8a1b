//! Random expressions. None has a side effect, so the order of evaluation never matters.

use super::{FLOATS, INTEGERS, Kind, Writer};

const CONSTANTS: [&str; 28] = [
    "0",
    "1",
    "1",
    "2",
    "2",
    "3",
    "4",
    "7",
    "8",
    "-1",
    "-2",
    "10",
    "127",
    "128",
    "0xff",
    "256",
    "0x8000",
    "65535",
    "1u",
    "2147483647",
    "0x80000000",
    "0xffffffff",
    "-1L",
    "0x100000000",
    "'a'",
    "LIMIT",
    "MASK",
    "LOW",
];
const REALS: [&str; 8] = ["0.0", "-0.0", "1.0", "2.0", "0.1", "0.5f", "-3.25", "1e10"];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

impl Writer<'_> {
    pub(super) fn expression(&mut self, kind: Kind, depth: u32) -> String {
        match kind {
            Kind::Integer(_) => self.integer(depth),
            Kind::Float(_) => self.float(depth),
            _ if depth > 1 && self.chance(3) => self.choice(kind, depth),
            _ => self.pointer(kind),
        }
    }

    fn choice(&mut self, kind: Kind, depth: u32) -> String {
        let condition = self.condition(depth - 1);
        format!(
            "({condition} ? {} : {})",
            self.expression(kind, depth - 1),
            self.expression(kind, depth - 1)
        )
    }

    pub(super) fn integer(&mut self, depth: u32) -> String {
        if depth == 0 || self.chance(5) {
            return self.integer_leaf();
        }
        let a = self.integer(depth - 1);
        let text = match self.random.u32(..20) {
            0..7 => format!(
                "({a} {} {})",
                self.pick(&["+", "+", "-", "-", "*"]),
                self.integer(depth - 1)
            ),
            7..10 => format!("({a} {} {})", self.pick(&["&", "|", "^"]), self.integer(depth - 1)),
            10 | 11 => {
                format!("({a} {} {})", self.pick(&["<<", ">>"]), self.shift_count(depth - 1))
            }
            12 => format!("({a} {} {})", self.pick(&["/", "%"]), self.divisor(depth - 1)),
            13 => format!("({} {a})", self.pick(&["-", "~", "!"])),
            14 | 15 => format!("({}){a}", self.pick(&INTEGERS)),
            16 => self.condition(depth),
            17 if self.uses_floats => {
                let real = self.float(depth - 1);
                format!("({real} > -1e4 && {real} < 1e4 ? (int){real} : {a})")
            }
            _ => self.choice(Kind::Integer("int"), depth),
        };
        self.recent.push(text.clone());
        text
    }

    pub(super) fn shift_count(&mut self, depth: u32) -> String {
        match self.chance(3) {
            true => format!("({} & {})", self.integer(depth), self.pick(&[7, 31]) % self.int_bits),
            false => (self.pick(&[0, 1, 1, 2, 3, 4, 7, 8, 16, 24, 31]) % self.int_bits).to_string(),
        }
    }

    /// Never 0 or -1. A variable one is never 1 either: gcc 12 rewrites `x - y / z` as `x + y / -z`
    /// under `-fwrapv`, which traps for the least `y`.
    pub(super) fn divisor(&mut self, depth: u32) -> String {
        match self.chance(4) {
            true => format!("(({} & 15) + 2)", self.integer(depth)),
            false => self.pick(&["1", "2", "2", "3", "4", "8u", "10", "-2", "256", "7L"]).into(),
        }
    }

    fn integer_leaf(&mut self) -> String {
        let found = match self.random.u32(..10) {
            0..5 => self.variable(|it| matches!(it.kind, Kind::Integer(_))),
            5 => self.random.choice(&self.recent).filter(|text| text.len() < 40).cloned(),
            6 | 7 if self.uses_memory => match self.chance(8) {
                true => Some(format!("fixed[{}]", self.index(4))),
                false => Some(self.integer_cell()),
            },
            _ => None,
        };
        found.unwrap_or_else(|| self.pick(&CONSTANTS).into())
    }

    /// An integer lvalue in memory.
    pub(super) fn integer_cell(&mut self) -> String {
        let pointer = self.variable(|it| it.kind.extent().is_some()).filter(|_| !self.chance(4));
        let kind =
            self.variables.iter().find(|it| Some(&it.name) == pointer.as_ref()).map(|it| it.kind);
        match pointer.zip(kind) {
            Some((name, Kind::Ints)) => format!("{name}[{}]", self.index(4)),
            Some((name, Kind::Bytes)) => format!("{name}[{}]", self.index(8)),
            Some((name, Kind::Record)) if self.chance(4) => {
                format!("{name}->pair[{}]", self.index(2))
            }
            Some((name, Kind::Record)) => {
                format!("{name}->{}", self.pick(&["n", "tag", "low", "mid", "wide"]))
            }
            Some((name, _)) => format!("(*{name})"),
            None => match self.random.u32(..8) {
                0 | 1 => format!("g_table[{}]", self.index(4)),
                2 => format!("g_mix.byte[{}]", self.index(4)),
                3 => self.pick(&["g_mix.word", "g_mix.half[1]"]).into(),
                _ => self.pick(&["g_int", "g_int", "g_byte", "g_long"]).into(),
            },
        }
    }

    /// Below `length`, a power of two.
    fn index(&mut self, length: u32) -> String {
        match self.variable(|it| matches!(it.kind, Kind::Integer(_))).filter(|_| self.chance(2)) {
            Some(name) => format!("{name} & {}", length - 1),
            None => self.random.u32(..length).to_string(),
        }
    }

    pub(super) fn float(&mut self, depth: u32) -> String {
        if depth == 0 || self.chance(5) {
            let variable =
                self.variable(|it| matches!(it.kind, Kind::Float(_))).filter(|_| !self.chance(3));
            let cell = (self.uses_memory && self.chance(4)).then(|| self.float_cell());
            return cell.or(variable).unwrap_or_else(|| self.pick(&REALS).into());
        }
        let a = self.float(depth - 1);
        match self.random.u32(..10) {
            0..4 => format!("({a} {} {})", self.pick(&["+", "-", "*", "/"]), self.float(depth - 1)),
            4 => format!("({a} {} {a})", self.pick(&["+", "-", "/"])),
            5 => format!("({a} {} {})", self.pick(&["+", "*"]), self.integer(depth - 1)),
            6 => format!("(- {a})"),
            7 => format!("({}){a}", self.pick(&FLOATS)),
            8 => format!("({}){}", self.pick(&FLOATS), self.integer(depth - 1)),
            _ => self.choice(Kind::Float("double"), depth),
        }
    }

    pub(super) fn float_cell(&mut self) -> String {
        self.variable(|it| it.kind == Kind::Record)
            .map_or("g_real".into(), |name| format!("{name}->real"))
    }

    pub(super) fn condition(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        let comparison = self.pick(&COMPARISONS);
        match self.random.u32(..12) {
            0..3 if depth > 0 => {
                format!(
                    "({} {} {})",
                    self.condition(below),
                    self.pick(&["&&", "||"]),
                    self.condition(below)
                )
            }
            3 if depth > 0 => format!("(!{})", self.condition(below)),
            4 => self.integer(below),
            5 | 6 if self.uses_floats => {
                format!("({} {comparison} {})", self.float(below), self.float(below))
            }
            7 if self.uses_memory => {
                format!(
                    "({} {} {})",
                    self.pointer(Kind::Cell),
                    self.pick(&["==", "!="]),
                    self.pointer(Kind::Cell)
                )
            }
            _ => format!("({} {comparison} {})", self.integer(below), self.integer(0)),
        }
    }

    /// Needs a variable in scope for a [`Kind::Record`].
    pub(super) fn pointer(&mut self, kind: Kind) -> String {
        let own =
            self.variable(|it| it.kind == kind).filter(|_| kind == Kind::Record || !self.chance(3));
        own.unwrap_or_else(|| match kind {
            Kind::Bytes => format!("(unsigned char *){}", self.pointer(Kind::Ints)),
            Kind::Cell => {
                let local = self.variable(|it| it.assignable && it.kind == Kind::Integer("int"));
                let member =
                    self.variable(|it| it.kind == Kind::Record).map(|name| format!("{name}->n"));
                let element = format!("{}[{}]", self.pointer(Kind::Ints), self.index(4));
                let cells = [local, member, Some(element), Some("g_int".into())];
                format!(
                    "&{}",
                    self.random
                        .choice(cells.into_iter().flatten().collect::<Vec<_>>())
                        .unwrap_or_default()
                )
            }
            _ => "g_table".into(),
        })
    }
}
