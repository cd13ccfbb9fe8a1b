//! Whether a printed value says anything that its statement does not.

use smallvec::SmallVec;

use crate::explain::print::{Form, Tree};
use crate::explain::reader::Reader;
use crate::preprocess::{Token, TokenKind, TokenRange};
use crate::source::Name;
use crate::ssa::{Op, Site, ValueId};
use crate::workspace::is_from_macro;

/// Longer statements are judged by their first tokens.
const TOKEN_LIMIT: u32 = 400;

/// How many instructions are searched for a value's sources.
const SOURCE_LIMIT: usize = 96;
const BIT_OPERATORS: [&str; 5] = ["&", "|", "^", "<<", ">>"];
/// Words that a printed value adds without adding meaning.
const FILLER: &[&str] = &[
    "NULL", "signed", "unsigned", "char", "short", "int", "long", "float", "double", "void",
    "struct", "union", "const", "_Bool", "__int128",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Atom<'t> {
    Word(&'t str),
    Number(f64),
    /// A string or a character.
    Quoted,
}

/// What the user wrote in one statement.
#[derive(Default)]
pub struct Wording {
    atoms: Vec<Atom<'static>>,
    /// The variables that the assigned value reads.
    pub variables: SmallVec<[Name; 4]>,
    /// Something that it reads has a formula, so a new number is more than another spelling.
    pub reads_formula: bool,
    /// Its value is a mask, a remainder or a truth, so its range is plain to see.
    pub is_bounded: bool,
    /// It has a `?:` of its own, whose arms are plain to see.
    pub chooses: bool,
    /// The variables that its value is computed from, at any remove.
    pub sources: SmallVec<[Name; 8]>,
    /// The names that only its macros' bodies have.
    hidden: SmallVec<[Name; 4]>,
    /// Its value has arithmetic or a call, a call, and an operator on bits.
    computes: bool,
    calls: bool,
    has_bit_operator: bool,
    /// A macro in its value casts a pointer.
    hides_cast: bool,
    /// How many names and literals its value has.
    length: usize,
    /// The last word of each thing that the statement assigns.
    targets: SmallVec<[Name; 2]>,
}

/// The tokens, in order, at which a variable, cell or call with a formula is read.
pub struct FormulaReads(Vec<u32>);

impl FormulaReads {
    pub fn new(reader: &Reader) -> Self {
        let reads = reader.function.insts.iter().filter(|(id, inst)| {
            let is_read = match inst.op {
                Op::Copy(_) => inst.range.end == inst.range.start + 1,
                _ => matches!(inst.op, Op::Load(..) | Op::Call { .. }),
            };
            is_read && reader.value(*id).is_some_and(|value| !reader.is_input(value.term))
        });
        let mut tokens: Vec<_> = reads.map(|(_, inst)| inst.range.start).collect();
        tokens.sort_unstable();
        Self(tokens)
    }

    fn any_in(&self, range: TokenRange) -> bool {
        let first = self.0.partition_point(|&token| token < range.start);
        self.0.get(first).is_some_and(|&token| token < range.end)
    }
}

impl Wording {
    /// `statement` is all that stands before the hint, and `value` the part that gives the value.
    pub fn new(
        reader: &Reader,
        site: &Site,
        statement: TokenRange,
        value: TokenRange,
        reads: &FormulaReads,
    ) -> Self {
        let tokens = |range: TokenRange| {
            reader
                .subject
                .tokens(TokenRange { end: range.end.min(range.start + TOKEN_LIMIT), ..range })
        };
        let casts = reader.local_dialect.aliases().chain(site.ctype.typedef_name());
        let mut atoms: Vec<_> = casts.map(|name| Atom::Word(name.as_str())).collect();
        atoms.extend(Self::of_text(reader, statement).atoms);
        let mut variables = SmallVec::new();
        let mut is_member = false;
        for token in tokens(value) {
            let is_variable = token.kind == TokenKind::Word
                && !is_member
                && reader.scopes.resolve(reader.function, token.text, value.start).is_some();
            if is_variable && !is_from_macro(token) && !variables.contains(&token.text) {
                variables.push(token.text);
            }
            is_member = token.text == "." || token.text == "->";
        }
        let is_hidden = |it: &&Token| {
            it.kind == TokenKind::Word
                && is_from_macro(it)
                && !FILLER.contains(&it.text.as_str())
                && !atoms.contains(&Atom::Word(it.text.as_str()))
        };
        let hidden = tokens(value).iter().filter(is_hidden).map(|it| it.text).collect();
        let (sources, insts) = sources(reader, site);
        let own = insts
            .into_iter()
            .map(|it| &reader.function.insts[it])
            .filter(|it| value.contains(it.range.start));
        let own: SmallVec<[_; 8]> = own.map(|it| &it.op).collect();
        let bounding = [
            "&", "%", "==", "!=", "<", ">", "<=", ">=", "&&", "||", "!", "&=", "%=", "|", "^",
            "|=", "^=",
        ];
        let is_bounded = tokens(value).iter().any(|token| bounding.contains(&token.text.as_str()));
        Self {
            atoms,
            chooses: tokens(value).iter().any(|token| token.text == "?" && !is_from_macro(token)),
            sources,
            computes: own.iter().any(|op| matches!(op, Op::Binary(..) | Op::Call { .. })),
            calls: own.iter().any(|op| matches!(op, Op::Call { .. })),
            has_bit_operator: tokens(value)
                .iter()
                .any(|it| BIT_OPERATORS.contains(&it.text.trim_end_matches('='))),
            hidden,
            hides_cast: tokens(value)
                .windows(2)
                .any(|pair| pair[0].text == "*" && pair[1].text == ")" && is_from_macro(&pair[0])),
            length: Self::of_text(reader, value).atoms.len(),
            targets: SmallVec::new(),
            variables,
            reads_formula: reads.any_in(value),
            is_bounded,
        }
    }

    /// The names and literals of `range` alone.
    pub fn of_text(reader: &Reader, range: TokenRange) -> Self {
        let mut atoms = Vec::new();
        let range = TokenRange { end: range.end.min(range.start + TOKEN_LIMIT), ..range };
        for token in reader.subject.tokens(range) {
            atoms.extend((token.text == "++" || token.text == "--").then_some(Atom::Number(1.0)));
            atoms.extend(token.macro_name.map(|name| Atom::Word(name.as_str())));
            if !is_from_macro(token) && token.kind != TokenKind::Punct || is_suffixed(reader, token)
            {
                atoms.push(match token.kind {
                    TokenKind::Word => Atom::Word(token.text.as_str()),
                    TokenKind::Number => Atom::number(&token.text),
                    _ => Atom::Quoted,
                });
            }
        }
        let text = reader.subject.bytes(range).and_then(|bytes| reader.subject.text_of(bytes));
        let calls =
            reader.error_macros.values().filter(|call| text.is_some_and(|it| it.contains(*call)));
        atoms.extend(
            calls
                .flat_map(|it| it.split(['(', ')']))
                .map(|word| Atom::Word(Name::from(word).as_str())),
        );
        Self { atoms, ..Self::default() }
    }

    /// Whether `value` has only its names, and numbers at most one away from its own or from 0.
    pub fn implies(&self, value: &Tree) -> bool {
        atoms(value).into_iter().all(|atom| match atom {
            Atom::Number(number) => {
                let is_near =
                    |it: &Atom| matches!(it, Atom::Number(own) if (own - number).abs() <= 1.0);
                number <= 1.0 || self.atoms.iter().any(is_near)
            }
            Atom::Word(word) => FILLER.contains(&word) || self.atoms.contains(&atom),
            Atom::Quoted => true,
        })
    }

    pub fn note_targets(&mut self, reader: &Reader, sites: &[usize]) {
        let targets = sites.iter().take(TOKEN_LIMIT as usize).filter_map(|&site| {
            let tokens = reader.subject.tokens(reader.function.sites[site].target);
            Some(tokens.iter().rfind(|token| token.kind == TokenKind::Word)?.text)
        });
        self.targets.extend(targets);
    }

    pub fn has_one_target(&self) -> bool {
        self.targets.len() == 1
    }

    /// Whether `value` adds to the statement, or does without one of its variables for a better
    /// reason than that the statement has put it in another.
    pub fn is_new(&self, value: &Tree) -> bool {
        let atoms = atoms(value);
        let lacks = |name: &Name| !atoms.contains(&Atom::Word(name));
        let is_simpler = self.variables.iter().any(lacks)
            && (self.has_one_target() || self.targets.iter().all(lacks));
        let is_result = self.computes && matches!(value.form(), Form::Number(_));
        // A shorter way to one member is no simpler, and nor is `x = FLAG` than `x |= FLAG`.
        let is_respelled = matches!(value.form(), Form::Member(..) | Form::Phrase(_))
            && atoms != [Atom::Word("NULL")];
        is_result
            || self.adds(value)
            || is_simpler && !is_respelled && atoms.len() <= self.length && !self.exposes(&atoms)
    }

    /// Whether `value` shows how a callee packs bits or converts, which its name spares the reader.
    pub fn unfolds_callee(&self, value: &Tree) -> bool {
        let is_detail = |form: &Form| match form {
            Form::Infix(_, operator, _) => {
                !self.has_bit_operator && BIT_OPERATORS.contains(&operator.trim())
            }
            Form::Name(name) => name.starts_with("__builtin"),
            form => matches!(form, Form::Cast(..)),
        };
        self.calls && value.has(is_detail) && !value.has(|form| matches!(form, Form::Fold(..)))
    }

    /// Whether `value` shows the insides of an accessor, as `L->l_G` does of `G(L)`.
    pub fn unfolds_macro(&self, value: &Tree) -> bool {
        let has_path = value.path_length() > 0;
        let is_constant = matches!(value.form(), Form::Name(_) | Form::Phrase(_));
        self.hides_cast && has_path
            || !is_constant
                && atoms(value)
                    .iter()
                    .any(|atom| self.hidden.iter().any(|it| *atom == Atom::Word(it)))
    }

    /// Whether `value` has a name or a number that the statement lacks. Another way to a member that
    /// it names is no news.
    pub fn adds(&self, value: &Tree) -> bool {
        let is_written = |name: &Name| self.atoms.contains(&Atom::Word(name));
        let mut atoms = atoms(value);
        for node in value.nodes() {
            if let Form::Member(of, _, name) = node.form()
                && is_written(name)
                && !of.has(|it| matches!(it, Form::Index(..)))
            {
                let way = self::atoms(of);
                atoms.retain(|atom| !way.contains(atom));
            }
        }
        self.adds_any(&atoms)
    }

    fn adds_any(&self, atoms: &[Atom]) -> bool {
        let is_word = |atom: &Atom| matches!(atom, Atom::Word(word) if !FILLER.contains(word));
        let is_constant = !atoms.iter().any(is_word);
        let adds = atoms.iter().filter(|atom| !self.atoms.contains(atom)).any(|atom| match atom {
            Atom::Word(_) => is_word(atom),
            Atom::Number(0.0) if self.atoms.contains(&Atom::Word("NULL")) => false,
            Atom::Number(0.0) => is_constant,
            Atom::Number(_) => self.reads_formula || is_constant,
            Atom::Quoted => true,
        });
        adds && !self.exposes(atoms)
    }

    /// Whether they show the C library's own names, as `isalpha` would.
    fn exposes(&self, atoms: &[Atom]) -> bool {
        let is_reserved =
            |atom: &Atom| matches!(atom, Atom::Word(word) if word.starts_with("__ctype"));
        atoms.iter().any(|atom| is_reserved(atom) && !self.atoms.contains(atom))
    }
}

/// The variables and the instructions that a site's value is computed from.
fn sources(reader: &Reader, site: &Site) -> (SmallVec<[Name; 8]>, Vec<ValueId>) {
    let (function, mut names) = (reader.function, SmallVec::new());
    let (mut seen, mut next) = (Vec::from_iter([site.value].into_iter().chain(site.address)), 0);
    while let Some(&inst) = seen.get(next).filter(|_| next < SOURCE_LIMIT) {
        next += 1;
        let op = &function.insts[inst].op;
        if let Op::Assign(variable, _) | Op::Phi(Some(variable), _) = *op {
            names.push(function.variables[variable].name);
        }
        let new: SmallVec<[_; 2]> =
            op.operands().into_iter().take(4).filter(|it| !seen.contains(it)).collect();
        seen.extend(new);
    }
    (names, seen)
}

/// Whether it is a number that the user wrote, and a macro such as `UINT64_C` gave a suffix.
fn is_suffixed(reader: &Reader, token: &Token) -> bool {
    let call = || reader.subject.text_of(token.span.start..token.span.end);
    token.kind == TokenKind::Number
        && call().and_then(|call| call.strip_suffix(')')?.split_once('(')).is_some_and(
            |(_, argument)| argument == token.text.trim_end_matches(['u', 'U', 'l', 'L']),
        )
}

/// The names and literals in a value.
fn atoms(value: &Tree) -> Vec<Atom<'_>> {
    let mut atoms = Vec::new();
    for node in value.nodes() {
        match node.form() {
            Form::Name(text) | Form::Phrase(text) | Form::Cast(text, _) => {
                let words = text.split(|it: char| !it.is_alphanumeric() && !"_$".contains(it));
                atoms.extend(words.filter(|word| !word.is_empty()).map(|word| {
                    match word.starts_with(|it: char| it.is_ascii_digit()) {
                        true => Atom::number(word),
                        false => Atom::Word(word),
                    }
                }));
            }
            Form::Member(.., name) => atoms.push(Atom::Word(name)),
            Form::Number(literal) => atoms.push(Atom::number(literal)),
            Form::Quoted(_) => atoms.push(Atom::Quoted),
            _ => {}
        }
    }
    atoms
}

impl Atom<'_> {
    fn number(literal: &str) -> Self {
        Self::Number(number(literal).unwrap_or(f64::INFINITY))
    }
}

/// Near enough to tell whether two literals are the same number.
fn number(literal: &str) -> Option<f64> {
    let digits = literal.trim_end_matches(['u', 'U', 'l', 'L']).to_ascii_lowercase();
    let whole = |digits, radix| u128::from_str_radix(digits, radix).ok().map(|whole| whole as f64);
    match digits.split_at_checked(2) {
        Some(("0x", digits)) => whole(digits, 16),
        Some(("0b", digits)) => whole(digits, 2),
        _ if digits.starts_with('0') && !digits.contains(['.', 'e']) => whole(&digits, 8),
        _ => digits.trim_end_matches('f').parse().ok(),
    }
}
