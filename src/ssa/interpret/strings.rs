//! `<string.h>`, `<ctype.h>` and the conversion of text to integers, in the C locale.

use super::library::Call;
use super::{Byte, Memory, Stop, Undefined};

/// glibc's macros index these tables, from -128 on. Each is reached through a pointer.
const TABLES: [(&str, &str); 3] = [
    ("__ctype_b_loc", "character classes"),
    ("__ctype_tolower_loc", "lower case"),
    ("__ctype_toupper_loc", "upper case"),
];

type Test = fn(&u8) -> bool;

/// Each class with its bit in glibc's table.
const CLASSES: [(&str, u16, Test); 12] = [
    ("isupper", 0x100, u8::is_ascii_uppercase),
    ("islower", 0x200, u8::is_ascii_lowercase),
    ("isalpha", 0x400, u8::is_ascii_alphabetic),
    ("isdigit", 0x800, u8::is_ascii_digit),
    ("isxdigit", 0x1000, u8::is_ascii_hexdigit),
    ("isspace", 0x2000, is_space),
    ("isprint", 0x4000, |byte| matches!(byte, b' '..=b'~')),
    ("isgraph", 0x8000, u8::is_ascii_graphic),
    ("isblank", 0x1, |byte| matches!(byte, b' ' | b'\t')),
    ("iscntrl", 0x2, u8::is_ascii_control),
    ("ispunct", 0x4, u8::is_ascii_punctuation),
    ("isalnum", 0x8, u8::is_ascii_alphanumeric),
];

const ERANGE: u128 = 34;

pub fn call(call: &mut Call, name: &str) -> Result<Option<u128>, Stop> {
    let limit =
        |call: &Call, index| if name.starts_with("strn") { call.size(index) } else { Ok(u64::MAX) };
    Ok(Some(match name {
        "memcpy" | "mempcpy" | "memmove" => {
            let (to, from, size) = (call.address(0)?, call.address(1)?, call.size(2)?);
            if name != "memmove" && to != from && to.abs_diff(from) < size {
                return Err(Undefined::OverlappingCopy.into());
            }
            if size > 0 {
                call.machine.copy(to, from, size)?;
            }
            (to + if name == "mempcpy" { size } else { 0 }).into()
        }
        "memset" => fill(call, call.address(0)?, call.size(2)?, call.byte(1)?)?,
        "bzero" => fill(call, call.address(0)?, call.size(1)?, 0)?,
        "memcmp" | "bcmp" => compare(call, call.size(2)?, false, |&byte| byte)?,
        "strcmp" | "strncmp" | "strcoll" => compare(call, limit(call, 2)?, true, |&byte| byte)?,
        "strcasecmp" | "strncasecmp" => {
            compare(call, limit(call, 2)?, true, u8::to_ascii_lowercase)?
        }
        "strlen" | "strnlen" => call.text_at(call.address(0)?, limit(call, 1)?)?.len() as u128,
        "strcpy" | "stpcpy" | "strcat" | "strncat" => {
            let (to, text) = (call.address(0)?, call.text_at(call.address(1)?, limit(call, 2)?)?);
            let kept = if name.ends_with("cat") { call.text(0)?.len() } else { 0 };
            call.put_string(to + kept as u64, &text)?;
            u128::from(to) + if name == "stpcpy" { text.len() as u128 } else { 0 }
        }
        "strncpy" => {
            let (to, from, size) = (call.address(0)?, call.address(1)?, call.size(2)?);
            let text: Vec<Byte> = call.text_at(from, size)?.into_iter().map(Byte::from).collect();
            if !text.is_empty() {
                call.machine.memory.write(to, &text)?;
            }
            fill(call, to + text.len() as u64, size - text.len() as u64, 0)?;
            to.into()
        }
        "memchr" => {
            let (start, wanted) = (call.address(0)?, call.byte(1)?);
            for address in start..start.saturating_add(call.size(2)?) {
                if call.byte_at(address)? == wanted {
                    return Ok(Some(address.into()));
                }
            }
            0
        }
        "strchr" | "strrchr" | "strstr" | "strpbrk" => find(call, name)?
            .map_or(Ok(0), |index| call.bits(0).map(|start| start + index as u128))?,
        "strspn" | "strcspn" => {
            let (text, set) = (call.text(0)?, call.text(1)?);
            text.iter().take_while(|byte| set.contains(byte) == (name == "strspn")).count() as u128
        }
        "atoi" | "atol" | "atoll" => parse_integer(&call.text(0)?, 10).0 as u128,
        "strtol" | "strtoll" | "strtoul" | "strtoull" => convert_integer(call, name)?,
        "tolower" => change_case(call.signed(0)?, u8::to_ascii_lowercase) as u128,
        "toupper" => change_case(call.signed(0)?, u8::to_ascii_uppercase) as u128,
        _ => {
            if let Some((pointer, _)) = TABLES.iter().find(|table| table.0 == name) {
                call.machine.memory.library_address(pointer)?.into()
            } else if let Some((_, bit, _)) = CLASSES.iter().find(|class| class.0 == name) {
                (classes(call.signed(0)?) & bit).into()
            } else {
                return Ok(None);
            }
        }
    }))
}

