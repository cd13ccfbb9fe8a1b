//! The notation of models: effects separated by spaces, such as `reads(2) writes(1, 3) errno`.
//! Arguments count from 1 here, as they do in gcc's attributes.

use std::str::FromStr;

use super::{Contents, Format, Model, Returns, Write};

/// Every form, for messages.
const FORMS: [&str; 22] = [
    "pure",
    "reads(ARG, ...)",
    "reads(*)",
    "writes(ARG)",
    "writes(ARG, SIZE)",
    "writes(*)",
    "copies(TO, FROM)",
    "copies(TO, FROM, SIZE)",
    "fills(TO, BYTE, SIZE)",
    "keeps(ARG, ...)",
    "prints(FORMAT)",
    "scans(FORMAT)",
    "errno",
    "io",
    "noreturn",
    "returns(ARG)",
    "returns(errno)",
    "within(ARG)",
    "range(MIN, MAX)",
    "allocates",
    "allocates(zeroed)",
    "quiet",
];

impl FromStr for Model {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut model = Self::default();
        let mut rest = text.trim_start();
        if rest.is_empty() {
            return Err("no effect is listed; write `quiet` for a function that has none".into());
        }
        while !rest.is_empty() {
            let (word, operands);
            (word, operands, rest) = split_effect(rest)?;
            model.add(word, &operands)?;
        }
        let acts =
            model.io || model.never_returns || model.writes_anything || model.format.is_some();
        let allocates = matches!(model.returns, Returns::Allocation { .. });
        if model.pure && (acts || allocates || !model.writes.is_empty() || !model.keeps.is_empty())
        {
            return Err("a `pure` function can only read, set `errno` and return".into());
        }
        Ok(model)
    }
}

impl TryFrom<String> for Model {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// The first effect's word and operands, and the text after it.
fn split_effect(text: &str) -> Result<(&str, Vec<&str>, &str), String> {
    let end = text.find(|c: char| c == '(' || c == ',' || c.is_whitespace()).unwrap_or(text.len());
    let (word, rest) = text.split_at(end);
    let (operands, rest) = match rest.trim_start().strip_prefix('(') {
        Some(open) => {
            let (inside, rest) =
                open.split_once(')').ok_or(format!("`{word}(` is never closed"))?;
            (inside.split(',').map(str::trim).collect(), rest)
        }
        None => (Vec::new(), rest),
    };
    Ok((word, operands, rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace())))
}

fn argument(text: &str) -> Result<u8, String> {
    let index = text.parse::<u8>().ok().and_then(|position| position.checked_sub(1));
    index.ok_or_else(|| format!("`{text}` is not an argument's position; the first is 1"))
}

fn arguments(texts: &[&str]) -> Result<Vec<u8>, String> {
    texts.iter().map(|text| argument(text)).collect()
}

fn range(min: &str, max: &str) -> Result<Returns, String> {
    match (min.parse(), max.parse()) {
        (Ok(min), Ok(max)) if min <= max => Ok(Returns::Range(min, max)),
        _ => Err(format!("`range({min}, {max})` needs two integers, the lesser first")),
    }
}

fn misuse(word: &str) -> String {
    let forms = FORMS.into_iter().filter(|form| form.split('(').next() == Some(word));
    match forms.collect::<Vec<_>>().join("` or `").as_str() {
        "" => format!("`{word}` is not an effect; the effects are {}", FORMS.join(", ")),
        forms => format!("`{word}` is written `{forms}`"),
    }
}

impl Model {
    fn add(&mut self, word: &str, operands: &[&str]) -> Result<(), String> {
        match (word, operands) {
            ("quiet", []) => {}
            ("pure", []) => self.pure = true,
            ("errno", []) => self.sets_errno = true,
            ("io", []) => self.io = true,
            ("noreturn", []) => self.never_returns = true,
            ("reads", ["*"]) => self.reads_anything = true,
            ("reads", [_, ..]) => self.reads.extend(arguments(operands)?),
            ("keeps", [_, ..]) => self.keeps.extend(arguments(operands)?),
            ("writes", ["*"]) => (self.reads_anything, self.writes_anything) = (true, true),
            ("writes", [to]) => self.add_write(to, None, Contents::Unknown)?,
            ("writes", [to, size]) => self.add_write(to, Some(size), Contents::Unknown)?,
            ("copies", [to, from, size]) => {
                self.reads.push(argument(from)?);
                self.add_write(to, Some(size), Contents::CopyOf(argument(from)?))?;
            }
            ("copies", [to, from]) => {
                self.reads.push(argument(from)?);
                self.add_write(to, None, Contents::StringOf(argument(from)?))?;
            }
            ("fills", [to, byte, size]) => {
                self.add_write(to, Some(size), Contents::Byte(argument(byte)?))?;
            }
            ("prints" | "scans", [format]) => {
                let format = argument(format)?;
                self.reads.push(format);
                self.format = Some(if word == "prints" {
                    Format::Print(format)
                } else {
                    Format::Scan(format)
                });
            }
            ("returns", ["errno"]) => self.set_result(Returns::ErrnoAddress)?,
            ("returns", [which]) => self.set_result(Returns::Arg(argument(which)?))?,
            ("within", [which]) => self.set_result(Returns::Within(argument(which)?))?,
            ("range", [min, max]) => self.set_result(range(min, max)?)?,
            ("allocates", [] | ["zeroed"]) => {
                self.set_result(Returns::Allocation { zeroed: !operands.is_empty() })?;
            }
            _ => return Err(misuse(word)),
        }
        Ok(())
    }

    fn add_write(&mut self, to: &str, size: Option<&str>, with: Contents) -> Result<(), String> {
        self.writes.push(Write { arg: argument(to)?, size: size.map(argument).transpose()?, with });
        Ok(())
    }

    fn set_result(&mut self, returns: Returns) -> Result<(), String> {
        match std::mem::replace(&mut self.returns, returns) {
            Returns::Unknown => Ok(()),
            _ => {
                Err("only one of `returns`, `within`, `range` and `allocates` may be given".into())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_from_one() {
        let expected = Model {
            reads: vec![1],
            writes: vec![Write { arg: 0, size: Some(2), with: Contents::CopyOf(1) }],
            returns: Returns::Arg(0),
            sets_errno: true,
            ..Model::default()
        };
        assert_eq!(" copies(1, 2,3) returns (1), errno ".parse(), Ok(expected));
    }

    #[test]
    fn mistakes_are_explained() {
        for (text, message) in [
            ("", "write `quiet`"),
            ("puer", "`puer` is not an effect; the effects are pure, "),
            ("(1)", "is not an effect"),
            ("reads(0)", "the first is 1"),
            ("reads(1", "never closed"),
            ("fills(1, 2)", "is written `fills(TO, BYTE, SIZE)`"),
            ("range(2, 1)", "the lesser first"),
            ("pure writes(1)", "can only read"),
            ("returns(1) allocates", "only one of"),
        ] {
            let error = text.parse::<Model>().unwrap_err();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
