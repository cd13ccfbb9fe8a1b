//! Folds and writes to ranges as GNU C, by what `docs/values.md` says that they mean.

use super::label::split;

const NAMES: [&str; 12] =
    ["sum", "product", "and", "or", "xor", "count", "min", "max", "fold", "any", "all", "first"];

/// `text` with each fold as a statement expression.
pub fn expand(text: &str) -> Option<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let starts = text
        .match_indices('(')
        .map(|(open, _)| (text[..open].trim_end_matches(is_word).len(), open));
    let Some((start, open)) =
        starts.into_iter().find(|&(start, open)| NAMES.contains(&&text[start..open]))
    else {
        return Some(text.to_owned());
    };
    let inside = split(&text[open + 1..], ")")[0];
    let rest = text.get(open + inside.len() + 2..)?;
    Some(format!("{}{}{}", &text[..start], fold(&text[start..open], inside)?, expand(rest)?))
}

fn two<'a>(text: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let first = split(text, separator)[0];
    Some((first, text.get(first.len() + separator.len()..)?))
}

fn fold(name: &str, inside: &str) -> Option<String> {
    let (body, span) = match name {
        "first" => two(inside, " with ").map(|(span, test)| (test, span))?,
        _ => two(inside, " for ").unwrap_or(("1", inside)),
    };
    let (index, declaration, each) = walk(span)?;
    let (start, body) = match name {
        "fold" => two(body, ", then ")?,
        "min" | "max" => two(body, ", ")?,
        _ => ("", body),
    };
    let (start, body, mut total) = (expand(start)?, expand(body)?, format!("total_{index}"));
    let reduced = |first, op| {
        (format!("__typeof__(({body}) + 0) {total} = {first}"), format!("{total} {op}= {body};"))
    };
    let kept = |op| {
        (
            format!("__typeof__(({start}) + ({body})) {total} = {start}"),
            format!("if (({body}) {op} {total}) {total} = {body};"),
        )
    };
    let (before, pass) = match name {
        "sum" => reduced(0, "+"),
        "product" => reduced(1, "*"),
        "and" => reduced(-1, "&"),
        "or" => reduced(0, "|"),
        "xor" => reduced(0, "^"),
        "min" => kept("<"),
        "max" => kept(">"),
        "count" => (format!("long long {total} = 0"), format!("{total} += !!({body});")),
        "any" => (format!("int {total} = 0"), format!("if ({body}) {{ {total} = 1; break; }}")),
        "all" => (format!("int {total} = 1"), format!("if (!({body})) {{ {total} = 0; break; }}")),
        "first" => (
            format!("__auto_type {total} = {index}; bool found = false"),
            format!("if ({body}) {{ {total} = {index}; found = true; break; }}"),
        ),
        _ => {
            let (accumulator, first) = start.split_once(" = ")?;
            total = accumulator.to_owned();
            (
                format!("__auto_type start_{index} = {first}; __auto_type {total} = start_{index}"),
                format!("{total} = {body};"),
            )
        }
    };
    let after = if name == "first" { "if (!found) raise(SIGFPE);" } else { "" };
    Some(format!("({{ {declaration} {before}; {each} {{ {pass} }} {after} {total}; }})"))
}

/// For `i in 0 … n - 1`: the index, its declaration, and the head of a loop over it.
fn walk(span: &str) -> Option<(&str, String, String)> {
    let (index, span) = span.split_once(" in ")?;
    if let Some((head, link)) = two(span, " via ") {
        let next = if link.chars().all(char::is_alphanumeric) {
            format!("{index}->{link}")
        } else {
            expand(link)?
        };
        let head = expand(head)?;
        return Some((
            index,
            format!("__auto_type {index} = {head};"),
            format!("for (; {index}; {index} = {next})"),
        ));
    }
    let (span, step) = two(span, " by ").unwrap_or((span, "1"));
    let (from, to) = two(span, " …")?;
    let (ty, to) = match to.trim() {
        "" => ("0LL".to_owned(), format!("(whole_number){step} << 50")),
        to => (expand(to)?, whole(to)?),
    };
    let (at, end) = (format!("at_{index}"), format!("end_{index}"));
    let declaration = format!(
        "whole_number {at} = {}, {end} = {to}; __typeof__(({}) + ({ty})) {index} = 0;",
        whole(from)?,
        expand(from)?
    );
    let within = if step.starts_with('-') { ">=" } else { "<=" };
    Some((
        index,
        declaration,
        format!("for (; {index} = {at}, {at} {within} {end}; {at} += {step})"),
    ))
}

/// An end of a span, computed without wrapping outside its parentheses.
fn whole(end: &str) -> Option<String> {
    let addends = split(end, " ").into_iter().map(|word| match word {
        "+" | "-" => Some(word.to_owned()),
        _ => Some(format!("(whole_number){}", expand(word)?)),
    });
    Some(addends.collect::<Option<Vec<_>>>()?.join(" "))
}

/// The test of a hint such as `a[0 … n - 1] = x` or `a[i] = i for i in 0 … 3`, if `text` is one.
pub fn range_test(text: &str) -> Option<String> {
    let text = text.trim_start_matches("then ");
    let (cell, value) = two(text, " = ").or_else(|| two(text, " ≈ "))?;
    let (value, guard) = two(value, " if ").unwrap_or((value, "1"));
    let mut parts = split(value, " for ").into_iter().map(str::to_owned);
    let (value, mut spans, mut cell) = (parts.next()?, parts.collect::<Vec<_>>(), cell.to_owned());
    let subscripts = cell.clone();
    for (open, _) in subscripts.match_indices('[') {
        let span = split(&subscripts[open + 1..], "]")[0];
        if two(span, " … ").is_some() {
            cell = cell.replacen(span, &format!("each{open}"), 1);
            spans.push(format!("each{open} in {span}"));
        }
    }
    let test =
        format!("if ({}) held &= SAME({}, {});", expand(guard)?, expand(&cell)?, expand(&value)?);
    let test = spans.iter().rev().try_fold(test, |inner, span| {
        let (_, declaration, each) = walk(span)?;
        Some(format!("{{ {declaration} {each} {inner} }}"))
    })?;
    (!spans.is_empty()).then(|| format!("({{ bool held = true; {test} held; }})"))
}
