//! Reads a hint's label back, as a user would.

/// What a label says. Values are C, but for `old(x)` .
#[derive(Debug, PartialEq)]
pub enum Says<'a> {
    OneOf(Vec<&'a str>),
    /// The target is its earlier value, this operator, and one of these.
    Changes(&'a str, Vec<&'a str>),
    Between(&'a str, &'a str),
    Compares(&'a str, &'a str),
    /// The first values of a counter, and its last.
    Course(Vec<&'a str>, Option<&'a str>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    After,
    Before,
    /// Where the line's `if` is not taken.
    Otherwise,
    /// After the line, since the head of its loop.
    InPass,
}

#[derive(Debug, PartialEq)]
pub struct Label<'a> {
    /// An lvalue, or `None` for what the line returns or assigns.
    pub target: Option<&'a str>,
    pub says: Says<'a>,
    pub when: When,
    pub is_assumed: bool,
}

impl<'a> Label<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let is_assumed = text.contains('≈');
        let text = text.trim_start_matches("then ");
        if let Some(change) = text.strip_suffix(" in this pass") {
            return Some(Self { when: When::InPass, ..Self::parse(change)? });
        }
        let (when, text) = match text.split_once(' ')? {
            ("already", _) => (When::Before, text),
            ("else", rest) => (When::Otherwise, rest),
            _ => (When::After, text),
        };
        let (target, verb, value) = match text.split_once(' ')? {
            ("returns" | "already", value) => (None, "=", value),
            (verb, value) if verb == "≈" || verb.ends_with('=') => (None, verb, value),
            _ => {
                let [target, verb, ..] = split(text, " ")[..] else { return None };
                (Some(target), verb, text.get(target.len() + verb.len() + 2..)?)
            }
        };
        let value = value.trim_start_matches("≈ ");
        let listed = value.strip_prefix("one of ");
        let values = split(listed.unwrap_or(value), ", ");
        let says = match verb {
            "=" | "≈" if listed.is_none() && values.len() > 1 => course(values),
            "=" | "≈" | "in" => match split(value, " … ")[..] {
                [least, most] => Says::Between(least, most),
                _ => Says::OneOf(values),
            },
            "<" | "<=" | ">" | ">=" | "==" | "!=" => Says::Compares(verb, value),
            _ => Says::Changes(verb.strip_suffix('=')?, values),
        };
        Some(Self { target, says, when, is_assumed })
    }
}

fn course(mut values: Vec<&str>) -> Says<'_> {
    let Some(rest) = values.last().and_then(|last| last.strip_prefix('…')) else {
        let last = values.last().copied();
        return Says::Course(values, last);
    };
    values.pop();
    Says::Course(values, rest.strip_prefix(' '))
}

/// Splits at each `separator` that is outside all brackets.
pub fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in text.char_indices() {
        if depth == 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
    }
    parts.push(&text[start..]);
    parts
}
