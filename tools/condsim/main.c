#include "common/mapping.h"

int main(int argc, char **argv)
{
    mapping m;
    mapping_init(&m, SV_CONDSIM);
    sv_job *job = &m.methods.job;
    job->members.count = 50;
    const sv_option options[] = {
        SV_INTEGER("--members", &job->members.count, "N", 1, 1e6, "the size of the ensemble"),
        SV_SEED(&job->members.seed, "of the draws"),
        SV_TABLE(m.table, NULL),
        SV_TABLE(m.methods.tables, NULL),
        {0},
    };
    tool self = {
        .name = "condsim",
        .summary =
            "Adds members, draws from the posterior around estimate, and their standard deviation sd.\n"
            "Without conditioning they are draws from the prior, around background if there is one.",
        .example = "infer --model ssh.model < osse.svt | condsim --model ssh.model --members 50 | score",
        .options = options,
    };
    return mapping_main(&self, &m, argc, argv);
}
