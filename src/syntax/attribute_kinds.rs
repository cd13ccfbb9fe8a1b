//! What each attribute can change.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    /// It only steers warnings or optimisation, or its effect on types shows in the code.
    Harmless,
    /// It leaves a function's own values alone, but changes how it is linked, placed or called.
    Linking,
    Unknown,
}

const HARMLESS: &str = "
    access alloc_align alloc_size always_inline annotate artificial availability cleanup cold counted_by
    deprecated designated_init diagnose_if error fallthrough flatten format format_arg gcc_struct hot leaf
    likely malloc may_alias maybe_unused minsize mode ms_struct musttail no_icf no_instrument_function
    no_profile_instrument_function no_sanitize no_sanitize_address no_sanitize_coverage no_sanitize_memory
    no_sanitize_thread no_sanitize_undefined no_address_safety_analysis no_stack_protector noalias noclone
    nodebug nodiscard noescape noinline noipa nonstring noplt nothrow optnone packed packed_type restrict
    scalar_storage_order sentinel stack_protect transparent_union unavailable uninitialized unlikely unused
    vector_size warn_if_not_aligned warn_unused warn_unused_result warning";

const LINKING: &str = "
    alias aligned asm assume_aligned cdecl cmse_nonsecure_entry common const constructor destructor dllexport
    dllimport externally_visible fastcall force_align_arg_pointer gnu_inline ifunc interrupt isr long_call
    ms_abi naked no_caller_saved_registers no_reorder nocf_check nocommon noinit nonnull noreturn optimize
    patchable_function_entry pcs persistent pure regparm retain returns_nonnull returns_twice section
    selectany short_call signal simd stdcall symver sysv_abi target target_clones thiscall thread tls_model
    used visibility weak weak_import weakref zero_call_used_regs";

impl AttributeKind {
    pub fn of(name: &str) -> Self {
        static KINDS: std::sync::LazyLock<rustc_hash::FxHashMap<&str, AttributeKind>> =
            std::sync::LazyLock::new(|| {
                let kinds =
                    [(HARMLESS, AttributeKind::Harmless), (LINKING, AttributeKind::Linking)];
                kinds
                    .into_iter()
                    .flat_map(|(names, kind)| {
                        names.split_whitespace().map(move |name| (name, kind))
                    })
                    .collect()
            });
        KINDS.get(name).copied().unwrap_or(Self::Unknown)
    }
}
