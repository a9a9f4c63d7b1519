/* Make passes a signal to its shell, but not to the filters under that. So all of them form a process group,
 * led by a keeper that ends the group when we tell it to or die. */
#include "spdevar/process.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/tool.h"

static int exit_status(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static void become_command(const process *p, const sigset_t *usual)
{
    sigprocmask(SIG_SETMASK, usual, NULL);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    if (freopen("/dev/null", "r", stdin) && (!p->silent || freopen("/dev/null", "w", stderr)))
        execvp(p->words[0], (char *const *)p->words);
    _exit(PROCESS_NOT_FOUND);
}

/* SIGTERM and SIGCHLD are blocked, and among the `awaited`. */
static void become_keeper(const process *p, pid_t parent, const sigset_t *awaited, const sigset_t *usual)
{
    signal(SIGTERM, SIG_DFL);
    signal(SIGTTOU, SIG_IGN); /* the group is not the terminal's, and writes to it all the same */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    if (setpgid(0, 0) || getppid() != parent || chdir(p->folder))
        _exit(1);
    const pid_t child = fork();
    if (child == 0)
        become_command(p, usual);
    int status = W_EXITCODE(1, 0);
    for (bool running = child > 0; running;) {
        const int number = sigwaitinfo(awaited, NULL);
        running = number != SIGTERM && waitpid(child, &status, WNOHANG) == 0;
    }
    kill(0, SIGTERM);
    kill(0, SIGCONT);
    while (wait(NULL) > 0) {
    }
    unlink(p->draft);
    _exit(exit_status(status));
}

/* Returns the signal that is to end us, or 0. */
static int await_keeper(pid_t keeper, const sigset_t *awaited, int *status)
{
    int ending = 0;
    while (waitpid(keeper, status, WNOHANG) == 0) {
        const int number = sigwaitinfo(awaited, NULL);
        if (number == SIGTSTP) {
            kill(-keeper, SIGTSTP);
            raise(SIGSTOP);
            kill(-keeper, SIGCONT);
        } else if (number > 0 && number != SIGCHLD) {
            ending = number;
            kill(keeper, SIGTERM);
        }
    }
    return ending;
}

int process_run(const process *p)
{
    sigset_t awaited, usual;
    int status = W_EXITCODE(1, 0);
    tool_ending_signals(&awaited);
    sigaddset(&awaited, SIGTERM);
    sigaddset(&awaited, SIGTSTP);
    sigaddset(&awaited, SIGCHLD);
    signal(SIGCHLD, SIG_DFL);
    fflush(NULL);
    sigprocmask(SIG_BLOCK, &awaited, &usual);
    const pid_t parent = getpid(), keeper = fork();
    if (keeper == 0)
        become_keeper(p, parent, &awaited, &usual);
    const int ending = keeper > 0 ? await_keeper(keeper, &awaited, &status) : 0;
    sigprocmask(SIG_SETMASK, &usual, NULL);
    if (ending)
        raise(ending);
    return keeper > 0 ? exit_status(status) : -1;
}
