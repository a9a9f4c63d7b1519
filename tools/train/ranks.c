#include "train/ranks.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/scratch.h"
#include "base/text.h"

/* The one shell of srun --pty has the variables of a step with many tasks. A step that is started from it
 * inherits its own, but no task of that reads a terminal. */
static bool in_interactive_shell(void)
{
    const char *task = getenv("SLURM_TASK_PID");
    char link[64], input[64] = "";
    if (!getenv("SLURM_PTY_WIN_COL") && !getenv("SLURM_PTY_PORT"))
        return false;
    snprintf(link, sizeof link, "/proc/%s/fd/0", task ? task : "");
    return readlink(link, input, sizeof input - 1) < 0 || strstr(input, "/dev/pts/");
}

static long count_in(const char *variable, long otherwise)
{
    const char *text = getenv(variable);
    long count;
    return text && sv_parse_integer(text, &count) ? count : otherwise;
}

static long processes_started(void)
{
    const long tasks = in_interactive_shell() ? 1 : count_in("PMI_SIZE", count_in("SLURM_STEP_NUM_TASKS", 1));
    return count_in("OMPI_COMM_WORLD_SIZE", tasks);
}

int ranks_deliver_output(int terminal, sv_error *error)
{
    char buffer[1 << 12];
    ssize_t count = 0;
    for (off_t at = 0; terminal >= 0 && (count = pread(STDOUT_FILENO, buffer, sizeof buffer, at)) > 0;
         at += count)
        if ((count = write(terminal, buffer, (size_t)count)) < 0)
            break;
    return count < 0 ? sv_fail(error, "standard output: cannot write: %s", strerror(errno)) : 0;
}

#ifdef SV_WITH_MPI
#include <mpi.h>

/* An all-reduce need not give every rank the same bits, and the ranks' weights must not drift apart. */
static void sum(void *values, size_t count, size_t size)
{
    MPI_Datatype type = size == sizeof(float) ? MPI_FLOAT : MPI_DOUBLE;
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values, values, (int)count, type, MPI_SUM, 0, MPI_COMM_WORLD);
    MPI_Bcast(values, (int)count, type, 0, MPI_COMM_WORLD);
}

int ranks_join(sv_peers *peers, sv_error *error)
{
    long started = processes_started();
    int provided;
    if (started < 2)
        return 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &peers->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &peers->count);
    peers->sum = sum;
    if (peers->count != started)
        return sv_fail(error, "%ld processes were started, but MPI sees %d; use mpirun, or srun --mpi=pmix",
                       started, peers->count);
    return 0;
}

/* mpirun gives a rank a terminal of its own for standard output, and forwards what is written there. */
static bool is_forwarded_to_file(void)
{
    char path[64];
    struct stat target;
    snprintf(path, sizeof path, "/proc/%ld/fd/1", (long)getppid());
    return stat(path, &target) == 0 && (S_ISREG(target.st_mode) || S_ISFIFO(target.st_mode));
}

int ranks_divert_output(const sv_peers *peers, int *terminal, sv_error *error)
{
    struct termios settings;
    if (peers->count == 1 || peers->rank > 0 || tcgetattr(STDOUT_FILENO, &settings) != 0)
        return 0;
    settings.c_oflag &= ~(tcflag_t)OPOST;
    if (!is_forwarded_to_file() || tcsetattr(STDOUT_FILENO, TCSANOW, &settings) != 0)
        return sv_fail_usage(error, "the launcher's output may be a terminal; give --output FILE");
    int copy = sv_scratch_open(error);
    if (copy < 0)
        return -1;
    int status =
        (*terminal = dup(STDOUT_FILENO)) < 0 || dup2(copy, STDOUT_FILENO) < 0 ? sv_fail_scratch(error) : 0;
    close(copy);
    return status;
}

static int relay(const sv_peers *peers, int copy, sv_error *error)
{
    static char buffer[1 << 20];
    for (long count = 1; count > 0;) {
        if (peers->rank == 0 && (count = read(STDIN_FILENO, buffer, sizeof buffer)) < 0)
            return sv_fail(error, "standard input: cannot read: %s", strerror(errno));
        MPI_Bcast(&count, 1, MPI_LONG, 0, MPI_COMM_WORLD);
        MPI_Bcast(buffer, (int)count, MPI_BYTE, 0, MPI_COMM_WORLD);
        if (write(copy, buffer, (size_t)count) != count)
            return sv_fail_scratch(error);
    }
    return lseek(copy, 0, SEEK_SET) < 0 || dup2(copy, STDIN_FILENO) < 0 ? sv_fail_scratch(error) : 0;
}

int ranks_share_input(const sv_peers *peers, sv_error *error)
{
    if (peers->count == 1)
        return 0;
    if (peers->rank > 0)
        (void)!freopen("/dev/null", "r", stdin); /* srun feeds every task, and waits for each to read */
    int copy = sv_scratch_open(error);
    if (copy < 0)
        return -1;
    int status = relay(peers, copy, error);
    close(copy);
    return status;
}

int ranks_leave(const sv_peers *peers, int status)
{
    if (peers->sum && status)
        MPI_Abort(MPI_COMM_WORLD, status);
    if (peers->sum)
        MPI_Finalize();
    return status;
}

#else

int ranks_join(sv_peers *peers, sv_error *error)
{
    (void)peers;
    if (processes_started() < 2)
        return 0;
    return sv_fail(error,
                   "this build has no MPI, so each process would train alone; start one, or build with "
                   "Open MPI installed");
}

int ranks_share_input(const sv_peers *peers, sv_error *error)
{
    (void)peers;
    (void)error;
    return 0;
}

int ranks_divert_output(const sv_peers *peers, int *terminal, sv_error *error)
{
    (void)peers;
    (void)error;
    *terminal = -1;
    return 0;
}

int ranks_leave(const sv_peers *peers, int status)
{
    (void)peers;
    return status;
}

#endif
