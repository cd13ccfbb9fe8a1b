//! The answers to `__has_attribute` and `__has_builtin`, which are those of gcc 12.

/// The value of `__has_attribute(words)`, or of `__has_c_attribute` if `standard`.
pub fn attribute(words: &[&str], standard: bool) -> u32 {
    let is_gnu = |name| u32::from(lists(GNU_ATTRIBUTES, plain(name)));
    match *words {
        [scope, ":", ":", name] if plain(scope) == "gnu" => is_gnu(name),
        [name] => match plain(name) {
            "deprecated" | "fallthrough" | "maybe_unused" => 201_904,
            "nodiscard" => 202_003,
            _ if standard => 0,
            _ => is_gnu(name),
        },
        _ => 0,
    }
}

pub fn is_builtin(name: &str) -> bool {
    let is_library = |name: &str| {
        let is_math = |name| lists(MATH, name);
        lists(LIBRARY, name) || is_math(name) || name.strip_suffix(['f', 'l']).is_some_and(is_math)
    };
    if let Some(name) = name.strip_prefix("__builtin_") {
        let unsuffixed = [Some(name), name.strip_suffix('l'), name.strip_suffix("ll")];
        let checked = name.strip_prefix("__").and_then(|name| name.strip_suffix("_chk"));
        return lists(BUILTINS, name)
            || is_library(name)
            || unsuffixed.into_iter().flatten().any(|name| lists(BIT_COUNTS, name))
            || checked.is_some_and(|name| lists(CHECKED, name));
    }
    name.strip_prefix("__atomic_").is_some_and(|name| lists(ATOMIC, name))
        || name.strip_prefix("__sync_").is_some_and(|name| lists(SYNC, name))
        || is_library(name)
}

fn plain(name: &str) -> &str {
    name.strip_prefix("__").and_then(|name| name.strip_suffix("__")).unwrap_or(name)
}

fn lists(list: &str, name: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == name)
}

const GNU_ATTRIBUTES: &str = "
    access alias aligned alloc_align alloc_size always_inline artificial assume_aligned cdecl
    cf_check cleanup cold common const constructor copy deprecated designated_init destructor error
    externally_visible fallthrough fastcall fentry_name fentry_section flatten
    force_align_arg_pointer format format_arg function_return gcc_struct gnu_inline hot ifunc
    indirect_branch indirect_return interrupt leaf malloc may_alias mode ms_abi ms_hook_prologue
    ms_struct naked no_address_safety_analysis no_caller_saved_registers no_icf
    no_instrument_function no_profile_instrument_function no_reorder no_sanitize
    no_sanitize_address no_sanitize_coverage no_sanitize_thread no_sanitize_undefined
    no_split_stack no_stack_limit no_stack_protector nocf_check noclone nocommon noinit noinline
    noipa nonnull nonstring noplt noreturn nothrow optimize packed patchable_function_entry
    persistent pure regparm retain returns_nonnull returns_twice scalar_storage_order section
    sentinel simd sseregparm stack_protect stdcall symver sysv_abi tainted_args target
    target_clones thiscall tls_model transparent_union unavailable uninitialized unused used
    vector_size visibility volatile warn_if_not_aligned warn_unused warn_unused_result warning weak
    weakref zero_call_used_regs";

const BUILTINS: &str = "
    FILE FUNCTION LINE __clear_cache add_overflow add_overflow_p alloca_with_align
    alloca_with_align_and_max apply apply_args assoc_barrier assume_aligned bswap128 bswap16
    bswap32 bswap64 choose_expr classify_type clear_padding constant_p convertvector cpu_init
    cpu_is cpu_supports dynamic_object_size expect expect_with_probability extract_return_addr
    fpclassify frame_address frob_return_addr has_attribute huge_val huge_valf huge_vall inf inff
    infl isfinite isgreater isgreaterequal isinf_sign isless islessequal islessgreater isnormal
    isunordered longjmp mul_overflow mul_overflow_p nans nansf nansl object_size offsetof powi
    powif powil prefetch return return_address sadd_overflow saddl_overflow saddll_overflow setjmp
    shuffle shufflevector smul_overflow smull_overflow smulll_overflow speculation_safe_value
    ssub_overflow ssubl_overflow ssubll_overflow sub_overflow sub_overflow_p thread_pointer trap
    types_compatible_p uadd_overflow uaddl_overflow uaddll_overflow umul_overflow umull_overflow
    umulll_overflow unreachable usub_overflow usubl_overflow usubll_overflow va_arg_pack
    va_arg_pack_len va_copy va_end va_start";

const BIT_COUNTS: &str = "clrsb clz ctz ffs parity popcount";

const CHECKED: &str = "
    fprintf memcpy memmove mempcpy memset printf snprintf sprintf stpcpy stpncpy strcat strcpy
    strncat strncpy vfprintf vprintf vsnprintf vsprintf";

const LIBRARY: &str = "
    _Exit _exit abort abs aligned_alloc alloca bcmp bcopy bzero calloc exit fprintf fputc fputs
    free fscanf fwrite imaxabs index isalnum isalpha isascii isblank iscntrl isdigit isgraph
    islower isprint ispunct isspace isupper isxdigit labs llabs malloc memchr memcmp memcpy memmove
    mempcpy memset posix_memalign printf putc putchar puts realloc rindex scanf snprintf sprintf
    sscanf stpcpy stpncpy strcasecmp strcat strchr strcmp strcpy strcspn strdup strftime strlen
    strncasecmp strncat strncmp strncpy strndup strnlen strpbrk strrchr strspn strstr tolower
    toupper vfprintf vprintf vsnprintf vsprintf";

const MATH: &str = "
    acos acosh asin asinh atan atan2 atanh cabs carg cbrt ceil cimag conj copysign cos cosh creal
    erf erfc exp exp2 expm1 fabs fdim floor fma fmax fmin fmod frexp hypot ilogb isinf isnan ldexp
    lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint nextafter pow
    remainder remquo rint round scalbn signbit sin sinh sqrt tan tanh tgamma trunc";

const ATOMIC: &str = "
    add_fetch always_lock_free and_fetch clear compare_exchange compare_exchange_n exchange
    exchange_n fetch_add fetch_and fetch_nand fetch_or fetch_sub fetch_xor is_lock_free load load_n
    nand_fetch or_fetch signal_fence store store_n sub_fetch test_and_set thread_fence xor_fetch";

const SYNC: &str = "
    add_and_fetch and_and_fetch bool_compare_and_swap fetch_and_add fetch_and_and fetch_and_nand
    fetch_and_or fetch_and_sub fetch_and_xor lock_release lock_test_and_set nand_and_fetch
    or_and_fetch sub_and_fetch synchronize val_compare_and_swap xor_and_fetch";
