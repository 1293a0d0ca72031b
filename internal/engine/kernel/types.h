// The vector types. An instruction set's header defines TARGET, BYTES and LANES before it includes this.
#include <stdint.h>
#include <string.h>

#define JOIN_NOW(name, set) name##_##set
#define JOIN(name, set) JOIN_NOW(name, set)
#define KERNEL(name) TARGET void JOIN(name, SET)
#define INLINE static inline __attribute__((always_inline)) TARGET
#define OUTLINE static __attribute__((noinline)) TARGET
#define UNROLL _Pragma("GCC unroll 16")
#define VECTOR(name, type, bytes) typedef type name __attribute__((vector_size(bytes), aligned(4), may_alias))

enum { BATCH = 16, MAX_FACTORS = 32, DOUBLES = BYTES / 8, FLOATS = BYTES / 4 };

VECTOR(group, float, 4 * LANES); // one site's factors; a narrower field uses the first lanes
VECTOR(vf, float, BYTES);
VECTOR(vi, int32_t, BYTES);
VECTOR(vu, uint32_t, BYTES);
VECTOR(vd, double, BYTES);
VECTOR(vl, int64_t, BYTES);
typedef uint16_t vs __attribute__((vector_size(4 * LANES), aligned(2), may_alias)); // features' codes
VECTOR(half, float, BYTES / 2); // as many floats as a vd has doubles

typedef float batch_row[BATCH]; // one value at each site of a batch
