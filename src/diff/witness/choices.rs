//! Making up inputs: small numbers, the constants in the code, boundaries and random bits.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::Survey;
use super::script::{Key, Pick, Script, convert};
use crate::diff::Options;
use crate::diff::prove::Counterexample;
use crate::source::{Name, fingerprint};
use crate::ssa::Global;
use crate::ssa::interpret::{Choice, InputCell, Shared, Source};
use crate::types::{BinOp, FloatKind, Linkage, Qualifiers, Scalar, Type, UnOp, arith};

const DOUBLE: Scalar = Scalar::Float(FloatKind::F64);
/// Each is named after the path to it, so a list's names grow with the square of its length.
const MAX_REGIONS: usize = 128;
/// A dozen larger ones might leave their region.
const LARGEST_ELEMENT: u64 = 1024;

/// The temper of one trial.
#[derive(Clone, Copy)]
pub struct Style {
    /// Out of 100, how often a number is anything but small.
    boldness: u32,
    /// Every number that the script does not have is zero.
    is_plainest: bool,
    /// Numbers are small or near a constant in the code, so that a long loop still ends in time.
    pub is_modest: bool,
    pub has_odd_pointers: bool,
    /// Variables that other files can see are inputs, rather than as they are initialised.
    sets_externals: bool,
    sets_statics: bool,
    /// Outside functions change the variables that they can see.
    pub has_meddling_calls: bool,
}

impl Style {
    /// Early trials are tame, because their witnesses are the easiest to believe.
    pub fn of_trial(seed: u64, is_hinted: bool) -> Self {
        Self {
            boldness: if seed < 12 { 0 } else { [10, 30, 60, 90][seed as usize % 4] },
            is_plainest: false,
            is_modest: false,
            has_odd_pointers: seed >= 24 && seed.is_multiple_of(3) || is_hinted && seed > 0,
            sets_externals: seed >= 8 && !seed.is_multiple_of(5) || is_hinted,
            sets_statics: seed >= 200 && seed % 2 == 1,
            has_meddling_calls: seed >= 100 && seed % 7 < 3,
        }
    }

    pub fn boldest(self) -> Self {
        Self { boldness: 90, is_modest: false, ..self }
    }

    pub fn plainest(self) -> Self {
        Self { is_plainest: true, ..self }
    }
}

#[derive(Clone)]
pub struct Chooser {
    pub style: Style,
    pub options: Options,
    survey: Rc<Survey>,
    state: Rc<RefCell<ChooserState>>,
}

struct ChooserState {
    rng: Rng,
    counterexample: Option<Counterexample>,
    given: FxHashMap<Key, Pick>,
    asked: FxHashMap<Key, Pick>,
    script: Script,
    regions: Vec<Region>,
}

/// Input memory, and the pointer that leads to it.
struct Region {
    origin: Key,
    start: u64,
    /// Set if another pointer may point there too.
    pointee: Option<Type>,
}

impl Chooser {
    pub fn new(
        seed: u64,
        style: Style,
        survey: Rc<Survey>,
        counterexample: Option<Counterexample>,
        given: Script,
    ) -> Self {
        let (asked, script, regions) = Default::default();
        let state = ChooserState {
            rng: Rng::with_seed(seed),
            counterexample,
            given: given.0.into_iter().collect(),
            asked,
            script,
            regions,
        };
        let state = Rc::new(RefCell::new(state));
        Self { style, options: Options::default(), survey, state }
    }

    pub fn script(&self) -> Script {
        self.state.borrow().script.clone()
    }

    pub fn inputs_read(&self) -> usize {
        self.state.borrow().script.len()
    }

    /// `ctype` is the pointer's, as for [`Self::pointer`].
    pub fn note_region(&self, origin: Key, start: u64, ctype: Option<&Type>) {
        let pointee = ctype.and_then(Type::pointee).cloned();
        self.state.borrow_mut().regions.push(Region { origin, start, pointee });
    }

    /// A name for the function at `address` that other inputs do not change.
    pub fn pointer_name(&self, address: u64) -> Name {
        let regions = &self.state.borrow().regions;
        let origin = regions.iter().find(|it| it.start == address).map(|it| it.origin);
        Name::from(format!("({:x})", fingerprint(&origin) as u16).as_str())
    }

    fn pick(&self, key: Key, make: impl FnOnce(&mut ChooserState) -> Pick) -> Pick {
        let state = &mut *self.state.borrow_mut();
        if let Some(&known) = state.asked.get(&key) {
            return known;
        }
        let pick = state.given.get(&key).copied().unwrap_or_else(|| make(state));
        state.asked.insert(key, pick);
        state.script.0.push((key, pick));
        pick
    }

