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

    double *value = state->values;
    for (const sv_option *option = state->solver->parameters; option->name; option++, value++)
        if (!(job && sv_job_given(job, option->name)) &&
            sv_number_load(header, sv_option_attribute(option, name, sizeof name), option->low, option->high,
                           value, error))
            return -1;
    return 0;
}
