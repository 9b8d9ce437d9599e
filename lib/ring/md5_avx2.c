/* Eight lanes. */
#include "ring/md5.h"

#ifdef __x86_64__

#define MD5_LANES 8
#define MD5_TARGET __attribute__((target("avx2,bmi2")))
#define MD5_FILL_BLOCK md5_fill_block
#define MD5_KEEP(x) __asm__("" : "+x"(x))

#include "ring/md5_lanes.h"

const struct ringmc_md5_variant ringmc_md5_avx2 = {md5_advance, .fewest_keys = 4};

#endif
