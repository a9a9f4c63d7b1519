#include "common/mapping.h"

int main(int argc, char **argv)
{
    mapping m;
    mapping_init(&m, SV_INFER);
    const sv_option options[] = {
        SV_TABLE(m.table, NULL),
        SV_FLAG("--withheld", &m.methods.job.adds_withheld,
                "add the trial map at the observations that were withheld from it"),
        SV_FLAG("--dropped", &m.methods.job.adds_dropped, "add the observations that the guard drops"),
        SV_TABLE(m.methods.tables, NULL),
        {0}};
    tool self = {
        .name = "infer",
        .summary = "Maps obs, and adds estimate and its error sd, by the method of a model or by one that "
                   "needs none.\n"
                   "A trial map, from which some observations are withheld, scales sd. The networks add "
                   "their theta.",
        .example = "infer --model ssh.model < osse.svt | score",
        .options = options,
    };
    return mapping_main(&self, &m, argc, argv);
}
