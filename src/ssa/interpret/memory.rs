//! The objects of one run, and every check on an access to them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::addresses::{Layout, Pool, Region};
use super::bytes::{Byte, Bytes, decode, encode, insert, size_of_cell};
use super::inputs::Key;
use super::{Datum, Inputs, Shared, Stop, Undefined};
use crate::source::{Name, with_stack};
use crate::ssa::{Access, Global, Image, Program, Relocation};
use crate::types::{ByteOrder, Linkage, Scalar, Symbol};

const BYTE: Scalar = Scalar::unsigned(8);

/// Accesses below this address count as null dereferences.
const NULL_PAGE: u64 = 4096;

pub struct Memory<'a> {
    program: &'a dyn Program,
    pub inputs: &'a Inputs,
    layout: Layout,
    /// By the address of their start.
    objects: FxHashMap<u64, Object>,
    /// What the run wrote over input memory.
    overlay: FxHashMap<u64, Byte>,
    globals: FxHashMap<Symbol, u64>,
    namesakes: FxHashMap<(Name, Option<Name>), u32>,
    allocated: [u64; 2],
    bytes_left: u64,
    /// If set, each write is added, and objects stay readable by [`Memory::peek`] once dead.
    pub journal: Option<Vec<Write>>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub address: u64,
    /// What each byte held. `None` for input memory that was not written before.
    pub before: SmallVec<[Option<Byte>; 8]>,
    /// Set for a store of a scalar.
    pub cell: Option<(Scalar, Access)>,
}

struct Object {
    contents: Contents,
    constant: bool,
    alive: bool,
}

enum Contents {
    Bytes(Vec<Byte>),
    Input,
    Function(Arc<Global>),
    /// Declared, but defined nowhere in the program.
    Missing(Name),
}

impl<'a> Memory<'a> {
    pub(super) fn new(program: &'a dyn Program, inputs: &'a Inputs, limit: u64) -> Self {
        Self {
            program,
            inputs,
            layout: inputs.layout,
            objects: FxHashMap::default(),
            overlay: FxHashMap::default(),
            globals: FxHashMap::default(),
            namesakes: FxHashMap::default(),
            allocated: [0; 2],
            bytes_left: limit,
            journal: None,
        }
    }

    pub fn load(
        &mut self,
        address: u64,
        ty: Scalar,
        access: Option<&Access>,
    ) -> Result<Datum, Stop> {
        let field = access.and_then(|access| access.bits);
        let cell = field.is_none().then_some((ty, access));
        let datum =
            decode(&self.read_as(address, size_of_cell(ty, field), cell)?, ty, field, self.order());
        match datum {
            Some(2..) if ty == Scalar::Bool => Err(Undefined::OutOfRange.into()),
            _ => Ok(datum),
        }
    }

    pub fn store(
        &mut self,
        address: u64,
        ty: Scalar,
        access: Option<&Access>,
        value: Datum,
    ) -> Result<(), Stop> {
        let field = access.and_then(|access| access.bits);
        let size = size_of_cell(ty, field);
        let bytes = match field {
            Some(field) => insert(self.read(address, size)?, field, value, self.order()),
            None => encode(value, size, self.order()),
        };
        self.write(address, &bytes)?;
        if let Some(write) = self.journal.as_mut().and_then(|journal| journal.last_mut()) {
            write.cell = access.map(|access| (ty, access.clone()));
        }
        Ok(())
    }

    pub fn read(&mut self, address: u64, size: u64) -> Result<Bytes, Stop> {
        self.read_as(address, size, None)
    }

