/* FMI 2.0 co-simulation around $stem.c. The types are those that the standard fixes. */

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "$stem.h"

#ifdef FMI2_FUNCTION_PREFIX
#define JOINED(a, b) a##b
#define JOIN(a, b) JOINED(a, b)
#define FMI(name) JOIN(FMI2_FUNCTION_PREFIX, fmi2##name)
#else
#define FMI(name) fmi2##name
#endif

#ifdef _WIN32
#define PUBLIC __declspec(dllexport)
#else
#define PUBLIC
#endif

enum { FMI_OK = 0, FMI_DISCARD = 2, FMI_ERROR = 3, CO_SIMULATION = 1 };

/* Seconds a sample, or 0 if each communication step is one sample. */
#define PERIOD $period
#define GUID "$guid"

typedef struct {
    void (*logger)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*step_finished)(void *, int);
    void *environment;
} Callbacks;

typedef struct {
    ${prefix}_state state;
    ${prefix}_inputs inputs;
    ${prefix}_outputs outputs;
    double start, taken;
} Model;

typedef struct {
    Model model;
    Callbacks callbacks;
    char name[64];
} Unit;

typedef enum { SETTABLE, RESULT, FLAG, FIXED } Role;

/* By value reference. */
static const struct {
    Role role;
    size_t offset;
    double value;
} VARIABLES[] = {
${variables}};
#define COUNT (sizeof VARIABLES / sizeof VARIABLES[0])

static int refuse(Unit *unit, const char *reason)
{
    const Callbacks *calls = &unit->callbacks;
    if (calls->logger) {
        calls->logger(calls->environment, unit->name, FMI_ERROR, "logStatusError", reason);
    }
    return FMI_ERROR;
}

static void *cell(Unit *unit, unsigned reference)
{
    return (char *)&unit->model + VARIABLES[reference].offset;
}

PUBLIC const char *FMI(GetTypesPlatform)(void) { return "default"; }
PUBLIC const char *FMI(GetVersion)(void) { return "2.0"; }

PUBLIC int FMI(Reset)(Unit *unit)
{
    memset(&unit->model, 0, sizeof unit->model);
    ${prefix}_init(&unit->model.state);
    return FMI_OK;
}

PUBLIC Unit *FMI(Instantiate)(const char *name, int type, const char *guid, const char *resources,
                              const Callbacks *callbacks, int visible, int logging)
{
    (void)resources, (void)visible, (void)logging;
    if (type != CO_SIMULATION || !name || !guid || strcmp(guid, GUID) != 0) return NULL;
    Unit *unit = calloc(1, sizeof *unit);
    if (!unit) return NULL;
    if (callbacks) unit->callbacks = *callbacks;
    strncpy(unit->name, name, sizeof unit->name - 1);
    FMI(Reset)(unit);
    return unit;
}

PUBLIC void FMI(FreeInstance)(Unit *unit) { free(unit); }

PUBLIC int FMI(SetupExperiment)(Unit *unit, int has_tolerance, double tolerance, double start,
                                int has_stop, double stop)
{
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    unit->model.start = start;
    return FMI_OK;
}

/* Takes the samples whose times lie from `time` up to the end of the step, with the inputs held.
   An alarm of any of them shows until the next step. */
PUBLIC int FMI(DoStep)(Unit *unit, double time, double step, int is_final)
{
    Model *model = &unit->model;
    ${prefix}_outputs latest;
    double due = model->taken + 1;
    (void)is_final;
    if (!(step >= 0 && isfinite(time + step))) return refuse(unit, "The step is not a time.");
    if (PERIOD > 0) due = ceil((time + step - model->start) / (PERIOD > 0 ? PERIOD : 1) - 1e-6);
${clear}    for (; step > 0 && model->taken < due; model->taken++) {
        int32_t status = ${prefix}_step(&model->state, &model->inputs, &latest);
        if (status == ${PREFIX}_NEEDS_FIT) return refuse(unit, "A block needs a new fit.");
        if (status != ${PREFIX}_OK) return refuse(unit, "A block has failed.");
${keep}        model->outputs = latest;
    }
    return FMI_OK;
}

PUBLIC int FMI(GetReal)(Unit *unit, const unsigned references[], size_t count, double values[])
{
    for (size_t i = 0; i < count; i++) {
        unsigned at = references[i];
        if (at >= COUNT || VARIABLES[at].role == FLAG) return refuse(unit, "No such real.");
        values[i] = VARIABLES[at].role == FIXED ? VARIABLES[at].value : *($real *)cell(unit, at);
    }
    return FMI_OK;
}

