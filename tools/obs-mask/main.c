#include <math.h>
#include <string.h>

#include "assim/holdout.h"
#include "common/tool.h"
#include "grid/place.h"
#include "obs/mission.h"
#include "obs/observe.h"

static int check(const sv_observing *settings, sv_error *error)
{
    bool by_satellite = settings->missions, chosen[SV_MISSION_COUNT];
    int ways = by_satellite + !isnan(settings->fraction) + !isnan(settings->impulse[0]) +
               (settings->clouds > 0) + (settings->withhold > 0) + (settings->images != NULL);
    if (ways > 1 || (ways == 0 && !settings->drifters))
        return sv_fail_usage(error, "give either --sat LIST, --random FRACTION, --impulse X,Y,STEP, --clouds "
                                    "LAG, --clouds-from FILE, --withhold N or --drifters N");
    if (settings->drifters && (settings->clouds || settings->withhold))
        return sv_fail_usage(error, "--drifters does not go with --clouds or --withhold; chain two calls");
    if (ways == 0 && settings->noise > 0)
        return sv_fail_usage(error, "--noise is that of obs; drifters take --drifter-noise");
    if (settings->images && strcmp(settings->images, "-") == 0)
        return sv_fail_usage(error, "standard input holds the truth; give --clouds-from a file");
    if (settings->clouds && settings->noise > 0)
        return sv_fail_usage(error, "--clouds adds no noise; leave out --noise");
    if (settings->fold && settings->fold >= settings->withhold)
        return sv_fail_usage(error, "--fold K goes with --withhold N, and must be less than N");
    if (settings->withhold && settings->noise > 0)
        return sv_fail_usage(error, "--withhold adds no noise; leave out --noise");
    if (!by_satellite &&
        (settings->swath_noise || settings->box || settings->date || !isnan(settings->step_days)))
        return sv_fail_usage(error, "--swath-noise, --box, --date and --step-days go with --sat");
    return by_satellite ? sv_missions_choose(settings->missions, chosen, error) : 0;
}

static int run(tool *self, void *settings, sv_error *error)
{
    const sv_observing *how = settings;
    size_t count;
    if (check(settings, error) || sv_stage_open(&self->stage, NULL, error) ||
        (how->withhold ? sv_hold_out(&self->stage, how->withhold, how->fold, how->seed, &count, error)
                       : sv_observe(&self->stage, how, &count, error)))
        return -1;
    if (count == 0)
        tool_note(self, "warning: %s",
                  how->withhold ? "no observation was withheld"
                                : "no cell with a value of truth was observed at any step");
    return 0;
}

int main(int argc, char **argv)
{
    sv_observing settings = sv_observing_defaults;
    const sv_option placement[] = {
        SV_TEXT("--box", &settings.box, "W,E,S,N", "where a plane grid lies [" SV_GULF_STREAM_BOX "]"),
        SV_TEXT("--date", &settings.date, "DATE", "the date of time 0 [" SV_FIRST_DATE "]"),
        SV_REAL("--step-days", &settings.step_days, "D", 1e-5, 1e4, "the length of a step in days [1]"),
        {0},
    };
    const sv_option options[] = {
        SV_TEXT("--sat", &settings.missions, "LIST", "observe by these missions"),
        SV_REAL("--random", &settings.fraction, "FRACTION", 0, 1, "or observe each cell with this chance"),
        SV_REALS("--impulse", settings.impulse, "X,Y,STEP",
                 "or observe a 1 there alone; its map is the covariance"),
        SV_TEXT("--clouds-from", &settings.images, "FILE",
                "or observe under the clouds of this stream's obs"),
        SV_INTEGER("--clouds", &settings.clouds, "LAG", 1, 10000,
                   "or withhold, as truth, the obs under the gaps of LAG steps later"),
        SV_INTEGER("--withhold", &settings.withhold, "N", 2, 10000,
                   "or withhold, as points, one pass in N, or part of one image in N"),
        SV_INTEGER("--fold", &settings.fold, "K", 0, 9999, "which of those N shares, from 0"),
        SV_REAL("--noise", &settings.noise, "SD", 0, 1e30, "Gaussian noise, in the units of truth"),
        SV_FLAG("--swath-noise", &settings.swath_noise,
                "give SWOT's swath its own cross-track noise instead"),
        SV_INTEGER("--drifters", &settings.drifters, "N", 1, 1000000,
                   "also, or alone: follow the currents with so many drifters"),
        SV_REAL("--drifter-noise", &settings.drifter_noise, "SD", 0, 1, "of their velocities, in m/s"),
        SV_SEED(&settings.seed, "of the noise and of random sampling"),
        SV_TABLE(placement, "For satellites over a grid without coordinates or dates"),
        {0},
    };
    tool self = {
        .name = "obs-mask",
        .usage = "< IN > OUT",
        .summary =
            "Observes truth from real orbits or at random, and adds obs and obs_sd. The missions are jason,\n"
            "topex, envisat and gfo (together: nadir4), swot-nadir and swot-swath (together: swot), saral,\n"
            "sentinel3a and cryosat2. Land is never observed.",
        .example = "qg-sim --steps 100 | obs-mask --sat nadir4,swot --noise 0.01 -z > osse.svt",
        .options = options,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &settings, argc, argv);
}
