/* Errors are values. A function that can fail takes an sv_error last, and returns -1 or NULL once it has
 * filled it in. A message names the file or variable, the cause and the way out. */
#ifndef SV_BASE_ERROR_H
#define SV_BASE_ERROR_H

#define SV_PRINTF(string, first) __attribute__((format(printf, string, first)))

/* The values are the exit statuses of the tools. */
typedef enum { SV_OK = 0, SV_FAILURE = 1, SV_USAGE = 2 } sv_status;

typedef struct {
    sv_status status;
    char message[1024];
} sv_error;

void sv_error_set(sv_error *error, sv_status status, const char *format, ...) SV_PRINTF(3, 4);

/* Puts "context: " before the message. */
void sv_error_prefix(sv_error *error, const char *format, ...) SV_PRINTF(2, 3);

/* Each of these is -1, for use as `return sv_fail(error, ...)`. */
#define sv_fail(error, ...) (sv_error_set(error, SV_FAILURE, __VA_ARGS__), -1)
#define sv_fail_usage(error, ...) (sv_error_set(error, SV_USAGE, __VA_ARGS__), -1)
#define sv_fail_memory(error) sv_fail(error, "out of memory")
#define sv_fail_within(error, ...) (sv_error_prefix(error, __VA_ARGS__), -1)

#endif
