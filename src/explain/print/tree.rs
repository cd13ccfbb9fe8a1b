//! The tree of a printed expression. Rules ask it what a value looks like, and its text is made
//! from it.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use crate::source::{Name, with_stack};

#[derive(Clone, Debug)]
pub struct Tree(Rc<Measured>);

#[derive(Debug)]
struct Measured {
    form: Form,
    /// The bytes of its text.
    length: usize,
}

#[derive(Debug)]
pub enum Form {
    Name(String),
    /// C that is not taken apart further, such as the flags `A | B` or the designator `.x[1]`.
    Phrase(String),
    Number(String),
    /// A string or a character.
    Quoted(String),
    /// `⊤`, `⊥` or `…`.
    Symbol(&'static str),
    Parens(Tree),
    Prefix(&'static str, Tree),
    /// The type's name, and the operand.
    Cast(String, Tree),
    /// The operator has the spaces around it.
    Infix(Tree, &'static str, Tree),
    Choice(Tree, Tree, Tree),
    /// With `.` or `->`.
    Member(Tree, &'static str, Name),
    Index(Tree, Tree),
    Call(Tree, Vec<Tree>),
    /// `f(…)`.
    ResultOf(Name),
    /// `old(x)`.
    Old(Tree),

    /// `x@1`, or `x@global`.
    Tagged(Tree, String),
    /// `sum(…)` or one of its kin, and what stands in its parentheses.
    Fold(&'static str, Vec<(&'static str, Tree)>),
    /// Parts, each with the words before it: `x[i] for i in 0 … 7`.
    Clauses(Vec<(&'static str, Tree)>),
    /// Items with commas between them, such as `{1, 2}` or `one of 1, 2`.
    List {
        open: &'static str,
        items: Vec<Tree>,
        close: &'static str,
    },
}

/// A step in writing a node out.
enum Piece<'t> {
    Text(&'t str),
    Child(&'t Tree),
}

impl Form {
    fn for_each_piece<'t>(&'t self, mut each: impl FnMut(Piece<'t>)) {
        use Piece::{Child, Text};
        let mut all = |pieces: &mut dyn Iterator<Item = Piece<'t>>| pieces.for_each(&mut each);
        macro_rules! pieces {
            ($($piece:expr),*) => { all(&mut [$($piece),*].into_iter()) };
        }
        let listed =
            |items: &'t [Tree]| items.iter().flat_map(|it| [Text(", "), Child(it)]).skip(1);
        let worded = |parts: &'t [(&'static str, Tree)]| {
            parts.iter().flat_map(|(words, it)| [Text(words), Child(it)])
        };
        match self {
            Self::Fold(name, parts) => all(&mut [Text(name), Text("(")]
                .into_iter()
                .chain(worded(parts))
                .chain([Text(")")])),
            Self::Clauses(parts) => all(&mut worded(parts)),
            Self::Name(text) | Self::Phrase(text) | Self::Number(text) | Self::Quoted(text) => {
                pieces![Text(text)]
            }
            Self::Symbol(text) => pieces![Text(text)],
            Self::Parens(inner) => pieces![Text("("), Child(inner), Text(")")],
            Self::Prefix(operator, operand) => pieces![Text(operator), Child(operand)],
            Self::Cast(to, operand) => pieces![Text("("), Text(to), Text(")"), Child(operand)],
            Self::Infix(left, operator, right) => {
                pieces![Child(left), Text(operator), Child(right)]
            }
            Self::Choice(test, then, otherwise) => {
                pieces![Child(test), Text(" ? "), Child(then), Text(" : "), Child(otherwise)]
            }
            Self::Member(of, operator, name) => pieces![Child(of), Text(operator), Text(name)],
            Self::Index(of, index) => pieces![Child(of), Text("["), Child(index), Text("]")],
            Self::Call(callee, args) => all(&mut [Child(callee), Text("(")]
                .into_iter()
                .chain(listed(args))
                .chain([Text(")")])),
            Self::ResultOf(callee) => pieces![Text(callee), Text("(…)")],
            Self::Old(inner) => pieces![Text("old("), Child(inner), Text(")")],

            Self::Tagged(inner, tag) => pieces![Child(inner), Text("@"), Text(tag)],
            Self::List { open, items, close } => {
                all(&mut [Text(open)].into_iter().chain(listed(items)).chain([Text(close)]))
            }
        }
    }
}

impl From<Form> for Tree {
    fn from(form: Form) -> Self {
        let mut length = 0;
        form.for_each_piece(|piece| {
            length += match piece {
                Piece::Text(text) => text.len(),
                Piece::Child(child) => child.length(),
            }
        });
        Self(Rc::new(Measured { form, length }))
    }
}

impl Tree {
    pub fn name(name: impl Into<String>) -> Self {
        Form::Name(name.into()).into()
    }

    pub fn list(open: &'static str, items: Vec<Self>, close: &'static str) -> Self {
        Form::List { open, items, close }.into()
    }

    pub fn form(&self) -> &Form {
        &self.0.form
    }

    /// The bytes of its text.
    pub fn length(&self) -> usize {
        self.0.length
    }

    /// From left to right.
    pub fn children(&self) -> smallvec::SmallVec<[&Self; 3]> {
        let mut children = smallvec::SmallVec::new();
        self.form().for_each_piece(|piece| {
            if let Piece::Child(child) = piece {
                children.push(child);
            }
        });
        children
    }

    /// Its own node and all below it, each before its children.
    pub fn nodes(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().into_iter().rev());
            Some(node)
        })
    }

    pub fn count(&self, is_wanted: impl Fn(&Form) -> bool) -> usize {
        self.nodes().filter(|node| is_wanted(node.form())).count()
    }

    pub fn has(&self, is_wanted: impl Fn(&Form) -> bool) -> bool {
        self.nodes().any(|node| is_wanted(node.form()))
    }

    /// The node that its text starts with: the `-a` of `-a * b + c`.
    pub fn first(&self) -> &Form {
        let mut node = self;
        while let Form::Infix(left, ..)
        | Form::Choice(left, ..)
        | Form::Member(left, ..)
        | Form::Index(left, _)
        | Form::Call(left, _)
        | Form::Tagged(left, _) = node.form()
        {
            node = left;
        }
        node.form()
    }

    /// Its own node, and then each last operand: `a + -b`, `-b` and `b`.
    pub fn right_edge(&self) -> impl Iterator<Item = &Form> {
        std::iter::successors(Some(self.form()), |form| match form {
            Form::Infix(.., last)
            | Form::Choice(.., last)
            | Form::Prefix(_, last)
            | Form::Cast(_, last) => Some(last.form()),
            _ => None,
        })
    }

    /// The members and indices in it. A `.` counts half, and a pointer cast double.
    pub fn path_length(&self) -> usize {
        let halves = self.nodes().map(|node| match node.form() {
            Form::Member(_, ".", _) => 1,
            Form::Member(..) | Form::Index(..) => 2,
            form if form.is_pointer_cast() => 4,
            _ => 0,
        });
        halves.sum::<usize>().div_ceil(2)
    }

    fn write(&self, text: &mut String) {
        self.form().for_each_piece(|piece| match piece {
            Piece::Text(part) => text.push_str(part),
            Piece::Child(child) => with_stack(|| child.write(text)),
        });
    }
}

impl Form {
    pub fn is_pointer_cast(&self) -> bool {
        matches!(self, Self::Cast(to, _) if to.contains('*'))
    }
}

impl Display for Tree {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut text = String::with_capacity(self.length());
        self.write(&mut text);
        out.write_str(&text)
    }
}

impl Drop for Measured {
    /// A tree may be thousands of nodes deep.
    fn drop(&mut self) {
        let form = std::mem::replace(&mut self.form, Form::Symbol(""));
        with_stack(|| drop(form));
    }
}