    pub fn number(
        &self,
        key: Key,
        ty: Scalar,
        ctype: Option<&Type>,
        suggested: Option<u128>,
    ) -> u128 {
        let pick = self.pick(key, |state| {
            let of_arg = |counterexample: &Counterexample| {
                counterexample
                    .args
                    .iter()
                    .find(|(at, _)| Key::Arg(*at) == key)
                    .map(|&(_, bits)| bits)
            };
            let suggested = suggested.or_else(|| of_arg(state.counterexample.as_ref()?));
            let bits = match suggested {
                _ if self.style.is_plainest => 0,
                Some(bits) => bits,
                None => self.any_number(state, ty, ctype),
            };
            Pick::Number(ty, bits & ty.mask())
        });
        pick.number(ty)
    }

    /// An address, or `None` for a new region. `ctype` is given if it may share its target.
    pub fn pointer(&self, key: Key, ctype: Option<&Type>) -> Option<u64> {
        // Two `void *` members are likely used at two types, which C keeps apart.
        let pointee =
            ctype.and_then(Type::pointee).filter(|to| !to.is_void() || matches!(key, Key::Arg(_)));
        let alike = |state: &ChooserState| {
            let is_alike = |it: &&Region| {
                it.pointee.as_ref().zip(pointee).is_some_and(|(a, b)| a.compatible(b))
            };
            state.regions.iter().filter(is_alike).map(|it| it.start).collect::<Vec<_>>()
        };
        let pick = self.pick(key, |state| {
            let is_odd = self.style.has_odd_pointers && !self.style.is_plainest;
            match (key, state.rng.u32(..12)) {
                // A list must end.
                (Key::Cell(_), _) if state.regions.len() >= MAX_REGIONS => Pick::Null,
                (Key::Cell(_), chance)
                    if chance < 3 + u32::from(is_odd) && !self.style.is_plainest =>
                {
                    Pick::Null
                }
                (_, 0 | 1) if is_odd => Pick::Null,
                (Key::Arg(_), chance @ 2..8) if is_odd && !alike(state).is_empty() => {
                    let is_whole = chance < 6 || pointee.and_then(Type::scalar).is_none();
                    let elements = if is_whole { 0 } else { [-1, 1][chance as usize % 2] };
                    Pick::Near { which: state.rng.u8(..), elements }
                }
                _ => Pick::Fresh,
            }
        });
        match pick {
            Pick::Null => Some(0),
            Pick::Near { which, elements } => {
                let starts = alike(&self.state.borrow());
                let start = starts[usize::from(which).checked_rem(starts.len())?];
                let size = pointee.and_then(Type::size).filter(|&it| it <= LARGEST_ELEMENT);
                Some(start.wrapping_add_signed(i64::from(elements) * size.unwrap_or(0) as i64))
            }
            _ => None,
        }
    }

