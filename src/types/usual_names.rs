//! What well-known names mean, for when the header that declares them is missing.

use super::{FloatKind, Qualifiers, Rank, Scalar, Target, Type};

/// Each line is a type, with `*` for a pointer to it, and then its names.
const TYPES: &str = "\
    i8 int8_t int_least8_t s8 __s8 INT8 gint8
    u8 uint8_t uint_least8_t u_int8_t u_char u8 __u8 BYTE UCHAR UINT8 BOOLEAN guint8 guchar
    i16 int16_t int_least16_t s16 __s16 SHORT INT16 gint16 gshort
    u16 uint16_t uint_least16_t u_int16_t u_short u16 __u16 in_port_t WORD USHORT UINT16 WCHAR guint16 gushort
    i32 int32_t int_least32_t s32 __s32 pid_t LONG INT32 HRESULT NTSTATUS gint32
    u32 uint32_t uint_least32_t u_int32_t u32 __u32 uid_t gid_t socklen_t in_addr_t DWORD ULONG UINT32 ACCESS_MASK guint32 gunichar
    i64 int64_t int_least64_t intmax_t s64 __s64 LONGLONG LONG64 INT64 gint64 goffset
    u64 uint64_t uint_least64_t uintmax_t u_int64_t u64 __u64 ULONGLONG ULONG64 DWORD64 UINT64 guint64
    int INT BOOL gint gboolean
    unsigned u_int UINT guint
    long off_t glong
    unsigned-long u_long gulong
    ptrdiff_t ptrdiff_t intptr_t ssize_t SSIZE_T LONG_PTR INT_PTR LPARAM LRESULT gssize gintptr
    size_t size_t uintptr_t SIZE_T ULONG_PTR UINT_PTR DWORD_PTR WPARAM SOCKET gsize guintptr
    wchar_t wchar_t
    char CHAR gchar
    float FLOAT gfloat
    double gdouble
    void* HANDLE HMODULE HINSTANCE HKEY HWND PVOID LPVOID gpointer
    const-void* LPCVOID gconstpointer
    char* LPSTR PSTR PCHAR
    const-char* LPCSTR PCSTR
    u8* LPBYTE PBYTE PUCHAR
    u16* LPWSTR PWSTR PWCHAR
    const-u16* LPCWSTR PCWSTR
    u32* LPDWORD PDWORD PULONG";

pub fn usual_type(name: &str, target: &Target) -> Option<Type> {
    static BY_NAME: std::sync::LazyLock<rustc_hash::FxHashMap<&str, &str>> =
        std::sync::LazyLock::new(|| {
            let names = |line: &'static str| {
                let mut words = line.split_whitespace();
                let spelling = words.next().unwrap_or_default();
                words.map(move |name| (name, spelling))
            };
            TYPES.lines().flat_map(names).collect()
        });
    spelled(BY_NAME.get(name)?, target)
}

/// A constant's value and type.
pub fn usual_constant(name: &str, target: &Target) -> Option<(i128, Type)> {
    let (value, spelling) = match name {
        "NULL" => (0, "void*"),
        "FALSE" => (0, "int"),
        "TRUE" => (1, "int"),
        "CHAR_BIT" => (8, "int"),
        "INT_MAX" => ((1 << (target.int_bits - 1)) - 1, "int"),
        "INT_MIN" => (-1 << (target.int_bits - 1), "int"),
        "UINT_MAX" => (-1, "unsigned"),
        "UINT8_MAX" => (255, "int"),
        "INT32_MAX" => (i32::MAX.into(), "i32"),
        "UINT32_MAX" | "INFINITE" => (-1, "u32"),
        "INT64_MAX" => (i64::MAX.into(), "i64"),
        "UINT64_MAX" => (-1, "u64"),
        "SIZE_MAX" | "INVALID_SOCKET" => (-1, "size_t"),
        "MAX_PATH" => (260, "int"),
        "INVALID_HANDLE_VALUE" => (-1, "void*"),
        _ => return None,
    };
    Some((value, spelled(spelling, target)?))
}

fn spelled(spelling: &str, target: &Target) -> Option<Type> {
    if let Some(pointee) = spelling.strip_suffix('*') {
        return Some(spelled(pointee, target)?.pointer(target));
    }
    if let Some(rest) = spelling.strip_prefix("const-") {
        return Some(spelled(rest, target)?.qualified(Qualifiers::CONST));
    }
    let (rank, signed) = match spelling {
        "void" => return Some(Type::void()),
        "float" => return Some(Type::from_scalar(Scalar::Float(FloatKind::F32), target)),
        "double" => return Some(Type::from_scalar(Scalar::Float(target.double), target)),
        "char" => (Rank::PlainChar, target.char_signed),
        "int" | "unsigned" => (Rank::Int, spelling == "int"),
        "long" | "unsigned-long" => (Rank::Long, spelling == "long"),
        "ptrdiff_t" | "size_t" => (target.size_rank, spelling == "ptrdiff_t"),
        "wchar_t" => target.wchar,
        _ => {
            let (bits, signed) = (spelling[1..].parse().ok()?, spelling.starts_with('i'));
            return Some(Type::from_scalar(Scalar::Int { bits, signed }, target));
        }
    };
    Some(Type::int(rank, signed, target))
}
