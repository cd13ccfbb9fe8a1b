//! The part of the C library that needs nothing from the system.

use super::{
    Byte, Datum, Event, Machine, Memory, Region, Stop, Undefined, World, format, math, strings,
};
use crate::types::Scalar;

pub const STDOUT: &str = "*stdout";
const STDERR: &str = "*stderr";
pub const ERRNO: &str = "errno";

pub enum Answer {
    Value(u128),
    LongJump { landing: usize, value: u128 },
}

/// A call to the library, with its arguments.
pub struct Call<'c, 'a> {
    pub machine: &'c mut Machine<'a>,
    pub args: &'c [(Scalar, Datum)],
    pub returns: Option<Scalar>,
}

/// `None` if the library has no such function.
pub fn call(mut call: Call, name: &str, world: &mut dyn World) -> Result<Option<Answer>, Stop> {
    let value = match name {
        "exit" | "_exit" | "_Exit" => return Err(Stop::Exited(call.bits(0)? as i32)),
        "abort" | "__assert_fail" => return Err(Stop::Aborted),
        "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" => {
            let landing = Some(call.machine.set_landing()?.into());
            call.machine.memory.store(call.address(0)?, Scalar::INT, None, landing)?;
            0
        }
        "longjmp" | "_longjmp" | "siglongjmp" => {
            let landing = call.machine.memory.load(call.address(0)?, Scalar::INT, None)?;
            let landing = landing.ok_or(Undefined::Uninitialised)? as usize;
            return Ok(Some(Answer::LongJump { landing, value: call.bits(1)?.max(1) }));
        }
        "qsort" => call.sort(world)?,
        "bsearch" => call.search(world)?,
        "abs" | "labs" | "llabs" | "imaxabs" => call.signed(0)?.unsigned_abs(),
        "__errno_location" => call.machine.memory.library_address(ERRNO)?.into(),
        _ => {
            let families = [allocation, output, strings::call, math::call];
            let answers = families.into_iter().map(|family| family(&mut call, name));
            return Ok(answers
                .filter_map(Result::transpose)
                .next()
                .transpose()?
                .map(Answer::Value));
        }
    };
    Ok(Some(Answer::Value(value)))
}

/// The library object that the global `name` points to.
pub fn stream(name: &str) -> Option<&'static str> {
    [STDOUT, STDERR].into_iter().find(|stream| stream[1..] == *name)
}

/// The initial contents of one of the library's objects.
pub fn object(name: &str, memory: &Memory) -> Result<Vec<u8>, Stop> {
    Ok(match name {
        ERRNO => vec![0; memory.int().bytes() as usize],
        _ => strings::table(name, memory)?,
    })
}

fn allocation(call: &mut Call, name: &str) -> Result<Option<u128>, Stop> {
    let address = match name {
        "malloc" => call.allocate(call.size(0)?)?,
        "aligned_alloc" => call.allocate(call.size(1)?)?,
        "calloc" => {
            let size = call.size(0)?.saturating_mul(call.size(1)?);
            let address = call.allocate(size)?;
            call.machine.fill(address, size, Byte::from(0)).map(|()| address)?
        }
        // The size of an input is not known, so these are the client's to answer.
        "realloc" | "free" if call.machine.memory.is_input(call.address(0)?) => return Ok(None),
        "realloc" => call.reallocate(call.address(0)?, call.size(1)?)?,
        "free" => call.free(call.address(0)?).map(|()| 0)?,
        "strdup" | "strndup" => {
            let limit = if name == "strdup" { u64::MAX } else { call.size(1)? };
            let text = call.text_at(call.address(0)?, limit)?;
            let address = call.allocate(text.len() as u64 + 1)?;
            call.put_string(address, &text).map(|()| address)?
        }
        _ => return Ok(None),
    };
    Ok(Some(address.into()))
}