/// The contents of one of [`TABLES`] or of the pointer to it. Any other object is empty.
pub fn table(name: &str, memory: &Memory) -> Result<Vec<u8>, Stop> {
    let characters = -128..256;
    let cased = |change| {
        characters
            .clone()
            .flat_map(move |it| memory.order().bytes(change_case(it, change) as u128, 4))
    };
    Ok(match TABLES.iter().position(|table| table.0 == name || table.1 == name) {
        Some(index) if TABLES[index].0 == name => {
            let entry_size = if index == 0 { 2 } else { 4 };
            let zero = memory.library_address(TABLES[index].1)? + 128 * entry_size;
            memory.order().bytes(zero.into(), memory.pointer().bytes().into()).collect()
        }
        // glibc defines the bits by byte order, so that the bytes are the same on every machine.
        Some(0) => characters.flat_map(|it| classes(it).to_le_bytes()).collect(),
        Some(1) => cased(u8::to_ascii_lowercase).collect(),
        Some(_) => cased(u8::to_ascii_uppercase).collect(),
        None => Vec::new(),
    })
}

fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn classes(character: i128) -> u16 {
    let holds = |test: Test| u8::try_from(character).is_ok_and(|byte| test(&byte));
    CLASSES.iter().filter(|class| holds(class.2)).map(|class| class.1).sum()
}

fn change_case(character: i128, change: fn(&u8) -> u8) -> i128 {
    u8::try_from(character).map_or(character, |byte| change(&byte).into())
}

fn fill(call: &mut Call, address: u64, size: u64, byte: u8) -> Result<u128, Stop> {
    if size > 0 {
        call.machine.fill(address, size, byte.into())?;
    }
    Ok(address.into())
}

fn compare(
    call: &mut Call,
    limit: u64,
    terminated: bool,
    fold: fn(&u8) -> u8,
) -> Result<u128, Stop> {
    let (a, b) = (call.address(0)?, call.address(1)?);
    for index in 0..limit {
        let (a, b) = (fold(&call.byte_at(a + index)?), fold(&call.byte_at(b + index)?));
        if a != b || (terminated && a == 0) {
            return Ok(u128::from(a).wrapping_sub(b.into()));
        }
    }
    Ok(0)
}

fn find(call: &mut Call, name: &str) -> Result<Option<usize>, Stop> {
    let mut text = call.text(0)?;
    Ok(match name {
        "strstr" => memchr::memmem::find(&text, &call.text(1)?),
        "strpbrk" => {
            let set = call.text(1)?;
            text.iter().position(|byte| set.contains(byte))
        }
        _ => {
            text.push(0);
            let search = if name == "strchr" { memchr::memchr } else { memchr::memrchr };
            search(call.byte(1)?, &text)
        }
    })
}

fn convert_integer(call: &mut Call, name: &str) -> Result<u128, Stop> {
    let base = u32::try_from(call.signed(2)?).ok().filter(|base| matches!(base, 0 | 2..=36));
    let (number, length) = parse_integer(&call.text(0)?, base.ok_or(Undefined::BadCall)?);
    if let end @ 1.. = call.address(1)? {
        let (after, pointer) = (call.bits(0)? + length as u128, call.machine.memory.pointer());
        call.machine.memory.store(end, pointer, None, Some(after))?;
    }
    let largest = (1 << call.returns.map_or(64, |ty| ty.bits().min(64))) - 1;
    let clamped = match name.starts_with("strtou") {
        true if number.abs() > largest => largest,
        true => number,
        false => number.clamp(-largest / 2 - 1, largest / 2),
    };
    if clamped != number {
        call.set_errno(ERANGE)?;
    }
    Ok(clamped as u128)
}

/// The number that `text` starts with, saturated, and the bytes that it takes.
fn parse_integer(text: &[u8], base: u32) -> (i128, usize) {
    let mut at = text.iter().take_while(|byte| is_space(byte)).count();
    let negative = text.get(at) == Some(&b'-');
    at += usize::from(matches!(text.get(at), Some(b'-' | b'+')));
    let base = match (base, &text[at..]) {
        (0 | 16, [b'0', b'x' | b'X', digit, ..]) if digit.is_ascii_hexdigit() => {
            at += 2;
            16
        }
        (0, [b'0', ..]) => 8,
        (0, _) => 10,
        _ => base,
    };
    let digits = text[at..].iter().map_while(|&byte| char::from(byte).to_digit(base));
    let (number, count) = digits.fold((0_i128, 0), |(number, count), digit| {
        (number.saturating_mul(base.into()).saturating_add(digit.into()), count + 1)
    });
    (if negative { -number } else { number }, if count == 0 { 0 } else { at + count })
}