    /// `cell` tells the source of inputs what the bytes are read as.
    fn read_as(
        &mut self,
        address: u64,
        size: u64,
        cell: Option<(Scalar, Option<&Access>)>,
    ) -> Result<Bytes, Stop> {
        let offset = self.layout.offset(address) as usize;
        if let Contents::Bytes(bytes) = &self.accessible(address, size)?.contents {
            return Ok(Bytes::from_slice(&bytes[offset..][..size as usize]));
        }
        let span = address..address + size;
        if let Some((ty, access)) = cell
            && !span.clone().all(|at| self.overlay.contains_key(&at))
        {
            self.inputs.initial(address, ty, access)?;
        }
        span.map(|at| match self.overlay.get(&at) {
            Some(&byte) => Ok(byte),
            None => Ok(Byte::from(self.inputs.initial(at, BYTE, None)? as u8)),
        })
        .collect()
    }

    pub fn write(&mut self, address: u64, bytes: &[Byte]) -> Result<(), Stop> {
        let size = bytes.len() as u64;
        if self.accessible(address, size)?.constant {
            return Err(Undefined::ConstantWritten.into());
        }
        self.overwrite(address, bytes)
    }

    fn overwrite(&mut self, address: u64, bytes: &[Byte]) -> Result<(), Stop> {
        let span = address..address + bytes.len() as u64;
        if self.journal.is_some() {
            let before = span.clone().map(|at| self.peek(at)).collect();
            self.journal.get_or_insert_default().push(Write { address, before, cell: None });
        }
        let offset = self.layout.offset(address) as usize;
        match self.objects.get_mut(&self.layout.base(address)).map(|object| &mut object.contents) {
            Some(Contents::Bytes(own)) => own[offset..][..bytes.len()].copy_from_slice(bytes),
            _ => {
                let before = self.overlay.len();
                self.overlay.extend(span.zip(bytes.iter().copied()));
                self.reserve((self.overlay.len() - before) as u64)?;
            }
        }
        Ok(())
    }

    pub fn fill(&mut self, address: u64, size: u64, byte: Byte) -> Result<(), Stop> {
        self.accessible(address, size)?;
        self.write(address, &vec![byte; size as usize])
    }

    /// A byte of any object, live or not. `None` outside objects and in unwritten input memory.
    pub fn peek(&self, address: u64) -> Option<Byte> {
        match &self.objects.get(&self.layout.base(address))?.contents {
            Contents::Bytes(bytes) => bytes.get(self.layout.offset(address) as usize).copied(),
            _ => self.overlay.get(&address).copied(),
        }
    }

    /// Makes sure that `size` bytes at `address` lie in a live object.
    fn accessible(&mut self, address: u64, size: u64) -> Result<&Object, Stop> {
        let (base, offset) = (self.layout.base(address), self.layout.offset(address));
        if !self.objects.contains_key(&base) {
            self.adopt(address)?;
        }
        let object = &self.objects[&base];
        match &object.contents {
            _ if !object.alive => Err(Undefined::WildAccess.into()),
            Contents::Bytes(bytes) => match u64::try_from(offset) {
                Ok(offset) if offset.saturating_add(size) <= bytes.len() as u64 => Ok(object),
                _ => Err(Undefined::OutOfBounds.into()),
            },
            Contents::Input if size > self.bytes_left.min(self.layout.largest_object()) / 64 => {
                Err(Stop::Budget("memory"))
            }
            Contents::Input => Ok(object),
            Contents::Function(_) => Err(Undefined::WildAccess.into()),
            Contents::Missing(name) => Err(Stop::Unmodelled(format!("the contents of {name}"))),
        }
    }

    /// Sets up a shared object whose address came from the client or from another run.
    fn adopt(&mut self, address: u64) -> Result<(), Stop> {
        let base = self.layout.base(address);
        match self.inputs.locate(address) {
            Some((Shared::Region(_), _)) => self.insert(base, Contents::Input, false),
            Some((Shared::Global(global), _)) => return self.set_up_global(base, &global),
            Some((Shared::String(bytes), _)) => self.insert(base, constant_bytes(&bytes), true),
            Some((Shared::Library(name), _)) => {
                let contents = super::library::object(name, self)?;
                self.insert(base, constant_bytes(&contents), false);
            }
            None if address < NULL_PAGE => return Err(Undefined::NullAccess.into()),
            None => return Err(Undefined::WildAccess.into()),
        }
        Ok(())
    }