fn output(call: &mut Call, name: &str) -> Result<Option<u128>, Stop> {
    // The fortified forms take a flag, and a buffer's size, before the format.
    let fortified = name.strip_prefix("__").and_then(|name| name.strip_suffix("_chk"));
    let (name, extra) = fortified.map_or((name, 0), |name| (name, 1));
    let listed = name.starts_with('v');
    let stdout = |call: &Call| call.machine.memory.library_address(STDOUT);
    let (stream, bytes, result) = match name {
        "putchar" => (stdout(call)?, vec![call.byte(0)?], Some(call.byte(0)?.into())),
        "putc" | "fputc" => (call.address(1)?, vec![call.byte(0)?], Some(call.byte(0)?.into())),
        "puts" => (stdout(call)?, [call.text(0)?, vec![b'\n']].concat(), None),
        "fputs" => (call.address(1)?, call.text(0)?, Some(1)),
        "fwrite" => {
            let bytes =
                call.bytes_at(call.address(0)?, call.size(1)?.saturating_mul(call.size(2)?))?;
            let items = if bytes.is_empty() { 0 } else { call.bits(2)? };
            (call.address(3)?, bytes, Some(items))
        }
        "printf" | "vprintf" => (stdout(call)?, format::print(call, extra, listed)?, None),
        "fprintf" | "vfprintf" => (call.address(0)?, format::print(call, 1 + extra, listed)?, None),
        "sprintf" | "vsprintf" | "snprintf" | "vsnprintf" => {
            let bounded = name.ends_with("snprintf");
            let room = if bounded { call.size(1)? } else { u64::MAX };
            let text = format::print(call, 1 + usize::from(bounded) + 2 * extra, listed)?;
            if let Some(room) = room.checked_sub(1) {
                call.put_string(call.address(0)?, &text[..room.min(text.len() as u64) as usize])?;
            }
            return Ok(Some(text.len() as u128));
        }
        _ => return Ok(None),
    };
    let result = result.unwrap_or(bytes.len() as u128);
    call.emit(stream, bytes)?;
    Ok(Some(result))
}

impl Call<'_, '_> {
    pub fn typed(&self, index: usize) -> Result<(Scalar, u128), Undefined> {
        let &(ty, datum) = self.args.get(index).ok_or(Undefined::BadCall)?;
        Ok((ty, datum.ok_or(Undefined::Uninitialised)?))
    }

    pub fn bits(&self, index: usize) -> Result<u128, Undefined> {
        self.typed(index).map(|(_, bits)| bits)
    }

    pub fn signed(&self, index: usize) -> Result<i128, Undefined> {
        self.typed(index).map(|(ty, bits)| ty.sign_extend(bits))
    }

    pub fn byte(&self, index: usize) -> Result<u8, Undefined> {
        self.bits(index).map(|bits| bits as u8)
    }

    pub fn size(&self, index: usize) -> Result<u64, Undefined> {
        self.bits(index).map(|bits| bits as u64)
    }

    pub fn address(&self, index: usize) -> Result<u64, Undefined> {
        self.size(index)
    }

    pub fn text(&mut self, index: usize) -> Result<Vec<u8>, Stop> {
        self.text_at(self.address(index)?, u64::MAX)
    }

    /// The string at `address` without its terminator, or its first `limit` bytes.
    pub fn text_at(&mut self, address: u64, limit: u64) -> Result<Vec<u8>, Stop> {
        let mut text = Vec::new();
        while (text.len() as u64) < limit
            && let byte @ 1.. = self.byte_at(address + text.len() as u64)?
        {
            text.push(byte);
        }
        Ok(text)
    }

    pub fn byte_at(&mut self, address: u64) -> Result<u8, Stop> {
        self.machine.spend(1)?;
        Ok(self.machine.memory.read(address, 1)?[0].get()?)
    }

    pub fn bytes_at(&mut self, address: u64, size: u64) -> Result<Vec<u8>, Stop> {
        (0..size).map(|index| self.byte_at(address + index)).collect()
    }

