#include "assim/blocks/parameters.h"

int sv_parameters_store(const sv_blocks *state, sv_header *header, sv_error *error)
{
    char name[SV_NAME_SIZE];
    const double *value = state->values;
    for (const sv_option *option = state->solver->parameters; option->name; option++)
        if (sv_header_set_real(header, sv_option_attribute(option, name, sizeof name), *value++, error))
            return -1;
    return 0;
}

int sv_parameters_load(sv_blocks *state, const sv_job *job, const sv_header *header, sv_error *error)
{
    char name[SV_NAME_SIZE];
    const sv_block_solver *solver = state->solver;
    for (int i = 0; solver->parameters[i].name; i++) {
        const sv_option *option = &solver->parameters[i];
        const bool may_lack = solver->optional && i >= solver->optional;
        sv_option_attribute(option, name, sizeof name);
        if ((job && sv_job_given(job, option->name)) || (may_lack && !sv_header_get(header, name)))
            continue;
        if (sv_number_load(header, name, option->low, option->high, &state->values[i], error))
            return -1;
    }
    return 0;
}
