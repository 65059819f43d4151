$about

#ifndef ${PREFIX}_H
#define ${PREFIX}_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One sample. Give NAN for a value that is missing. A matrix lies row after row. */
${inputs}/* An alarm is `raised` at the sample at which its condition turns true. Its other fields
   are NAN or null at all other samples, and where they are unknown. */
${outputs}${params}${state}/* The size of ${prefix}_state, which is all the memory that lasts from step to step. */
#define ${PREFIX}_STATE_BYTES $bytes

/* What a step returns. After any but the first, steps do nothing until the next init. */
#define ${PREFIX}_OK 0
#define ${PREFIX}_NEEDS_FIT 1 /* a block was reset, and only faultgraph can fit it again */
#define ${PREFIX}_FAILED 2    /* a block of your own met an index out of range, or the like */

void ${prefix}_init(${prefix}_state *state);
int32_t ${prefix}_step(${prefix}_state *state, const ${prefix}_inputs *inputs, ${prefix}_outputs *outputs);

#ifdef __cplusplus
}
#endif

#endif
