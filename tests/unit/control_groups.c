/* The limit on memory, from a made-up /proc/self/cgroup and /sys/fs/cgroup. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/memory.h"

static void put(const char *root, const char *name, const char *text)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0777);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static double limit_for(const char *root, const char *membership)
{
    char path[2 * PATH_MAX];
    put(root, "membership", membership);
    snprintf(path, sizeof path, "%s/membership", root);
    return sv_memory_of_groups(path, root);
}

static void the_tightest_limit_on_the_way_up_holds(void **state)
{
    sv_atomic_file folder;
    sv_error error;
    assert_int_equal(sv_atomic_begin_folder(&folder, P_tmpdir "/groups", &error), 0);
    const char *root = folder.temporary;
    put(root, "slurm/memory.max", "9000\n");
    put(root, "slurm/job/memory.max", "4000\n");
    put(root, "slurm/job/task/memory.max", "max\n");
    put(root, "memory/job/memory.limit_in_bytes", "3000\n");
    put(root, "memory/job/task/memory.limit_in_bytes", "9223372036854771712\n");
    assert_true(limit_for(root, "0::/slurm/job/task\n") == 4000);
    assert_true(limit_for(root, "0::/slurm/other\n") == 9000);
    assert_true(limit_for(root, "5:cpuset:/slurm\n4:memory:/job/task\n0::/\n") == 3000);
    assert_true(isinf(limit_for(root, "0::/\n")));
    put(root, "memory.max", "2000\n"); /* as in a container */
    assert_true(limit_for(root, "0::/\n") == 2000);
    sv_atomic_discard(&folder);
    (void)state;
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_tightest_limit_on_the_way_up_holds)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
