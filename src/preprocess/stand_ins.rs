//! What stands in for a header that is missing: its template, and the macros that it usually has.
//! Both are guesses, so what rests on them is shown with `≈`.

use std::sync::Arc;

use super::Doubt;
use super::engine::Engine;
use super::lexer::Lexer;
use super::macros::{Definition, Macro};
use crate::source::{Encoding, Name};

/// How a header's name starts, and the macros that it defines.
const USUAL_MACROS: &[(&str, &[&str])] = &[
    (
        "stm32 core_c cmsis_",
        &[
            "__IO volatile",
            "__O volatile",
            "__I volatile const",
            "__IOM volatile",
            "__OM volatile",
            "__IM volatile const",
            "__INLINE inline",
            "__STATIC_INLINE static inline",
            "__STATIC_FORCEINLINE static inline",
            "__ASM __asm",
            "__WEAK __attribute__((weak))",
        ],
    ),
    (
        "stm32",
        &[
            "SET_BIT(cell, bits) ((cell) |= (bits))",
            "CLEAR_BIT(cell, bits) ((cell) &= ~(bits))",
            "READ_BIT(cell, bits) ((cell) & (bits))",
            "CLEAR_REG(cell) ((cell) = 0)",
            "WRITE_REG(cell, value) ((cell) = (value))",
            "READ_REG(cell) ((cell))",
            "MODIFY_REG(cell, cleared, set) ((cell) = (cell) & ~(cleared) | (set))",
        ],
    ),
    ("avr/", &["_BV(bit) (1 << (bit))", "PROGMEM", "PSTR(text) text"]),
    (
        "windows.h winsock",
        &[
            "WINAPI",
            "CALLBACK",
            "APIENTRY",
            "NTAPI",
            "WSAAPI",
            "PASCAL",
            "CONST const",
            "VOID void",
        ],
    ),
    (
        "glib gtk/ gio/",
        &[
            "G_BEGIN_DECLS",
            "G_END_DECLS",
            "G_GNUC_UNUSED",
            "G_LIKELY(test) (!!(test))",
            "G_UNLIKELY(test) (!!(test))",
        ],
    ),
];

impl Engine<'_> {
    pub(super) fn miss_header(&mut self, name: Name) {
        self.add_doubt(Doubt::MissingHeader(name));
        let header = name.to_ascii_lowercase();
        let lists = USUAL_MACROS
            .iter()
            .filter(|(starts, _)| starts.split(' ').any(|it| header.starts_with(it)));
        for text in lists.flat_map(|(_, macros)| *macros) {
            let mut line = Lexer::detached(text, Encoding::Unicode);
            if let Some(word) = line.next().filter(|it| self.macros.get(it.token.text).is_none()) {
                let definition = Definition::new(&line, false);
                self.macros.set(word.token.text, Some(Macro::Defined(Arc::new(definition))));
                // A calling convention changes no value, whatever it stands for.
                if !line.rest().is_empty() {
                    Arc::make_mut(&mut self.carried_mut().guessed_macros).insert(word.token.text);
                }
            }
        }
    }
}

/// Whether a template leaves a macro's value for the build to fill in, as with `@VERSION@`.
pub fn has_placeholder(definition: &str) -> bool {
    definition.contains('@') || definition.contains("${")
}
