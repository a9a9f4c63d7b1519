/* Runs a harness on each file that is named, and on its first halves, and reports in TAP. */
#include "fuzz/support/fuzz.h"

int main(int argc, char **argv)
{
    static uint8_t data[1 << 22];
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        if (!file)
            return 1;
        for (size_t size = fread(data, 1, sizeof data, file); size > 0; size /= 2)
            LLVMFuzzerTestOneInput(data, size);
        fclose(file);
        printf("ok %d - %s\n", i, argv[i]);
        fflush(stdout);
    }
    return 0;
}
