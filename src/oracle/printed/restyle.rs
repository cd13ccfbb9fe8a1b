//! Rewrites some of a generated function's statements in the styles that have hints of their own:
//! as macros, and as `if`s without braces.

use crate::oracle::generator::Generated;

/// The lines of the definition. The same function always gives the same lines.
pub fn lines(function: &Generated) -> Vec<String> {
    let body: Vec<_> = function.body.iter().map(|line| line.trim()).collect();
    let mut random = fastrand::Rng::with_seed(body.concat().len() as u64);
    let (mut lines, mut rest) = (vec![function.header()], &body[..]);
    while let [first, ..] = rest {
        let name = format!("{}_STEP{}", function.name.to_uppercase(), lines.len());
        let run = statements(rest, random.usize(1..=3));
        let (taken, macro_body) = match (rest, random.u8(..6)) {
            ([_, only, "}", ..], 0..4) if first.starts_with("if (") && assigned(only).is_some() => {
                lines.push(format!("{}{only}", first.trim_end_matches('{')));
                (3, None)
            }
            (_, 4) if run > 0 => (run, Some(rest[..run].join(" "))),
            (_, 5) if let Some(variable) = assigned(first) => (
                1,
                Some(format!(
                    "{first} while ({variable} > 9) {variable} = {variable} > 99 ? 7 : {variable} - 30;"
                )),
            ),
            _ => {
                lines.push((*first).into());
                (1, None)
            }
        };
        if let Some(text) = macro_body {
            lines.extend([format!("#define {name} do {{ {text} }} while (0)"), format!("{name};")]);
        }
        rest = &rest[taken..];
    }
    lines.push("}".into());
    lines
}

/// The variable that a line assigns, unless it is a pointer.
fn assigned(line: &str) -> Option<&str> {
    let (name, rest) = line.split_once(' ')?;
    let is_scalar = name == "a" || name.starts_with(['x', 'y']);
    (is_scalar && rest.split(' ').next()?.ends_with('=')).then_some(name)
}

/// How many lines hold the first `most` statements that mean the same inside a block.
fn statements(lines: &[&str], most: usize) -> usize {
    let (mut depth, mut count, mut length) = (0, 0, 0);
    for (index, line) in lines.iter().enumerate() {
        let first = line.split([' ', ';']).next().unwrap_or_default();
        let declares = line.split_once(" = ").is_some_and(|(left, _)| {
            !left.starts_with('*') && left.contains(' ') && !left.contains('(')
        });
        let leaves = ["return", "break", "continue"].contains(&first);
        let is_part = ["}", "case", "default:"].contains(&first);
        if count == most || leaves || depth == 0 && (declares || is_part) {
            break;
        }
        depth += i32::from(line.ends_with('{')) - i32::from(line.starts_with('}'));
        if depth == 0 {
            (count, length) = (count + 1, index + 1);
        }
    }
    length
}
