//! A witness as a C program, whose output differs between the two versions.

use std::fmt::Write;
use std::path::Path;

use crate::diff::{Operand, Replay, Stub, Witness};
use crate::source::printable;
use crate::ssa::Passing;
use crate::types::{FloatKind, Linkage, Scalar, Type};
use crate::workspace::Compared;

pub const TEST_START: &str = "/* Written by pva diff";

/// `None` if it would have to name an object that is private to a function or to another file.
pub fn test_program(
    compared: &Compared,
    witness: &Witness,
    spelled: &dyn Fn(usize, &Path) -> String,
) -> Option<String> {
    let replay = witness.replay.as_ref().filter(|_| compared.signatures.is_none())?;
    let mut writer = Writer { replay, units: Vec::new(), externals: Vec::new(), blocks: 0 };
    let mut text = format!(
        "{TEST_START}. It calls {} on inputs that tell two versions apart.\n   Build it with each, and compare what it prints:\n",
        compared.name
    );
    for (side, (unit, _)) in compared.definitions.iter().flatten().enumerate() {
        writer.units.push(unit.main_file);
        let others = replay.units[side]
            .iter()
            .filter(|&&it| it != unit.main_file)
            .map(|it| quoted(&spelled(side, &it.path())));
        let source = quoted(&format!("-DSOURCE=\"{}\"", spelled(side, &unit.main_file.path())));
        let supposed = unit
            .supposed()
            .0
            .iter()
            .map(|it| it.brief())
            .map(|it| it.strip_prefix('!').map_or(format!("-D{it}"), |it| format!("-U{it}")));
        let words: Vec<_> = supposed.chain([source, "THIS_FILE".into()]).chain(others).collect();
        _ = writeln!(
            text,
            "     {}: cc {FLAGS} {} -lm",
            ["old", "new"][side],
            comment(&words.join(" "))
        );
    }
    text += "   Add the flags of your own build. */\n";
    let stubs = replay
        .stubs
        .iter()
        .enumerate()
        .map(|(index, stub)| writer.stub(index, stub))
        .collect::<Option<String>>()?;
    let main = writer.main()?;
    let externals: String = writer
        .externals
        .iter()
        .map(|it| format!("extern char pva_{it}[] __asm__(\"{it}\");\n"))
        .collect();
    let support =
        include_str!("program.c").replace("BLOCK_COUNT", &(writer.blocks + 1).to_string());
    Some(format!("{text}{support}{externals}{stubs}{main}"))
}

/// Functions that never run need no definition.
const FLAGS: &str =
    "-w -fwrapv -fno-builtin -no-pie -I. -Wl,--unresolved-symbols=ignore-all,-z,lazy,-z,muldefs";

fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', "'\\''"))
}

fn comment(text: &str) -> String {
    printable(text).replace("*/", "* /").replace("/*", "/ *")
}

fn type_name(ty: Scalar) -> String {
    match ty {
        Scalar::Bool => "_Bool".into(),
        Scalar::Pointer { .. } => "void *".into(),
        Scalar::Float(FloatKind::F32) => "float".into(),
        Scalar::Float(FloatKind::F64) => "double".into(),
        Scalar::Float(_) => "long double".into(),
        _ => format!("__{}INT{}_TYPE__", if ty.is_signed() { "" } else { "U" }, ty.bits()),
    }
}

/// A statement that prints `value`.
fn print(ty: Scalar, value: &str) -> String {
    match ty {
        Scalar::Pointer { .. } => format!("pva_show({value});"),
        Scalar::Float(_) => format!("__builtin_printf(\" %.21Lg\", (long double){value});"),
        _ => format!("__builtin_printf(\" %lld\", (long long){value});"),
    }
}

struct Writer<'a> {
    replay: &'a Replay,
    units: Vec<crate::source::FileId>,
    externals: Vec<&'static str>,
    /// The greatest number of a block.
    blocks: u32,
}