    fn insert(&mut self, base: u64, contents: Contents, constant: bool) {
        self.objects.insert(base, Object { contents, constant, alive: true });
    }

    pub fn global_address(&mut self, global: &Arc<Global>) -> Result<u64, Stop> {
        if let Some(&address) = self.globals.get(&global.symbol) {
            return Ok(address);
        }
        let Symbol { name, linkage } = global.symbol;
        let is_defined =
            || global.linking.target.is_none() && self.program.image(global.symbol).is_some();
        if global.shared_address && !global.is_function && !is_defined() {
            return Err(Stop::Unmodelled("a weak symbol or an alias".into()));
        }
        let function = match linkage {
            Linkage::Local { function, .. } => Some(function),
            Linkage::External | Linkage::Internal(_) => None,
        };
        let earlier = self.namesakes.entry((name, function)).or_default();
        let key = Key::Global(name, function, *earlier);
        *earlier += 1;
        let address = self.inputs.address(key, Shared::Global(global.clone()))?;
        self.globals.insert(global.symbol, address);
        if !self.objects.contains_key(&address) {
            with_stack(|| self.set_up_global(address, global))?;
        }
        Ok(address)
    }

    fn set_up_global(&mut self, base: u64, global: &Arc<Global>) -> Result<(), Stop> {
        let name = global.symbol.name;
        let contents = if global.is_function {
            Contents::Function(global.clone())
        } else if global.symbol.linkage == Linkage::External
            && let Some(stream) = super::library::stream(&name)
        {
            let stream = self.library_address(stream)?;
            Contents::Bytes(
                encode(Some(stream.into()), self.pointer().bytes().into(), self.order()).into_vec(),
            )
        } else if self.inputs.is_input(global) {
            Contents::Input
        } else if let Some(image) = self.program.image(global.symbol) {
            Contents::Bytes(self.initial_bytes(&image)?)
        } else {
            Contents::Missing(name)
        };
        self.insert(base, contents, global.constant);
        Ok(())
    }

    fn initial_bytes(&mut self, image: &Image) -> Result<Vec<Byte>, Stop> {
        let mut bytes = self.new_bytes(image.size, Byte::from(0))?;
        for (offset, chunk) in &image.chunks {
            let own = bytes.iter_mut().skip(*offset as usize);
            own.zip(chunk).for_each(|(own, &byte)| *own = byte.into());
        }
        for (offset, target, added) in &image.relocations {
            let start = match target {
                Relocation::Global(global) => self.global_address(global)?,
                Relocation::String(text, _) => self.string_address(text)?,
            };
            let pointer = Some(start.wrapping_add_signed(*added).into());
            let own = bytes.iter_mut().skip(*offset as usize);
            own.zip(encode(pointer, self.pointer().bytes().into(), self.order()))
                .for_each(|(own, byte)| *own = byte);
        }
        Ok(bytes)
    }

    pub fn string_address(&self, bytes: &Arc<[u8]>) -> Result<u64, Stop> {
        self.inputs.address(Key::String(bytes.clone()), Shared::String(bytes.clone()))
    }

    pub fn library_address(&self, name: &'static str) -> Result<u64, Stop> {
        self.inputs.address(Key::Library(name), Shared::Library(name))
    }

    /// The function at `address`, or `None` if that is an input, which may be any function.
    pub(super) fn function_at(&mut self, address: u64) -> Result<Option<Arc<Global>>, Stop> {
        if !self.objects.contains_key(&self.layout.base(address)) {
            self.adopt(address)?;
        }
        match self.objects.get(&address).map(|object| &object.contents) {
            Some(Contents::Function(global)) => Ok(Some(global.clone())),
            Some(Contents::Input) => Ok(None),
            _ => Err(Undefined::BadCall.into()),
        }
    }

