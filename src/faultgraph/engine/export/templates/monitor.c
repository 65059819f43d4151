$about

#include "$stem.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "A missing value is NAN, which -ffast-math and -ffinite-math-only assume away."
#endif

$parts

void ${prefix}_init(${prefix}_state *state)
{
    unsigned char *bytes = (unsigned char *)state;
    for (uint32_t i = 0; i < sizeof *state; i++) bytes[i] = 0;
${start}}

int32_t ${prefix}_step(${prefix}_state *state, const ${prefix}_inputs *inputs, ${prefix}_outputs *outputs)
{
    if (state->status != ${PREFIX}_OK) return state->status;
    state->sample++;

${step}    return ${PREFIX}_OK;
}
