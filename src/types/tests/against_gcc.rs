//! Layout, constant expressions and initialisers: the bytes of globals must equal the compiler's.

use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;

use super::Unit;
use crate::types::Target;

pub const INTEGERS: [(&str, u32); 9] = [
    ("char", 8),
    ("unsigned char", 8),
    ("short", 16),
    ("unsigned short", 16),
    ("int", 32),
    ("unsigned", 32),
    ("long long", 64),
    ("unsigned long long", 64),
    ("_Bool", 1),
];

/// Each definition declares one object, called `@`.
fn assert_same_bytes(types: &str, definitions: &[String]) {
    let mut source = types.to_owned();
    let mut main = String::from(
        "int printf(const char *, ...);
        void show(const void *p, int n) {
            for (int i = 0; i < n; i++) printf(\"%02x\", ((unsigned char *)p)[i]);
            printf(\"\\n\");
        }
        int main(void) {",
    );
    for (index, definition) in definitions.iter().enumerate() {
        writeln!(source, "{};", definition.replace('@', &format!("g{index}"))).unwrap();
        writeln!(main, "show(&g{index}, sizeof g{index});").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.c"), format!("{source}{main}}}")).unwrap();
    let built = Command::new("cc")
        .args(["-w", "-fwrapv", "a.c", "-o", "a"])
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let printed =
        String::from_utf8(Command::new(folder.path().join("a")).output().unwrap().stdout).unwrap();
    assert_eq!(printed.lines().count(), definitions.len());

    let host =
        format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS.replace("macos", "darwin"));
    let unit = Unit::for_target(&source, Target::parse(&host).unwrap());
    for (index, (expected, definition)) in printed.lines().zip(definitions).enumerate() {
        let hex =
            |bytes: Vec<u8>| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        assert_eq!(
            unit.bytes(&format!("g{index}")).map(hex).as_deref(),
            Some(expected),
            "{definition}"
        );
    }
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn attributes(random: &mut Rng, one_in: u32) -> String {
    match random.u32(..2 * one_in) {
        0 => "__attribute__((packed))".into(),
        1 => format!("__attribute__((aligned({})))", 1 << random.u32(..6)),
        _ => String::new(),
    }
}

/// A record, then for each member an object that has all the bits of just that member set.
fn record(random: &mut Rng, name: &str, rules: &str) -> Vec<String> {
    let (mut members, mut probes) = (String::new(), Vec::new());
    for index in 0..random.u32(1..8) {
        let (ty, bits) = pick(random, &INTEGERS);
        let (member, value) = match random.u32(..12) {
            0 => (format!("{ty} : 0"), None),
            1 => (format!("{ty} : {}", random.u32(1..=bits)), None),
            2..=6 => (format!("{ty} m{index} : {}", random.u32(1..=bits)), Some("-1")),
            7 => (format!("{ty} m{index}[{}]", random.u32(1..4)), Some("{-1}")),
            8 => (format!("struct {{ char c{index}; {ty} m{index}; }}"), Some("-1")),
            9 => (
                format!("{} m{index}", pick(random, &["long double", "double", "loose", "strict"])),
                Some("-1"),
            ),
            _ => (format!("{ty} m{index}"), Some("-1")),
        };
        let attributes = if value.is_some() { attributes(random, 10) } else { String::new() };
        write!(members, "{member} {attributes}; ").unwrap();
        probes.extend(value.map(|value| format!(".m{index} = {value}")));
    }
    let pack =
        if random.u32(..4) == 0 { (1 << random.u32(..4)).to_string() } else { String::new() };
    let keyword = pick(random, &["struct", "struct", "struct", "union"]);
    let definition = format!(
        "#pragma pack({pack})\ntypedef {keyword} {{ {members}char last; }} {rules} {} {name}_@;\n#pragma pack()\n",
        attributes(random, 5)
    );
    let objects = probes.into_iter().map(|probe| format!("{definition}{name}_@ @ = {{ {probe} }}"));
    objects
        .chain([format!("{definition}int @[] = {{ sizeof({name}_@), _Alignof({name}_@) }}")])
        .collect()
}

fn assert_same_layouts(seed: u64, rules: &str) {
    let types = "typedef long long loose __attribute__((aligned(2)));
        typedef short strict __attribute__((aligned(8)));\n";
    let mut random = Rng::with_seed(seed);
    let definitions: Vec<_> = (0..600).flat_map(|_| record(&mut random, "record", rules)).collect();
    assert_same_bytes(types, &definitions);
}

#[test]
fn generated_records_are_laid_out_as_by_gcc() {
    assert_same_layouts(1, "");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn generated_records_are_laid_out_as_by_gcc_under_microsoft_rules() {
    assert_same_layouts(2, "__attribute__((ms_struct))");
}

/// Leaves out most parentheses, so that precedence is tested too.
pub fn expression(random: &mut Rng, depth: u32, int_bits: u32) -> String {
    let literals = [
        "0",
        "1",
        "7",
        "'\\377'",
        "0x7fffffff",
        "0x80000000",
        "2147483648",
        "3u",
        "5l",
        "077ull",
        "NEGATIVE",
        "LARGE",
        "sizeof(short)",
    ];
    if depth == 0 {
        return pick(random, &literals).into();
    }
    let [a, b] = [(); 2].map(|()| {
        let depth = random.u32(..depth);
        expression(random, depth, int_bits)
    });
    match random.u32(..9) {
        0 => format!("{} {a}", pick(random, &["-", "~", "!", "+"])),
        1 => format!("({}) {a}", pick(random, &INTEGERS).0),
        2 => format!("({a} ? {b} : {})", pick(random, &literals)),
        3 => {
            format!("(({a}) {} {})", pick(random, &["<<", ">>", "/", "%"]), random.u32(1..int_bits))
        }
        4 => format!("({a})"),
        _ => format!(
            "{a} {} {b}",
            pick(random, &["+", "-", "*", "&", "|", "^", "<", ">=", "==", "&&", "||"])
        ),
    }
}

#[test]
fn generated_expressions_have_gccs_values_and_types() {
    let mut random = Rng::with_seed(3);
    let definition = |_| {
        let value = expression(&mut random, 5, 32);
        let class = "int: 1, unsigned: 2, long: 3, unsigned long: 4, long long: 5, default: 6";
        format!("long long @[] = {{ {value}, _Generic({value}, {class}) }}")
    };
    let definitions: Vec<_> = (0..1500).map(definition).collect();
    assert_same_bytes("enum { NEGATIVE = -3 }; enum { LARGE = 0xffffffff };\n", &definitions);
}

#[test]
fn initialisers_and_literals_give_gccs_bytes() {
    let types = "struct point { char x, y; };
        union either { int whole; struct point halves; };
        struct nest { struct point p[2]; union either u; struct { char a : 3, : 2, b : 3; }; char s[3]; };
        typedef short row[];\n";
    let definitions = [
        "struct nest @ = { 1, 2, 3, 4, 5, 6, 7, \"abc\" }",
        "struct nest @ = { .p[0].y = 1, 2, 3, 4, .b = -1, \"a\" }",
        "struct nest @ = { .p = { 1, 2, 3, 4 }, .p[1] = { 5 }, .p[0].x = 6 }",
        "struct nest @ = { .u.whole = -1, .u.halves.y = 1, .u.halves.x = 2 }",
        "struct nest @ = { s: { \"ab\" }, u: { 1, 2 } }",
        "struct nest @[] = { [1].s[1] = 1, 2, 3 }",
        "struct point @[] = { [1 ... 3].y = 1, 2, [2] = { 3 } }",
        "struct point @ = (struct point){ .y = 1 }",
        "char @[][3] = { \"ab\", { 1 }, \"c\", 2, 3, 4, 5 }",
        "char @[2][3] = { [0 ... 1][1 ... 2] = 7, [1][1] = 0 }",
        "char @[] = { \"a\\0b\" \"\\x7f\\101\\e\\u00e9é\" }",
        "unsigned short @[] = u\"é\\U0001F600\" \"x\"",
        "row @ = { 1, [4] = 2, }",
        "int @ = { 3 }",
        "int @[] = { 'ab', L'é', u'\\xffff', 0b101, 0 ?: 2, 3 ?: 4, __builtin_ffs(8), __builtin_clrsb(-2) }",
        "double @[] = { 0.1f, 1e-320, 0x1.8p1, 1. / 3, .5L, -__builtin_inf(), 18446744073709551615u }",
        "int @[] = { __builtin_offsetof(struct nest, p[1].y), (long)&((struct nest *)0)->s }",
        "int @[] = { __builtin_isnan(__builtin_nan(\"\")), __builtin_isinf_sign(-1e999), __builtin_isnormal(1e-310) }",
        "int @[] = { sizeof(enum __attribute__((packed)) { SMALL = 200 }), sizeof(enum { HUGE = 1ll << 40 }) }",
        "int @[] = { sizeof(int __attribute__((mode(HI)))), sizeof(_Complex float), sizeof(__builtin_va_list) }",
        "int @[] = { __builtin_types_compatible_p(const int, int), __builtin_types_compatible_p(char *, const char *) }",
        "int @[] = { sizeof *(1 ? (void *)(0 * 1l) : (int *)8), sizeof(1 ? (char)1 : (char)2) }",
    ];
    assert_same_bytes(types, &definitions.map(String::from));
}
