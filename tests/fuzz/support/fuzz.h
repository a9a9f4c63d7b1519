/* What the harnesses share. Besides not crashing, each holds its parser to what that promises. */
#ifndef TESTS_FUZZ_SUPPORT_FUZZ_H
#define TESTS_FUZZ_SUPPORT_FUZZ_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The bytes as a file in memory, to be closed with fclose. */
typedef struct {
    FILE *file;
    char path[32];
} forgery;
forgery forge_file(const uint8_t *data, size_t size);

/* The same with the checksums of a stream put right, and the length of its header, so that mutations get past
 * them to the parsers behind. */
forgery forge_stream(const uint8_t *data, size_t size);

#endif
