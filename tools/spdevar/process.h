/* Running Make so that nothing it starts outlives us. */
#ifndef TOOLS_SPDEVAR_PROCESS_H
#define TOOLS_SPDEVAR_PROCESS_H

#include <stdbool.h>

typedef struct {
    const char *folder;       /* in which it runs */
    const char *const *words; /* the command, ending with NULL */
    const char *draft;        /* a file in the folder, which is removed at the end */
    bool silent;              /* else both of its outputs go to our standard error */
} process;

enum { PROCESS_NOT_FOUND = 127 };

/* The exit status, or -1 with errno set. A signal that ends us, even SIGKILL, ends the command and all its
 * children, and Ctrl-Z stops them. */
int process_run(const process *p);

#endif
