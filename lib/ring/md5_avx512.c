/* Sixteen lanes, with a rotation in one instruction and loads that stop at the end of a key. */
#include "ring/md5_block.h"

#ifdef __x86_64__

#include <immintrin.h>

#define MD5_LANES 16
#define MD5_TARGET __attribute__((target("avx512f,avx512bw,bmi2")))
#define MD5_FILL_BLOCK fill_block_by_mask
#define MD5_KEEP(x) __asm__("" : "+v"(x))

#define PADDING(n)                                                                                 \
    {                                                                                              \
        [n] = MD5_END_MARK, [MD5_LENGTH_AT] = (n)*8 % 256, (n)*8 / 256                             \
    }
#define PADDINGS_2(n) PADDING(n), PADDING((n) + 1)
#define PADDINGS_8(n) PADDINGS_2(n), PADDINGS_2((n) + 2), PADDINGS_2((n) + 4), PADDINGS_2((n) + 6)

/* For each length that fits in one block, that block without the key. */
static const _Alignas(MD5_BLOCK_BYTES) uint8_t paddings[MD5_LENGTH_AT][MD5_BLOCK_BYTES] = {
    PADDINGS_8(0),  PADDINGS_8(8),  PADDINGS_8(16), PADDINGS_8(24),
    PADDINGS_8(32), PADDINGS_8(40), PADDINGS_8(48)};

MD5_TARGET MD5_INLINE void fill_block_by_mask(uint32_t block[MD5_BLOCK_WORDS], const uint8_t *key,
                                              size_t length, size_t offset)
{
    if (__builtin_expect(offset > 0 || md5_has_block_after(length, 0), 0)) {
        md5_fill_block(block, key, length, offset);
        return;
    }
    const __m512i padding = _mm512_load_si512(paddings[length]);
    _mm512_storeu_si512(
        block, _mm512_mask_loadu_epi8(padding, _bzhi_u64(UINT64_MAX, (unsigned)length), key));
}

#include "ring/md5_lanes.h"

const struct ringmc_md5_variant ringmc_md5_avx512 = {md5_advance, .fewest_keys = 3};

#endif
