//! Types as C writes them.

use std::fmt;

use super::{Length, Qualifiers, Rank, Record, Signature, Type, TypeKind};

impl Type {
    /// A declaration of `declarator` with this type, such as `int (*name)[3]`.
    pub fn declare(&self, declarator: &str) -> String {
        let qualifiers = words(self.written_qualifiers());
        let base = match (self.typedef_name(), self.kind()) {
            (Some(name), _) => name.to_string(),
            (_, TypeKind::Pointer(to)) => {
                let pointer = format!("*{qualifiers}{declarator}");
                let binds_tighter = to.element().is_some() || to.is_function();
                return if binds_tighter && to.typedef_name().is_none() {
                    to.declare(&format!("({})", pointer.trim_end()))
                } else {
                    to.declare(pointer.trim_end())
                };
            }
            (_, TypeKind::Array(element, length)) => {
                return element.declare(&match length {
                    Length::Fixed(length) => format!("{declarator}[{length}]"),
                    Length::Unspecified => format!("{declarator}[]"),
                    Length::Variable(_) => format!("{declarator}[*]"),
                });
            }
            (_, TypeKind::Function(signature)) => {
                let params = parameters(signature);
                return signature.returns.declare(&format!("{declarator}({params})"));
            }
            (_, TypeKind::Void) => "void".into(),
            (_, TypeKind::Bool) => "_Bool".into(),
            (_, TypeKind::Int(rank, scalar)) => integer(*rank, scalar.is_signed()).into(),
            (_, TypeKind::Enum(enumeration)) => match enumeration.tag {
                Some(tag) => format!("enum {tag}"),
                None => enumeration.underlying.to_string(),
            },
            (_, TypeKind::Float(name, _)) => (*name).into(),
            (_, TypeKind::Complex(part)) => format!("_Complex {part}"),
            (_, TypeKind::Vector(element, _)) => {
                format!("{element} __attribute__((vector_size({})))", self.size().unwrap_or(0))
            }
            (_, TypeKind::Record(record)) => format!("{record:?}"),
            (_, TypeKind::Opaque(name, _)) if !name.is_empty() => name.to_string(),
            (_, TypeKind::Unknown | TypeKind::Opaque(..)) => "<unknown type>".into(),
        };
        let gap = if declarator.is_empty() || declarator.starts_with('[') { "" } else { " " };
        format!("{qualifiers}{base}{gap}{declarator}")
    }
}

fn parameters(signature: &Signature) -> String {
    let mut params: Vec<String> = signature.params.iter().map(Type::to_string).collect();
    match signature {
        Signature { prototyped: false, .. } => params.clear(),
        Signature { variadic: true, .. } => params.push("...".into()),
        _ if params.is_empty() => params.push("void".into()),
        _ => {}
    }
    params.join(", ")
}

fn words(qualifiers: Qualifiers) -> String {
    let all = [
        (Qualifiers::CONST, "const "),
        (Qualifiers::VOLATILE, "volatile "),
        (Qualifiers::RESTRICT, "restrict "),
        (Qualifiers::ATOMIC, "_Atomic "),
    ];
    all.iter().filter(|(qualifier, _)| qualifiers.has(*qualifier)).map(|(_, word)| *word).collect()
}

fn integer(rank: Rank, signed: bool) -> &'static str {
    let (if_signed, if_unsigned) = match rank {
        Rank::PlainChar => ("char", "char"),
        Rank::Char => ("signed char", "unsigned char"),
        Rank::Short => ("short", "unsigned short"),
        Rank::Int => ("int", "unsigned"),
        Rank::Long => ("long", "unsigned long"),
        Rank::LongLong => ("long long", "unsigned long long"),
        Rank::Int128 => ("__int128", "unsigned __int128"),
    };
    if signed { if_signed } else { if_unsigned }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.declare(""))
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let keyword = if self.is_union() { "union" } else { "struct" };
        write!(f, "{keyword} {}", self.tag().map_or("{…}", |tag| tag.as_str()))
    }
}