    /// The type of a pointer, if C and the options let it share its target with another.
    pub fn sharing<'t>(&self, ctype: &'t Type) -> Option<&'t Type> {
        let is_apart = self.options.assume_disjoint || ctype.qualifiers().has(Qualifiers::RESTRICT);
        (!is_apart).then_some(ctype)
    }

    fn key_of(&self, cell: &InputCell) -> Key {
        let (object, offset) = &cell.within;
        let start = cell.address.wrapping_sub(*offset as u64);
        let state = self.state.borrow();
        let origin = state.regions.iter().find(|it| it.start == start).map(|it| it.origin);
        Key::Cell(match (object, origin) {
            (Shared::Global(global), _) => fingerprint(&(global.symbol.name, offset)) as u64,
            (_, Some(origin)) => fingerprint(&(origin, offset)) as u64,
            _ => cell.address,
        })
    }

    fn any_number(&self, state: &mut ChooserState, ty: Scalar, ctype: Option<&Type>) -> u128 {
        let (rng, constants) = (&mut state.rng, &self.survey.constants);
        let whole = |number: i128| convert(Scalar::signed(128), number as u128, ty);
        let enumerators = ctype.map_or(&[][..], Type::enumerators);
        if ty == Scalar::Bool {
            return rng.u128(..2);
        }
        if !enumerators.is_empty() && rng.u32(..8) > 0 {
            return whole(enumerators[rng.usize(..enumerators.len())].1);
        }
        let is_bold = rng.u32(..100) < self.style.boldness || ty.bits() == 8 && rng.bool();
        match (is_bold, rng.u32(..if is_bold && self.style.is_modest { 5 } else { 10 })) {
            (false, 0..6) if ty.is_float() => {
                convert(DOUBLE, (f64::from(rng.i32(-30..100)) / 10.0).to_bits().into(), ty)
            }
            (false, 0) if ty.is_signed() || ty.is_float() => whole(rng.i128(-4..0)),
            (false, 1) => 0,
            (false, _) => whole(rng.i128(0..9)),
            (true, 0..5) if !constants.is_empty() => {
                let changed = &self.survey.changed_constants;
                let is_changed = !changed.is_empty() && (self.style.is_modest || rng.u32(..3) == 0);
                let constants = if is_changed { changed } else { constants };
                let (from, bits) = constants[rng.usize(..constants.len())];
                // A loop must get past a constant to test it.
                let offsets =
                    if self.style.is_modest { [0, 1, 1, 2, 2, 2] } else { [0, 0, 0, 1, -1, 2] };
                let near = whole(offsets[rng.usize(..offsets.len())]);
                let moved =
                    arith::binary(BinOp::Add, ty, convert(from, bits, ty), near).unwrap_or(0);
                if rng.u32(..8) == 0 { arith::unary(UnOp::Neg, ty, moved) } else { moved }
            }
            (true, 5) => {
                let earlier =
                    state.script.0.iter().rev().take(6).filter_map(|(_, pick)| match *pick {
                        Pick::Number(from, bits) => Some(convert(from, bits, ty)),
                        _ => None,
                    });
                rng.choice(earlier.collect::<Vec<_>>()).unwrap_or(0)
            }
            (true, choice) if ty.is_float() => {
                convert(DOUBLE, any_double(rng, choice == 6).to_bits().into(), ty)
            }
            (true, 6 | 7) if ty.bits() == 8 => rng.u128(32..127),
            (true, 6) => [ty.mask(), ty.mask() >> 1, !(ty.mask() >> 1)][rng.usize(..3)],
            (true, 7) => (1u128 << rng.u32(..ty.bits())) - rng.u128(..2),
            (true, 8) => whole(rng.i128(-100..300)),
            (true, _) => rng.u128(..) >> (128 - rng.u32(ty.bits() / 2..=ty.bits())),
        }
    }
}

fn any_double(rng: &mut Rng, is_special: bool) -> f64 {
    const SPECIAL: [f64; 8] =
        [-0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e308, 1e-308, 1e17, -1e17];
    if is_special {
        return SPECIAL[rng.usize(..SPECIAL.len())];
    }
    f64::from(rng.i32(-999..1000)) * libm::exp10(rng.i32(-6..6).into())
}

impl Source for Chooser {
    fn is_input(&self, global: &Global) -> bool {
        let (name, survey) = (global.symbol.name, &self.survey);
        let is_set = match global.symbol.linkage {
            Linkage::External => self.style.sets_externals,
            // A static array is more likely a table than a state.
            _ => self.style.sets_statics && global.ctype.element().is_none(),
        };
        let is_free = !global.constant
            && !self.options.whole_program
            && !survey.unlike.contains(&name)
            && !survey.is_unshared(global);
        survey.undefined.contains(&name) || is_set && is_free
    }

    fn choose(&mut self, cell: &InputCell) -> Choice {
        let (key, ctype) = (self.key_of(cell), cell.access.as_ref().map(|access| &access.ctype));
        if cell.ty.is_pointer() {
            let address = self.pointer(key, ctype.and_then(|it| self.sharing(it)));
            return address.map_or(Choice::NewRegion, |address| Choice::Bits(address.into()));
        }
        let state = self.state.borrow();
        let (object, offset) = &cell.within;
        let start = cell.address.wrapping_sub(*offset as u64);
        let is_holder = |holder: &Result<u32, Name>| match (holder, object) {
            (Err(name), Shared::Global(global)) => global.symbol.name == *name,
            (Ok(position), _) => {
                state.regions.iter().any(|it| (it.origin, it.start) == (Key::Arg(*position), start))
            }
            _ => false,
        };
        let mut cells =
            state.counterexample.iter().flat_map(|counterexample| &counterexample.cells);
        let suggested =
            cells.find(|(holder, at, _)| at == offset && is_holder(holder)).map(|&(.., bits)| bits);
        drop(state);
        Choice::Bits(self.number(key, cell.ty, ctype, suggested))
    }

    fn note_new_region(&mut self, cell: &InputCell, start: u64) {
        let ctype = cell.access.as_ref().and_then(|access| self.sharing(&access.ctype));
        self.note_region(self.key_of(cell), start, ctype);
    }
}