    /// A new object with indeterminate contents.
    pub fn allocate(&mut self, region: Region, size: u64) -> Result<u64, Stop> {
        let bytes = self.new_bytes(size, Byte::default())?;
        for _ in 0..self.layout.objects_per_pool() {
            let base = self.next_address(region);
            self.allocated[region as usize] += 1;
            if self.objects.get(&base).is_none_or(|object| !object.alive) {
                self.insert(base, Contents::Bytes(bytes), false);
                return Ok(base);
            }
        }
        Err(Stop::Budget("objects"))
    }

    fn new_bytes(&mut self, size: u64, byte: Byte) -> Result<Vec<Byte>, Stop> {
        if size > self.layout.largest_object() {
            return Err(Stop::Budget("memory"));
        }
        self.reserve(size)?;
        Ok(vec![byte; size as usize])
    }

    pub(super) fn reserve(&mut self, size: u64) -> Result<(), Stop> {
        self.bytes_left = self.bytes_left.checked_sub(size).ok_or(Stop::Budget("memory"))?;
        Ok(())
    }

    pub(super) fn give_back(&mut self, size: u64) {
        self.bytes_left += size;
    }

    /// The size of the live object of the run's own that starts at `address`.
    pub fn size_at(&self, address: u64) -> Option<u64> {
        match self.objects.get(&address)? {
            Object { contents: Contents::Bytes(bytes), alive: true, .. } => {
                Some(bytes.len() as u64)
            }
            _ => None,
        }
    }

    /// Ends the life of the object that starts at `address`.
    pub(super) fn release(&mut self, address: u64) {
        if self.journal.is_some() {
            self.objects.entry(address).and_modify(|object| object.alive = false);
        } else {
            self.give_back(self.size_at(address).unwrap_or(0));
            self.objects.remove(&address);
        }
    }

    /// Where `address` points, if the run allocated that. Else see [`Inputs::locate`].
    pub fn region(&self, address: u64) -> Option<Region> {
        let holds = |region: &Region| self.layout.index_in(Pool::Own(*region), address).is_some();
        [Region::Stack, Region::Heap].into_iter().find(holds)
    }

    /// Whether `address` points into an object that the run allocated.
    pub fn is_own(&self, address: u64) -> bool {
        self.region(address).is_some() && self.is_derived(address)
    }

    /// Whether `address` points into memory whose initial contents are made up.
    pub fn is_input(&self, address: u64) -> bool {
        match self.inputs.locate(address) {
            Some((Shared::Region(_), _)) => true,
            Some((Shared::Global(global), _)) => self.inputs.is_input(&global),
            _ => false,
        }
    }

    /// Where the next object in `region` goes. Addresses rise until they run out.
    pub fn next_address(&self, region: Region) -> u64 {
        let index = self.allocated[region as usize] % self.layout.objects_per_pool();
        self.layout.start(Pool::Own(region), index)
    }

    /// The start of the object that `address` was derived from.
    pub fn base(&self, address: u64) -> u64 {
        self.layout.base(address)
    }

    /// Whether `address` was derived from an object's, rather than from null or a number.
    pub fn is_derived(&self, address: u64) -> bool {
        self.objects.contains_key(&self.base(address)) || self.inputs.locate(address).is_some()
    }

    pub fn order(&self) -> ByteOrder {
        self.inputs.target.order
    }

    pub fn int(&self) -> Scalar {
        self.inputs.target.int()
    }

    pub fn pointer(&self) -> Scalar {
        Scalar::Pointer { bits: self.layout.pointer_bits as u8 }
    }
}

fn constant_bytes(bytes: &[u8]) -> Contents {
    Contents::Bytes(bytes.iter().map(|&byte| byte.into()).collect())
}
