/* The rules for forecasts of the recent past, which are scored and set the growth of the forecast's sd. */
#include "base/checksum.h"
#include "spdevar/plan.h"

enum { ISSUES = 10, LEAST_PAST = 3 /* observed steps that an issue has, with its own */ };

/* Issues lie on multiples of their spacing, so that tomorrow's run finds all but one of them made. Returns
 * their number, with the latest first. */
static int list_issues(const job *j, long issues[ISSUES])
{
    const survey *s = &j->seen;
    long first = -1;
    for (int observed = 0; observed < LEAST_PAST && first < j->now.issue;)
        observed += s->counts[++first] > 0;
    const long spacing = SV_MAX(SV_MIN(SV_MAX((j->ahead + 1) / 2, 2), (j->now.issue - first) / ISSUES), 1);
    bool due = false;
    int count = 0;
    for (long t = j->now.issue - 1; t >= first && count < ISSUES; t--) {
        due |= (s->header.time.values ? t : sv_absolute_step(&s->header.time, t)) % spacing == 0;
        if (due && s->counts[t] > 0) {
            issues[count++] = t;
            due = false;
        }
    }
    return count;
}

/* `infer` is the command that maps. */
static const char *forecasting(job *j, const char *obs, long issue, const char *infer)
{
    const sv_range window = series_window(j, issue);
    return FORMAT("svt-select --time %ld..%ld --ahead %ld %s | %s | forecast --issue %ld | svt-select --time "
                  "%ld.. --var estimate,sd,forecast",
                  window.first, issue, j->ahead, obs, infer, issue - window.first, issue - window.first);
}

static const char *name_of(job *j, long issue)
{
    return FORMAT("past-%ld.svt", sv_absolute_step(&j->seen.header.time, issue));
}

static int plan_issue(job *j, long issue, const char *infer, sv_error *error)
{
    const sv_range window = series_window(j, issue);
    /* The map of the whole period has given the warnings already. */
    const char *quiet = FORMAT("env -u " TOOL_LOG " %s%s 2> >(grep -v warning: >&2)", infer, THREADS);
    const uint64_t sum =
        sv_checksum(j->now.asked + j->now.made + j->now.learned, j->seen.inputs + window.first,
                    (size_t)sv_range_length(window) * sizeof *j->seen.inputs);
    const rule added = {name_of(j, issue),
                        plan_sources(j),
                        FORMAT("forecasting from %s", survey_date(&j->seen, issue, &j->pool)),
                        forecasting(j, j->obs, issue, quiet),
                        .data = sum,
                        .identity = FORMAT("forecast %ld", j->ahead)};
    return rules_add(&j->rules, added, error);
}

int plan_past(job *j, const char *infer, sv_error *error)
{
    long issues[ISSUES];
    const int count = j->ahead > 0 ? list_issues(j, issues) : 0;
    const char *names = "", *lines = "";
    for (int k = count; k-- > 0;) {
        if (plan_issue(j, issues[k], infer, error))
            return -1;
        names = FORMAT("%s %s", names, name_of(j, issues[k]));
        lines =
            FORMAT("%s%s > %s\n", lines, forecasting(j, j->piped, issues[k], infer), name_of(j, issues[k]));
    }
    if (count == 0 && j->ahead > 0)
        tool_note(j->self, "warning: the series is too short to try forecasts on, so their sd is a guess");
    if (count == 0)
        return 0;
    const char *command = FORMAT("forecast%s < map.svt", names);
    job_pipe(j, FORMAT("%s%s > " FORECAST_SCORES, lines, command));
    return rules_add(&j->rules, (rule){FORECAST_SCORES, FORMAT("map.svt%s", names), .command = command},
                     error);
}
