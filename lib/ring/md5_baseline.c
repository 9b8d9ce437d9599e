/* Four lanes, in whatever the target always has: SSE2, NEON, or at worst plain registers. */
#define MD5_LANES 4
#define MD5_TARGET
#define MD5_FILL_BLOCK md5_fill_block
#if defined(__SSE2__)
#define MD5_KEEP(x) __asm__("" : "+x"(x))
#elif defined(__aarch64__)
#define MD5_KEEP(x) __asm__("" : "+w"(x))
#else
#define MD5_KEEP(x) (void)(x)
#endif

#include "ring/md5_lanes.h"

const struct ringmc_md5_variant ringmc_md5_baseline = {md5_advance, .fewest_keys = 3};