PUBLIC int FMI(SetReal)(Unit *unit, const unsigned references[], size_t count, const double values[])
{
    for (size_t i = 0; i < count; i++) {
        unsigned at = references[i];
        if (at < COUNT && VARIABLES[at].role == FIXED && VARIABLES[at].value == values[i]) continue;
        if (at >= COUNT || VARIABLES[at].role == FLAG || VARIABLES[at].role == FIXED) {
            return refuse(unit, "That variable cannot be set. Export again with another value.");
        }
        *($real *)cell(unit, at) = ($real)values[i];
    }
    return FMI_OK;
}

PUBLIC int FMI(GetBoolean)(Unit *unit, const unsigned references[], size_t count, int values[])
{
    for (size_t i = 0; i < count; i++) {
        unsigned at = references[i];
        if (at >= COUNT || VARIABLES[at].role != FLAG) return refuse(unit, "No such boolean.");
        values[i] = *(bool *)cell(unit, at);
    }
    return FMI_OK;
}

PUBLIC int FMI(SetBoolean)(Unit *unit, const unsigned references[], size_t count, const int values[])
{
    for (size_t i = 0; i < count; i++) {
        unsigned at = references[i];
        if (at >= COUNT || VARIABLES[at].role != FLAG) return refuse(unit, "No such boolean.");
        *(bool *)cell(unit, at) = values[i] != 0;
    }
    return FMI_OK;
}

PUBLIC int FMI(GetFMUstate)(Unit *unit, Model **saved)
{
    if (!*saved) *saved = malloc(sizeof **saved);
    if (!*saved) return refuse(unit, "There is no memory for the state.");
    **saved = unit->model;
    return FMI_OK;
}

PUBLIC int FMI(SetFMUstate)(Unit *unit, const Model *saved)
{
    unit->model = *saved;
    return FMI_OK;
}

PUBLIC int FMI(FreeFMUstate)(Unit *unit, Model **saved)
{
    (void)unit;
    free(*saved);
    *saved = NULL;
    return FMI_OK;
}

/* The rest of the standard's functions have nothing to do here. */

#define NOTHING_TO_DO(name) \
    PUBLIC int FMI(name)(Unit *unit) { return (void)unit, FMI_OK; }
NOTHING_TO_DO(EnterInitializationMode)
NOTHING_TO_DO(ExitInitializationMode)
NOTHING_TO_DO(Terminate)
NOTHING_TO_DO(CancelStep)

#define NO_VARIABLES(name) \
    PUBLIC int FMI(name)(Unit *unit, const unsigned *references, size_t count, void *values) \
    { \
        (void)references, (void)values; \
        return count ? refuse(unit, "It has no variables of that type.") : FMI_OK; \
    }
NO_VARIABLES(GetInteger)
NO_VARIABLES(SetInteger)
NO_VARIABLES(GetString)
NO_VARIABLES(SetString)

#define NO_STATUS(name) \
    PUBLIC int FMI(name)(Unit *unit, int kind, void *value) \
    { \
        return (void)unit, (void)kind, (void)value, FMI_DISCARD; \
    }
NO_STATUS(GetStatus)
NO_STATUS(GetRealStatus)
NO_STATUS(GetIntegerStatus)
NO_STATUS(GetBooleanStatus)
NO_STATUS(GetStringStatus)

PUBLIC int FMI(SetDebugLogging)(Unit *unit, int is_on, size_t count, const char *const names[])
{
    return (void)unit, (void)is_on, (void)count, (void)names, FMI_OK;
}

#define NOT_OFFERED(name, parameters, ...) \
    PUBLIC int FMI(name) parameters { return __VA_ARGS__, refuse(unit, #name " is not offered."); }
NOT_OFFERED(SerializedFMUstateSize, (Unit *unit, void *a, size_t *b), (void)a, (void)b)
NOT_OFFERED(SerializeFMUstate, (Unit *unit, void *a, char *b, size_t c), (void)a, (void)b, (void)c)
NOT_OFFERED(DeSerializeFMUstate, (Unit *unit, const char *a, size_t b, void **c),
            (void)a, (void)b, (void)c)
NOT_OFFERED(GetDirectionalDerivative,
            (Unit *unit, const unsigned *a, size_t b, const unsigned *c, size_t d, const double *e,
             double *f),
            (void)a, (void)b, (void)c, (void)d, (void)e, (void)f)
NOT_OFFERED(SetRealInputDerivatives,
            (Unit *unit, const unsigned *a, size_t b, const int *c, const double *d),
            (void)a, (void)b, (void)c, (void)d)
NOT_OFFERED(GetRealOutputDerivatives,
            (Unit *unit, const unsigned *a, size_t b, const int *c, double *d),
            (void)a, (void)b, (void)c, (void)d)