    /// Writes `text` and a terminator.
    pub fn put_string(&mut self, address: u64, text: &[u8]) -> Result<(), Stop> {
        let bytes: Vec<Byte> = text.iter().chain(&[0]).map(|&byte| byte.into()).collect();
        self.machine.memory.write(address, &bytes)
    }

    pub fn set_errno(&mut self, code: u128) -> Result<(), Stop> {
        let memory = &mut self.machine.memory;
        memory.store(memory.library_address(ERRNO)?, memory.int(), None, Some(code))
    }

    fn emit(&mut self, stream: u64, bytes: Vec<u8>) -> Result<(), Stop> {
        self.machine.memory.reserve(bytes.len() as u64)?;
        match self.machine.trace.last_mut() {
            _ if stream == 0 => return Err(Undefined::NullAccess.into()),
            _ if bytes.is_empty() => {}
            Some(Event::Output { stream: last, bytes: earlier }) if *last == stream => {
                earlier.extend(bytes)
            }
            _ => self.machine.record(Event::Output { stream, bytes })?,
        }
        Ok(())
    }

    fn allocate(&mut self, size: u64) -> Result<u64, Stop> {
        self.machine.spend(size / 256)?;
        self.machine.memory.allocate(Region::Heap, size)
    }

    fn allocated_size(&self, address: u64) -> Result<u64, Stop> {
        let memory = &self.machine.memory;
        let size = memory.size_at(address).filter(|_| memory.region(address) == Some(Region::Heap));
        Ok(size.ok_or(Undefined::BadFree)?)
    }

    fn free(&mut self, address: u64) -> Result<(), Stop> {
        if address != 0 {
            self.allocated_size(address)?;
            self.machine.memory.release(address);
        }
        Ok(())
    }

    fn reallocate(&mut self, old: u64, size: u64) -> Result<u64, Stop> {
        if old == 0 {
            return self.allocate(size);
        }
        let kept = self.allocated_size(old)?.min(size);
        let new = if size == 0 { 0 } else { self.allocate(size)? };
        if size > 0 {
            self.machine.copy(new, old, kept)?;
        }
        self.free(old).map(|()| new)
    }

    /// Calls the comparison function that is argument `index`.
    fn order(&mut self, index: usize, a: u64, b: u64, world: &mut dyn World) -> Result<i32, Stop> {
        let args = [Some(a.into()), Some(b.into())];
        let order = self.machine.call_back(self.address(index)?, &args, world)?;
        Ok(self.machine.memory.int().sign_extend(order) as i32)
    }

    /// Stable, as glibc's is, by binary insertion.
    fn sort(&mut self, world: &mut dyn World) -> Result<u128, Stop> {
        let (base, count, size) = (self.address(0)?, self.size(1)?, self.size(2)?);
        if count < 2 {
            return Ok(0);
        }
        let before = self.machine.memory.read(base, count.saturating_mul(size))?;
        let mut sorted: Vec<u64> = Vec::new();
        for offset in (0..count).map(|index| index * size) {
            let (mut low, mut high) = (0, sorted.len());
            while low < high {
                let middle = low.midpoint(high);
                match self.order(3, base + sorted[middle], base + offset, world)? {
                    ..=0 => low = middle + 1,
                    _ => high = middle,
                }
            }
            self.machine.spend(sorted.len() as u64 / 256)?;
            sorted.insert(low, offset);
        }
        let elements =
            sorted.into_iter().flat_map(|offset| &before[offset as usize..][..size as usize]);
        self.machine.memory.write(base, &elements.copied().collect::<Vec<_>>()).map(|()| 0)
    }

    fn search(&mut self, world: &mut dyn World) -> Result<u128, Stop> {
        let (mut low, mut high) = (0, self.size(2)?);
        while low < high {
            let middle = u64::midpoint(low, high);
            let element = self.address(1)?.wrapping_add(middle.wrapping_mul(self.size(3)?));
            match self.order(4, self.address(0)?, element, world)? {
                0 => return Ok(element.into()),
                ..0 => high = middle,
                _ => low = middle + 1,
            }
        }
        Ok(0)
    }
}
