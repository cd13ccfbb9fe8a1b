//! What a declaration says about linking, placing and calling a function or object.

use super::Checker;
use super::attributes::AttributeList;
use crate::preprocess::TokenRange;
use crate::source::Name;
use crate::syntax::AttributeKind;
use crate::syntax::ast::{Attribute, Specifiers};
use crate::types::{Global, Linkage, Linking, Type, TypeKind};

impl Checker<'_> {
    /// Adds what a declaration says to what the earlier ones did.
    pub(super) fn linking(
        &self,
        mut linking: Linking,
        specifiers: &Specifiers,
        list: AttributeList,
    ) -> Linking {
        linking.is_thread_local |= specifiers.has("_Thread_local") || list.has("thread");
        if self.item.context.is_system {
            return linking;
        }
        for attribute in
            list.all().filter(|it| AttributeKind::of(it.name) != AttributeKind::Harmless)
        {
            let arguments = self.arguments_of(attribute);
            if matches!(attribute.name, "alias" | "weakref" | "ifunc" | "asm")
                && !arguments.is_empty()
            {
                linking.target = Some(Name::from(&arguments.replace(['(', ')', '"'], "")));
            }
            linking.attributes.push(Name::from(&format!("{}{arguments}", attribute.name)));
        }
        linking.attributes.extend(specifiers.has("_Noreturn").then(|| Name::from("noreturn")));
        linking.attributes.extend(self.unknown_word_in(specifiers.range));
        linking.attributes.sort();
        linking.attributes.dedup();
        linking
    }

    /// Whether such an attribute stands on a member, a parameter or a typedef, where no symbol keeps it.
    pub(super) fn has_stray_attribute(&self) -> bool {
        let of_symbols =
            self.ast.declarations.iter().filter(|whole| !whole.specifiers.has("typedef")).flat_map(
                |whole| {
                    whole.declarators.iter().flat_map(|each| {
                        AttributeList::of(&whole.specifiers, &each.declarator).all()
                    })
                },
            );
        let kept: Vec<_> = of_symbols.map(|attribute| attribute.arguments.end).collect();
        self.ast.linking_attributes.iter().any(|range| !kept.contains(&range.end))
    }

    fn arguments_of(&self, attribute: &Attribute) -> String {
        let TokenRange { start, end } = attribute.arguments;
        self.item.tokens[start as usize..end as usize]
            .iter()
            .map(|token| token.text.as_str())
            .collect()
    }

    /// The first vendor's keyword, unknown attribute or macro of a missing header in `range`.
    pub(super) fn unknown_word_in(&self, range: TokenRange) -> Option<Name> {
        let first = self.ast.unknown_words.iter().filter(|&&at| range.contains(at)).min()?;
        Some(self.item.tokens[*first as usize].text)
    }

    /// Whether this declaration of `global` is of the C library's function of that name, and not
    /// of a project's own `send` or `log`.
    pub(super) fn is_librarys(&self, global: &Global) -> bool {
        let name = global.symbol.name.as_str();
        // gcc needs these of every environment.
        let is_provided =
            self.target.hosted || matches!(name, "memcpy" | "memmove" | "memset" | "memcmp");
        let Some(own) = global.ctype.signature() else { return false };
        let has_its_type = || {
            self.library_signature(name).is_some_and(|standard| {
                let are_alike = |(a, b): (&Type, &Type)| is_alike(a, b);
                !own.prototyped
                    || own.params.len() == standard.params.len()
                        && own.params.iter().zip(&standard.params).all(are_alike)
            })
        };
        is_provided
            && global.symbol.linkage == Linkage::External
            && (self.item.context.is_system || name.starts_with("__") || has_its_type())
    }
}

/// Old code writes `unsigned` for `size_t`, and `char *` for `void *`.
fn is_alike(own: &Type, standard: &Type) -> bool {
    match (own.pointee(), standard.pointee()) {
        (Some(own), Some(standard)) => {
            own.record().is_none()
                || standard.is_void() && own.typedef_name().is_some_and(|it| it == "FILE")
        }
        (None, None) => {
            matches!(own.kind(), TypeKind::Float(..))
                == matches!(standard.kind(), TypeKind::Float(..))
        }
        _ => false,
    }
}
