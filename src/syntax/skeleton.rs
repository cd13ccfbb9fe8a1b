//! The text that tree-sitter parses, and its incremental parse.
//!
//! In a skeleton every operand is `0`, every prefix operator or cast is `!`, every member access or
//! postfix operator is `.x`, and every statement that is already read is `;`. So `n = (T)-p[i]++;`
//! becomes `x=!!0[0] .x;`. Each byte remembers what it stands for.

use std::cell::RefCell;

use tree_sitter::{InputEdit, Language, Parser, Point, Tree};

use super::ast::{ExprId, StmtId, TypeNameId};

#[derive(Clone, Copy)]
pub enum Origin {
    Token(u32),
    Expr(ExprId),
    Stmt(StmtId),
    Cast(TypeNameId),
    /// Put in to guide the grammar.
    Inserted,
}

#[derive(Default)]
pub struct Text {
    pub bytes: Vec<u8>,
    pub origins: Vec<Origin>,
}

impl Text {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn push(&mut self, text: &str, origin: Origin) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.origins.resize(self.bytes.len(), origin);
    }

    pub fn truncate(&mut self, len: usize) {
        self.bytes.truncate(len);
        self.origins.truncate(len);
    }

    /// Puts parentheses around all from `start` on.
    pub fn enclose(&mut self, start: usize) {
        self.bytes.insert(start, b'(');
        self.origins.insert(start, Origin::Inserted);
        self.push(")", Origin::Inserted);
    }

    pub fn move_tail(&mut self, start: usize, to: &mut Text) {
        to.bytes.extend(self.bytes.drain(start..));
        to.origins.extend(self.origins.drain(start..));
    }
}

/// Parsed as `{holes}body`.
#[derive(Default)]
pub struct Skeleton {
    /// The expressions inside what is already read, such as initialisers. Each ends with a `;`
    /// whose origin is the node that waits for it.
    pub holes: Text,
    pub body: Text,
}

impl Skeleton {
    pub fn is_empty(&self) -> bool {
        self.holes.bytes.is_empty() && self.body.bytes.is_empty()
    }

    pub fn origin(&self, byte: usize) -> Origin {
        let origin = match byte.checked_sub(self.holes.len() + 2) {
            Some(byte) => self.body.origins.get(byte),
            None => self.holes.origins.get(byte.wrapping_sub(1)),
        };
        origin.copied().unwrap_or(Origin::Inserted)
    }
}

/// One function's tree-sitter tree, kept between edits so that the next parse can start from it.
#[derive(Default)]
pub struct ItemTree {
    tree: Option<Tree>,
    holes: Vec<u8>,
    body: Vec<u8>,
    reused: bool,
}

pub fn language() -> Language {
    tree_sitter_c::LANGUAGE.into()
}

thread_local! {
    static PARSER: RefCell<Parser> = RefCell::new({
        let mut parser = Parser::new();
        parser.set_language(&language()).expect("the grammar suits the library");
        parser
    });
}

impl ItemTree {
    /// Whether the last parse started from an earlier tree.
    pub fn was_incremental(&self) -> bool {
        self.reused
    }

    pub(super) fn parse(&mut self, skeleton: &Skeleton) -> Option<&Tree> {
        let (holes, body) = (&skeleton.holes.bytes, &skeleton.body.bytes);
        let mut old = self.tree.take();
        self.reused = old.is_some();
        if let Some(old) = &mut old {
            let edits = [edit(self.holes.len() + 2, &self.body, body), edit(1, &self.holes, holes)];
            edits.iter().flatten().for_each(|edit| old.edit(edit));
        }
        let text = [b"{", &holes[..], b"}", body].concat();
        let tree = PARSER.with_borrow_mut(|parser| parser.parse(&text, old.as_ref()));
        self.tree = tree.filter(|tree| !tree.root_node().has_error());
        self.holes.clone_from(holes);
        self.body.clone_from(body);
        self.tree.as_ref()
    }
}

/// The one replacement that turns `old`, which stands at `base`, into `new`.
fn edit(base: usize, old: &[u8], new: &[u8]) -> Option<InputEdit> {
    let same = |(a, b): &(&u8, &u8)| a == b;
    let prefix = old.iter().zip(new).take_while(same).count();
    let suffix =
        old[prefix..].iter().rev().zip(new[prefix..].iter().rev()).take_while(same).count();
    let [start, old_end, new_end] =
        [prefix, old.len() - suffix, new.len() - suffix].map(|at| base + at);
    (old != new).then(|| InputEdit {
        start_byte: start,
        old_end_byte: old_end,
        new_end_byte: new_end,
        start_position: Point::new(0, start),
        old_end_position: Point::new(0, old_end),
        new_end_position: Point::new(0, new_end),
    })
}
