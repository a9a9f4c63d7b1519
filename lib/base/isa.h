/* Vector instructions, chosen when the program runs. A file named *.simd.c is compiled once for each set,
 * and names what it exports with SV_FOR_ISA. */
#ifndef SV_BASE_ISA_H
#define SV_BASE_ISA_H

typedef enum { SV_ISA_PORTABLE, SV_ISA_AVX2, SV_ISA_AVX512 } sv_isa;
extern const char *const sv_isa_names[];

/* The widest set that this processor has, or a narrower one that the variable SPDEVAR_ISA names. */
sv_isa sv_isa_best(void);

/* In a *.simd.c file: SV_FOR_ISA(name) is name_portable, name_avx2 or name_avx512. */
#ifndef SV_ISA
#define SV_ISA portable
#endif
#define SV_JOIN(name, isa) name##_##isa
#define SV_JOIN_EXPANDED(name, isa) SV_JOIN(name, isa)
#define SV_FOR_ISA(name) SV_JOIN_EXPANDED(name, SV_ISA)

/* And its registers are this wide. */
#if defined(__AVX512F__)
#define SV_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define SV_VECTOR_BYTES 32
#else
#define SV_VECTOR_BYTES 16
#endif

/* Elsewhere: the address of the variant of `name` for `isa`. */
#ifdef __x86_64__
#define SV_PICK_ISA(name, isa)                                                                               \
    ((isa) == SV_ISA_AVX512 ? &name##_avx512 : (isa) == SV_ISA_AVX2 ? &name##_avx2 : &name##_portable)
#else
#define SV_PICK_ISA(name, isa) ((void)(isa), &name##_portable)
#endif

#endif
