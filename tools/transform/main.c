#include <math.h>

#include "common/tool.h"
#include "transform/transform.h"

typedef struct {
    int to;
    bool back;
    double low, high;
} settings;

static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_impossible dropped;
    if (s->back == (s->to >= 0))
        return sv_fail_usage(error, "give --to before the mapping, or --back after it");
    if (s->back && !(isnan(s->low) && isnan(s->high)))
        return sv_fail_usage(error, "--back finds the bounds in the stream; leave out --low and --high");
    if (sv_stage_open(&self->stage, NULL, error))
        return -1;
    if (s->back)
        return sv_transform_back(&self->stage, error);
    if (sv_transform(&self->stage, (sv_function){s->to, s->low, s->high}, &dropped, error))
        return -1;
    if (dropped.count)
        tool_note(self,
                  "warning: dropped %zu value%s far beyond the bounds, such as %g in %s at step %ld; --low "
                  "and --high set the bounds",
                  dropped.count, dropped.count == 1 ? "" : "s", dropped.value, dropped.variable,
                  dropped.step);
    return 0;
}

int main(int argc, char **argv)
{
    settings s = {.to = -1, .low = NAN, .high = NAN};
    const sv_option options[] = {
        SV_CHOICE("--to", &s.to, sv_function_names,
                  "for a concentration; for what may be 0; for a fraction; for a direction"),
        SV_REAL("--low", &s.low, "L", -1e30, 1e30, "the lower bound [0; for logit, any valid_min]"),
        SV_REAL("--high", &s.high, "H", -1e30, 1e30,
                "logit's upper bound, or a full turn [by the range or the units]"),
        SV_FLAG("--back", &s.back, "return to the field itself"),
        {0},
    };
    tool self = {
        .name = "transform",
        .usage = "< IN > OUT",
        .summary = "Turns a bounded field or a direction into one that any method can map, with its errors.\n"
                   "On the way back estimate becomes a median, and low90 and high90 end its 90 % interval.",
        .example =
            "transform --to log < obs.svt | infer --method gauss | transform --back | nc-export filled.nc",
        .options = options,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
