//! Compares objects by what they first hold.

use super::sameness::Premises;
use super::versions::{Side, bytes_fingerprint};
use super::{Assumption, Comparison};
use crate::source::{Cancel, Cancelled, Name};
use crate::ssa::{Image, Relocation};
use crate::types::{Contents, Linkage, Symbol};

#[derive(Clone, Debug)]
pub enum ObjectVerdict {
    Same {
        assumes: Vec<Assumption>,
    },
    /// The same, under another name.
    Renamed {
        from: Name,
    },
    /// The first byte at which the two differ.
    Different {
        offset: u64,
    },
    /// `reason` completes "not proved, because …".
    Unknown {
        reason: String,
    },
    Added,
    Removed,
}

impl Comparison<'_> {
    /// The verdict on an object or an alias that the version `side` defines as `symbol`.
    pub fn object_verdict(
        &mut self,
        side: Side,
        symbol: Symbol,
        cancel: &Cancel,
    ) -> Result<ObjectVerdict, Cancelled> {
        let Self { versions, sameness, options } = self;
        let other = versions
            .counterpart(side, symbol)
            .filter(|&it| {
                (it.linkage == Linkage::External) == (symbol.linkage == Linkage::External)
            })
            .filter(|&it| versions.object(side.other(), it).is_some());
        let [old, new] = match (side, other) {
            (Side::Old, None) => return Ok(ObjectVerdict::Removed),
            (Side::New, None) => return Ok(ObjectVerdict::Added),
            (Side::Old, Some(other)) => [symbol, other],
            (Side::New, Some(other)) => [other, symbol],
        };
        let failure = match sameness.settle(versions, old, options, cancel)? {
            Ok(_) if old.name != new.name => return Ok(ObjectVerdict::Renamed { from: old.name }),
            Ok(proof) => return Ok(ObjectVerdict::Same { assumes: proof.assumes }),
            Err(_) if old.name != new.name => {
                return Ok(if side == Side::Old {
                    ObjectVerdict::Removed
                } else {
                    ObjectVerdict::Added
                });
            }
            Err(failure) => failure,
        };
        let images = versions.image(Side::Old, old).zip(versions.image(Side::New, new));
        let changed = versions
            .mentions(Side::Old, old)
            .iter()
            .copied()
            .find(|&it| it != old && sameness.is_refuted(it));
        Ok(match (images.and_then(|(old, new)| first_difference(&old, &new)), changed) {
            (Some(offset), _) => ObjectVerdict::Different { offset },
            (None, Some(changed)) => ObjectVerdict::Unknown {
                reason: format!("it refers to {}, which is not", changed.name),
            },
            (None, None) => ObjectVerdict::Unknown { reason: failure.reason },
        })
    }
}

/// Whether two objects start out alike. So do two that neither version defines: they are inputs.
pub fn have_same_contents(premises: &Premises, old: Symbol, new: Symbol) -> bool {
    let objects =
        [(Side::Old, old), (Side::New, new)].map(|(side, it)| premises.versions.object(side, it));
    let [Some(old), Some(new)] = objects else { return objects.iter().all(Option::is_none) };
    match (&old.contents, &new.contents) {
        (Contents::Known(old), Contents::Known(new)) => {
            let same_pointer = |(a, b): (&Pointer, &Pointer)| {
                (a.0, a.2) == (b.0, b.2)
                    && match (&a.1, &b.1) {
                        (Relocation::Global(a), Relocation::Global(b)) => {
                            premises.are_same_global(a, b)
                        }
                        (Relocation::String(a, _), Relocation::String(b, _)) => a == b,
                        _ => false,
                    }
            };
            bytes_fingerprint(old) == bytes_fingerprint(new)
                && old.relocations.len() == new.relocations.len()
                && old.relocations.iter().zip(&new.relocations).all(same_pointer)
        }
        (Contents::Opaque(old), Contents::Opaque(new)) => {
            old.text == new.text
                && old.mentions.len() == new.mentions.len()
                && old.mentions.iter().zip(&new.mentions).all(|(&a, &b)| premises.are_shared(a, b))
        }
        _ => false,
    }
}

/// An offset, what is pointed to from there, and the bytes added.
type Pointer = (u64, Relocation, i64);

/// A static that was only renamed is no difference, so a pointer to one counts only if both
/// images point to it, from other places.
fn first_difference(old: &Image, new: &Image) -> Option<u64> {
    let written = old
        .chunks
        .iter()
        .chain(&new.chunks)
        .flat_map(|(start, bytes)| *start..start + bytes.len() as u64);
    let byte = written.filter(|&at| old.byte_at(at) != new.byte_at(at)).min();
    let end = (old.size != new.size).then(|| old.size.min(new.size));
    let points_to = |image: &Image, name| {
        image
            .relocations
            .iter()
            .any(|it| matches!(&it.1, Relocation::Global(it) if it.symbol.name == name))
    };
    let differs = |own: &Pointer, image: &Image| {
        let other = image
            .relocations
            .binary_search_by_key(&own.0, |it| it.0)
            .ok()
            .map(|at| &image.relocations[at]);
        other.is_none_or(|other| {
            own.2 != other.2
                || match (&own.1, &other.1) {
                    (Relocation::Global(a), Relocation::Global(b)) => {
                        let are_exported =
                            [a, b].iter().all(|it| it.symbol.linkage == Linkage::External);
                        a.symbol.name != b.symbol.name
                            && (are_exported || points_to(image, a.symbol.name))
                    }
                    (Relocation::String(a, _), Relocation::String(b, _)) => a != b,
                    _ => false,
                }
        })
    };
    let pointer = [(old, new), (new, old)]
        .map(|(own, other)| own.relocations.iter().find(|it| differs(it, other)).map(|it| it.0));
    [byte, end].into_iter().chain(pointer).flatten().min()
}
