//! Objects whose bytes show a target's sizes, layouts, byte order and arithmetic.

use std::fmt::Write;

use fastrand::Rng;

use super::against_gcc::{INTEGERS, expression, pick};
use crate::types::Target;

/// The types that it needs, its type and its initialiser. `@` stands for a name of its own.
pub type Object = (String, String, String);

pub fn for_target(target: &Target) -> Vec<Object> {
    let mut random = Rng::with_seed(4);
    let plain = |ty: &str, value: &str| (String::new(), ty.to_owned(), value.to_owned());
    let mut objects = vec![
        plain(
            "long[4]",
            "{ sizeof(enum { A_@ }), sizeof(enum { B_@ = 300 }), (enum { C_@ })0 - 1 < 0, sizeof(__builtin_va_list) }",
        ),
        plain(
            "long[5]",
            "{ sizeof(L'a'), (__typeof__(L'a'))-1 < 0, sizeof(U'a'), sizeof(1.0), sizeof(struct { char c; } __attribute__((aligned))) }",
        ),
        plain(
            "long[3]",
            "{ _Generic(sizeof 1, unsigned: 1, unsigned long: 2, default: 3), (unsigned short)1 - 2 < 0, 'ab' }",
        ),
        plain("__typeof__(u'a')[4]", "u\"abc\""),
        plain("struct { float f; double d; }", "{ 0.1f, 1. / 3 }"),
    ];
    for _ in 0..120 {
        objects.extend(record(&mut random, target));
    }
    for _ in 0..300 {
        let value = expression(&mut random, 4, target.int_bits.into());
        let value = value.replace("NEGATIVE", "-3").replace("LARGE", "40000");
        let class = "int: 1, unsigned: 2, long: 3, unsigned long: 4, long long: 5, default: 6";
        // Without this, an old gcc refuses some constants that overflow.
        let folded = format!("__builtin_constant_p(1) ? ({value}) : 0");
        objects.push(plain("long long[2]", &format!("{{ {folded}, _Generic({value}, {class}) }}")));
    }
    objects
}

/// A record's size and alignment, and for each member an object in which it alone is set.
fn record(random: &mut Rng, target: &Target) -> Vec<Object> {
    let (mut members, mut values) = (String::new(), Vec::new());
    for index in 0..random.u32(1..6) {
        let (ty, bits) = pick(random, &INTEGERS);
        let bits = if bits == 32 { target.int_bits.into() } else { bits };
        let other = pick(random, &["long", "void *", "double", "long double"]);
        let (member, is_set) = match random.u32(..10) {
            0 => (format!("{ty} : 0"), false),
            1 => (format!("{ty} : {}", random.u32(1..=bits)), false),
            2..=5 => (format!("{ty} m{index} : {}", random.u32(1..=bits)), true),
            6 => (format!("{other} m{index}"), false),
            _ => (format!("{ty} m{index}"), true),
        };
        write!(members, "{member}; ").unwrap();
        values.extend(is_set.then(|| format!("{{ .m{index} = 0x0123456789abcd75, .last = 1 }}")));
    }
    let pack =
        if random.u32(..5) == 0 { (1 << random.u32(..3)).to_string() } else { String::new() };
    let types = format!(
        "#pragma pack({pack})\ntypedef struct {{ {members}char last; }} record_@;\n#pragma pack()\n"
    );
    let size = (types.clone(), "long[2]".into(), "{ sizeof(record_@), _Alignof(record_@) }".into());
    values
        .into_iter()
        .map(|value| (types.clone(), "record_@".into(), value))
        .chain([size])
        .collect()
}
