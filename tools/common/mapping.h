/* The options that infer and condsim share. */
#ifndef TOOLS_COMMON_MAPPING_H
#define TOOLS_COMMON_MAPPING_H

#include "common/tool.h"
#include "method/trained.h"

/* The tables point into their own struct, which must therefore stay where it was set up. */
typedef struct {
    const char *path, *shard;
    int shard_tiles[2];
    sv_manner manner;
    sv_trained model; /* once it is read */
    sv_option model_table[4], exact_table[5], shard_table[3];
} mapping;

void mapping_init(mapping *m);

/* Reads the model, if one was given; free it with sv_trained_clear. */
int mapping_read(mapping *m, sv_error *error);

/* The first option of exact interpolation that was given, or NULL. */
const char *mapping_exact_option(const mapping *m, bool with_lead);

/* Opens the tool's stage, as a shard if it is to be one. */
int mapping_open(tool *self, const mapping *m, sv_error *error);

/* Warns of what an exact solve has reported. */
void mapping_warn(tool *self, const sv_exact_report *report);

#endif
