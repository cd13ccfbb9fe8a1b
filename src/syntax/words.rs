//! Keywords, in all their spellings.

use std::sync::LazyLock;

use ustr::UstrMap;

use super::NameKind;
use crate::preprocess::{Token, TokenKind};
use crate::source::Name;

pub const NAME: &str = "a name";
pub const NUMBER: &str = "a number";
pub const CHAR: &str = "a character";
pub const STRING: &str = "a string";
pub const STRAY: &str = "a stray character";
pub const END: &str = "the end";

/// Each line is a keyword's standard spelling, then its others.
const KEYWORDS: &str = "\
    auto\nbreak\ncase\nchar __int8\ncontinue\ndefault\ndo\ndouble\nelse\nenum\nextern\nfloat\nfor
    goto\nif\nint __int32\nlong\nregister\nreturn\nshort __int16\nsizeof\nstatic\nstruct\nswitch
    typedef\nunion\nunsigned\nvoid\nwhile\nconstexpr\n_Atomic\n_Bool\n_Generic\n_Noreturn
    __int64\n__int128 __int128__\n__auto_type\n__label__\n__extension__\n__declspec
    __builtin_offsetof\n__builtin_va_arg\n__builtin_types_compatible_p
    const __const __const__
    volatile __volatile __volatile__
    restrict __restrict __restrict__
    signed __signed __signed__
    inline __inline __inline__ __forceinline
    asm __asm __asm__
    typeof __typeof __typeof__
    typeof_unqual __typeof_unqual __typeof_unqual__
    _Alignas alignas
    _Alignof alignof
    __alignof__ __alignof
    _Complex __complex __complex__
    _Static_assert static_assert
    _Thread_local __thread thread_local
    __attribute__ __attribute
    __real__ __real
    __imag__ __imag
    __cdecl __stdcall __fastcall __thiscall __vectorcall __unaligned _Nonnull _Nullable \
        _Null_unspecified __seg_fs __seg_gs";

static STANDARD_SPELLING: LazyLock<UstrMap<&str>> = LazyLock::new(|| {
    let spellings = |line: &'static str| {
        let standard = line.split_whitespace().next().unwrap_or_default();
        line.split_whitespace().map(move |spelling| (spelling.into(), standard))
    };
    KEYWORDS.lines().flat_map(spellings).collect()
});

/// A punctuator's text, a keyword's standard spelling, or else one of the classes above.
pub fn word(tokens: &[Token], index: usize) -> &'static str {
    let Some(token) = tokens.get(index) else { return END };
    match token.kind {
        TokenKind::Punct => token.text.as_str(),
        TokenKind::Number => NUMBER,
        TokenKind::Char => CHAR,
        TokenKind::String => STRING,
        TokenKind::Other => STRAY,
        TokenKind::Word => match STANDARD_SPELLING.get(&token.text) {
            Some(keyword) if !is_plain_name(token, tokens.get(index + 1)) => keyword,
            _ => NAME,
        },
    }
}

/// Older code uses the newer keywords as names.
fn is_plain_name(token: &Token, next: Option<&Token>) -> bool {
    let before_word = next.is_some_and(|next| next.kind == TokenKind::Word);
    let before_parenthesis = || next.is_some_and(|next| next.text == "(");
    match token.text.as_str() {
        "typeof" | "typeof_unqual" | "alignas" | "alignof" | "static_assert" => {
            !before_parenthesis()
        }
        "asm" => !before_word && !before_parenthesis(),
        "constexpr" | "thread_local" => !before_word,
        _ => false,
    }
}

pub fn is_qualifier(word: &str) -> bool {
    matches!(word, "const" | "volatile" | "restrict" | "_Atomic" | "__cdecl")
}

pub fn is_storage(word: &str) -> bool {
    matches!(word, "typedef" | "extern" | "static" | "auto" | "register" | "constexpr")
        || matches!(word, "inline" | "_Noreturn" | "_Thread_local")
}

/// The keywords that name a type alone or together, `_Complex` aside.
pub fn is_basic_type(word: &str) -> bool {
    matches!(word, "void" | "char" | "short" | "int" | "long" | "float" | "double" | "_Bool")
        || matches!(word, "signed" | "unsigned" | "__int64" | "__int128" | "__auto_type")
}

pub fn starts_type(word: &str) -> bool {
    is_basic_type(word)
        || is_qualifier(word)
        || matches!(word, "struct" | "union" | "enum" | "typeof" | "typeof_unqual" | "_Complex")
        || matches!(word, "__attribute__" | "__declspec" | "_Alignas")
}

pub fn starts_statement(word: &str) -> bool {
    matches!(word, "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default")
        || matches!(word, "return" | "goto" | "break" | "continue")
}

pub fn is_binary(word: &str) -> bool {
    matches!(word, "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<<" | ">>" | "&&" | "||")
        || matches!(word, "==" | "!=" | "<" | "<=" | ">" | ">=")
}

pub fn is_assignment(word: &str) -> bool {
    matches!(word, "=" | "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=")
}

/// The names that the compiler declares, and that a file may declare anew.
pub fn predeclared(name: Name) -> Option<NameKind> {
    match name.as_str() {
        "bool"
        | "__int128_t"
        | "__uint128_t"
        | "__builtin_va_list"
        | "__builtin_ms_va_list"
        | "__builtin_sysv_va_list"
        | "_Float16"
        | "_Float32"
        | "_Float32x"
        | "_Float64"
        | "_Float64x"
        | "_Float128"
        | "__float80"
        | "__float128"
        | "__fp16"
        | "__bf16"
        | "_Decimal32"
        | "_Decimal64"
        | "_Decimal128" => Some(NameKind::Type),
        "true" | "false" | "nullptr" | "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__" => {
            Some(NameKind::Value)
        }
        _ => None,
    }
}
