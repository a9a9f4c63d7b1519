/* What infer and condsim share. */
#ifndef TOOLS_COMMON_MAPPING_H
#define TOOLS_COMMON_MAPPING_H

#include "common/methods.h"

/* The tables point into their own struct, which must therefore stay where it was set up. */
typedef struct {
    methods methods;
    const char *path, *shard;
    int shard_tiles[2];
    sv_option table[8];
} mapping;

void mapping_init(mapping *m, sv_task_kind task);

/* Runs a tool that has its name, texts and options. Returns the exit status. */
int mapping_main(tool *self, mapping *m, int argc, char **argv);

#endif
