//! An lvalue as a reader would name it, such as `s->head[…]`. That is a name, and not C.

use super::tree::{Form, Tree};
use crate::source::with_stack;

/// A longer subscript is written `…`.
const INDEX_LIMIT: usize = 16;

impl Tree {
    /// An lvalue without its casts, numbers and long subscripts, split before its last `->`.
    pub fn path(&self) -> Option<(String, String)> {
        let below = |inner: &Self| with_stack(|| inner.path());
        let whole = |inner| below(inner).map(|(object, part)| object + &part);
        Some(match self.form() {
            Form::Name(name) => (name.clone(), String::new()),
            Form::Call(new, args) if matches!(new.form(), Form::Name(it) if it == "new") => {
                below(args.first()?)?
            }
            Form::Tagged(inner, _) | Form::Parens(inner) | Form::Cast(_, inner) => below(inner)?,
            Form::Member(of, "->", name) => (bracketed(whole(of)?), format!("->{name}")),
            Form::Member(of, _, name) => {
                below(of).map(|(object, part)| (object, format!("{part}.{name}")))?
            }
            Form::Index(of, index) => {
                let is_number = matches!(index.form(), Form::Number(_) | Form::Phrase(_))
                    && index.length() <= INDEX_LIMIT;
                let is_moved = matches!(of.form(), Form::Parens(_));
                let index = if is_number && !is_moved { index.to_string() } else { "…".into() };
                let (object, part) = below(unmoved(of))?;
                (bracketed(object), format!("{part}[{index}]"))
            }
            Form::Prefix("*", pointer) => (format!("*{}", whole(pointer)?), String::new()),
            _ => return None,
        })
    }
}

fn bracketed(object: String) -> String {
    if object.starts_with('*') { format!("({object})") } else { object }
}

/// The `p` of `(p + n)` or of `(&p)`.
fn unmoved(pointer: &Tree) -> &Tree {
    let mut tree = pointer;
    while let Form::Parens(_)
    | Form::Cast(..)
    | Form::Prefix("&", _)
    | Form::Infix(_, " + " | " - ", _) = tree.form()
    {
        tree = tree.children()[0];
    }
    tree
}
