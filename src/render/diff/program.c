#define main program_main
#include SOURCE
#undef main

/* The memory that the inputs point to. It starts out as zeros. */
#define PVA_HALF ((__INTPTR_TYPE__)1 << (4 * sizeof(void *) + 1))
#define PVA_SIZE (BLOCK_COUNT * 2 * PVA_HALF)
static char *pva_blocks;
#define BLOCK(number) (pva_blocks + (2 * (number) + 1) * PVA_HALF)
#define PUT(address, type, value) do { type cell = value; __builtin_memcpy(address, &cell, sizeof cell); } while (0)

static void pva_dump(const void *start, int size) {
    for (int at = 0; at < size; at++) __builtin_printf(" %02x", ((const unsigned char *)start)[at]);
}

/* Addresses change from build to build, so it prints a place in a block, or the text that is there. */
static void pva_show(const void *pointer) {
    __UINTPTR_TYPE__ at = (__UINTPTR_TYPE__)pointer - (__UINTPTR_TYPE__)pva_blocks;
    const char *text = pointer;
    int length = 0;
    if ((__UINTPTR_TYPE__)pointer + 4096 < 8192) {
        __builtin_printf(" %d", (int)(__INTPTR_TYPE__)pointer);
    } else if (at < PVA_SIZE) {
        __builtin_printf(" BLOCK(%d)%+ld", (int)(at / PVA_HALF / 2), (long)(at % (2 * PVA_HALF)) - PVA_HALF);
    } else {
        while (length < 200 && (text[length] >= ' ' && text[length] <= '~' || text[length] == '\n')) length++;
        __builtin_printf(" \"%.*s\"", text[length] ? 0 : length, text);
    }
}

/* The source may have asked the headers for too little, so these are declared here, for Linux. */
static void pva_start(void) {
    enum { READ_AND_WRITE = 3, PRIVATE_ZEROS_UNRESERVED = 0x4022 };
    extern char *pva_map(void *, __SIZE_TYPE__, int, int, int, long) __asm__("mmap");
    extern void pva_unbuffer(void *, char *) __asm__("setbuf");
    extern void *pva_output __asm__("stdout");
    pva_blocks = pva_map(0, PVA_SIZE, READ_AND_WRITE, PRIVATE_ZEROS_UNRESERVED, -1, 0);
    /* What is printed before a crash must not be lost. */
    pva_unbuffer(pva_output, 0);
}