impl Writer<'_> {
    fn operand(&mut self, operand: &Operand) -> Option<String> {
        let plus = |start: String, offset: i64| {
            if offset == 0 { start } else { format!("{start} + {offset}") }
        };
        Some(match *operand {
            Operand::Number(ty, _) if ty.bits() > 64 => return None,
            Operand::Number(ty, bits) if ty.is_float() => {
                format!(
                    "((union {{ {} bits; {} value; }}){{{bits:#x}}}).value",
                    type_name(Scalar::unsigned(ty.bits())),
                    type_name(ty)
                )
            }
            Operand::Number(ty, bits) if ty.is_signed() && bits != 1 << 63 => {
                ty.sign_extend(bits).to_string()
            }
            Operand::Number(_, bits) => {
                format!("{bits}{}", if bits >> 31 == 0 { "" } else { "ull" })
            }
            Operand::Region(number, offset) => {
                match self.replay.stubs.iter().position(|it| it.callee == *operand) {
                    Some(index) => format!("pva_outside_{index}"),
                    None => {
                        self.blocks = self.blocks.max(number);
                        plus(format!("BLOCK({number})"), offset)
                    }
                }
            }
            Operand::Global(ref global, offset) => {
                let name = global.symbol.name.as_str();
                match global.symbol.linkage {
                    Linkage::Internal(unit) if self.units.contains(&unit) => {
                        plus(format!("(char *)&{name}"), offset)
                    }
                    Linkage::External => {
                        self.externals.extend((!self.externals.contains(&name)).then_some(name));
                        plus(format!("pva_{name}"), offset)
                    }
                    _ => return None,
                }
            }
        })
    }

    fn store(&mut self, address: &str, value: &Operand) -> Option<String> {
        let ty = if let Operand::Number(ty, _) = value { type_name(*ty) } else { "void *".into() };
        Some(format!("PUT({address}, {ty}, {});", self.operand(value)?))
    }

    fn stub(&mut self, index: usize, stub: &Stub) -> Option<String> {
        let fixed = &stub.params[..stub.fixed_params.unwrap_or(usize::MAX).min(stub.params.len())];
        let mut params: Vec<_> =
            fixed.iter().enumerate().map(|(at, &ty)| format!("{} a{at}", type_name(ty))).collect();
        params.extend(stub.fixed_params.map(|_| "...".to_owned()));
        let head = format!(
            "{} pva_outside_{index}({})",
            stub.returns.map_or("void".into(), type_name),
            params.join(", ")
        );
        let (mut text, name) = match &stub.callee {
            Operand::Global(global, _) => (
                format!("\n{head} __asm__(\"{}\");", global.symbol.name),
                global.symbol.name.to_string(),
            ),
            _ => (String::new(), format!("pointer {index}")),
        };
        _ = writeln!(
            text,
            "\n{head} {{\n    static int calls;\n    __builtin_printf(\"calls {name}:\");"
        );
        if fixed.len() < stub.params.len() {
            _ = writeln!(
                text,
                "    __builtin_va_list rest;\n    __builtin_va_start(rest, a{});",
                fixed.len().checked_sub(1)?
            );
        }
        for (at, &ty) in stub.params.iter().enumerate() {
            let value = if at < fixed.len() {
                format!("a{at}")
            } else {
                format!("__builtin_va_arg(rest, {})", type_name(ty))
            };
            _ = writeln!(text, "    {}", print(ty, &value));
        }
        text += "    __builtin_printf(\"\\n\");\n    calls++;\n";
        for (call, through, value) in &stub.answers {
            let act = match through {
                Some(at) => self.store(
                    &Some(format!("a{at}")).filter(|_| (*at as usize) < fixed.len())?,
                    value,
                )?,
                None => format!("return {};", self.operand(value)?),
            };
            _ = writeln!(text, "    if (calls == {call}) {act}");
        }
        let never_returns = matches!(&stub.callee, Operand::Global(it, _) if it.attributes.noreturn || it.symbol.name.contains("longjmp"));
        text += if never_returns {
            "    __builtin__Exit(0);\n"
        } else if stub.returns.is_some() {
            "    return 0;\n"
        } else {
            ""
        };
        Some(text + "}\n")
    }

    fn main(&mut self) -> Option<String> {
        let (replay, mut text) = (self.replay, "\nint main(void) {\n    pva_start();\n".to_owned());
        for (name, address, value) in &replay.cells {
            let is_fresh_zero =
                matches!((address, value), (Operand::Region(..), Operand::Number(_, 0)));
            let address = self.operand(address)?;
            if !is_fresh_zero {
                _ = writeln!(text, "    {} /* {} */", self.store(&address, value)?, comment(name));
            }
        }
        let function = &replay.function;
        let mut args = Vec::new();
        for (param, arg) in function.params.iter().zip(&replay.args) {
            let value = self.operand(arg)?;
            args.push(match param.passing {
                Passing::Copy => format!("*({})({value})", param.ctype.declare("*")),
                _ if param.ty.is_pointer() => format!("(void *)({value})"),
                _ => value,
            });
        }
        let name = function.symbol.name;
        let call = format!(
            "({})({})",
            if name == "main" { "program_main" } else { &name },
            args.join(", ")
        );
        match function.returns.as_ref().and_then(Type::scalar) {
            Some(ty) => {
                _ = writeln!(
                    text,
                    "    {} pva_result = {call};\n    __builtin_printf(\"returns\");\n    {}",
                    type_name(ty),
                    print(ty, "pva_result")
                )
            }
            None => _ = writeln!(text, "    {call};\n    __builtin_printf(\"returns\");"),
        }
        for (name, address, size, is_pointer) in &replay.watched {
            let (address, name) = (
                self.operand(address)?,
                name.replace(|it: char| !it.is_ascii() || "\"\\%?".contains(it), "_"),
            );
            let show = if *is_pointer {
                format!("pva_show(*(void **)({address}));")
            } else {
                format!("pva_dump({address}, {size});")
            };
            _ = writeln!(text, "    __builtin_printf(\"\\n{name}:\");\n    {show}");
        }
        Some(text + "    __builtin_printf(\"\\n\");\n    return 0;\n}\n")
    }
}
