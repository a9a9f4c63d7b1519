#include "score/ledger.h"

#include "score/constant.h"

/* A day with fewer points has no score of its own. */
enum { LEAST_IN_A_DAY = 10 };

static const char TOO_LARGE[] = "the errors are too large to sum";

sv_ledger *sv_ledger_new(sv_ledgers *all, const char *why_no_resolution)
{
    sv_ledger *ledger = SV_NEW(&all->pool, sv_ledger, 1);
    if (!ledger || !(ledger->ranks = SV_NEW(&all->pool, long, all->rank_count)))
        return NULL;
    ledger->resolution = (sv_resolution){NAN, NAN, why_no_resolution};
    return ledger;
}

static void end_period(const sv_ledgers *all, sv_ledger *l)
{
    double mu = sv_tally_summary(&l->period, all->members).mu, change = mu - l->mu_mean;
    if (!isnan(mu) && (!all->of_points || l->period.count >= LEAST_IN_A_DAY)) {
        l->mu_mean += change / ++l->mu_count;
        l->mu_squares += change * (mu - l->mu_mean);
    }
    l->period = (sv_tally){0};
}

/* NULL without memory. */
static sv_squares *find_pass(sv_ledgers *all, sv_ledger *l, long number)
{
    for (long i = l->pass_count - 1; i >= 0 && i >= l->pass_count - SV_OPEN_PASSES; i--)
        if (l->pass_numbers[i] == number)
            return &l->passes[i];
    l->pass_numbers = sv_pool_grow(&all->pool, l->pass_numbers, (size_t)l->pass_count, sizeof(long));
    l->passes = sv_pool_grow(&all->pool, l->passes, (size_t)l->pass_count, sizeof *l->passes);
    if (all->pool.failed)
        return NULL;
    l->pass_numbers[l->pass_count] = number;
    l->passes[l->pass_count] = (sv_squares){0};
    return &l->passes[l->pass_count++];
}

void sv_ledger_add(sv_ledgers *all, sv_ledger *l, const sv_entry *entry)
{
    const sv_value_scores *v = &entry->scores;
    if (isnan(v->error) || all->pool.failed) {
        l->missing++;
        return;
    }
    double time = all->of_points ? floor(entry->place[2]) : entry->place[2];
    if (time != l->period_time)
        end_period(all, l);
    l->period_time = time;
    sv_tally_add(&l->period, v);
    sv_tally_add(&l->total, v);
    sv_sizes_add(&l->errors, v->error, fabs(v->error), 0, &all->pool);
    if (all->rank_count)
        l->ranks[v->rank]++;
    if (!isnan(v->variance))
        sv_sizes_add(&l->spreads, sqrt(v->variance), v->variance, v->mean_error * v->mean_error, &all->pool);
    if (l->track)
        sv_track_add(l->track, entry->place[0], entry->place[1], entry->place[2], v);
    sv_squares *pass = isfinite(entry->other) ? find_pass(all, l, entry->pass) : NULL;
    if (pass) {
        pass->own += v->error * v->error;
        pass->other += (entry->other - v->truth) * (entry->other - v->truth);
        l->compared++;
    }
}

sv_squares sv_ledger_squares(const sv_ledger *l)
{
    sv_squares sum = {0};
    for (long i = 0; i < l->pass_count; i++)
        sum = (sv_squares){sum.own + l->passes[i].own, sum.other + l->passes[i].other};
    return sum;
}

static sv_comparison compare(const sv_ledgers *all, const sv_ledger *l)
{
    if (l->compared == 0) {
        const sv_figure none = {NAN, "there is no other map"};
        return (sv_comparison){none, none, none, none, .missing = (long)l->total.count};
    }
    sv_gain gain = sv_gain_bootstrap(l->passes, l->pass_count, all->seed);
    const char *why = "a map has no error, or one too large to sum";
    if (l->pass_count < SV_LEAST_GROUPS)
        why = all->of_points ? "an interval takes at least 4 passes" : "an interval takes at least 4 steps";
    return (sv_comparison){
        .rmse = sv_figure_of(sqrt(sv_ledger_squares(l).other / (double)l->compared), TOO_LARGE),
        .gain = sv_figure_of(gain.value, "the other map has no error to compare with"),
        .low = sv_figure_of(gain.low, why),
        .high = sv_figure_of(gain.high, why),
        .values = l->compared,
        .missing = (long)l->total.count - l->compared,
        .passes = l->pass_count,
        .block = gain.block,
    };
}

static void score_spread(const sv_ledgers *all, const sv_ledger *l, const sv_summary *sum, sv_scores *scores)
{
    const char *why = all->rank_count ? TOO_LARGE : all->why_no_spread, *why_no_crps = why;
    if (all->members == 1) {
        why = "one member has no spread";
        why_no_crps = "the fair CRPS takes two members; try --crps plain";
    }
    scores->crps = sv_figure_of(sum->crps, why_no_crps);
    scores->crps_constant = sv_figure_of(sv_best_constant_crps(&l->errors), TOO_LARGE);
    scores->spread = sv_figure_of(sum->spread, why);
    scores->spread_skill = sv_figure_of(
        sum->spread_skill, isnan(sum->spread) ? why : "there is no error to compare the spread with");
    scores->coverage90 = sv_figure_of(sum->coverage90, why);
    sv_spread_skill_quintiles(&l->spreads, all->members, scores->spread_skill_quintiles);
}

sv_scores sv_ledger_scores(const sv_ledgers *all, sv_ledger *l)
{
    static const char no_truth[] = "the truth is zero everywhere", no_day[] = "no day has 10 points";
    end_period(all, l);
    if (l->track)
        l->resolution.wavelength = sv_track_resolution(l->track, &l->resolution.why_none);
    const sv_summary sum = sv_tally_summary(&l->total, all->members);
    const char *why_no_period = all->of_points ? no_day : no_truth;
    sv_scores scores = {
        .rmse = sv_figure_of(sum.rmse, TOO_LARGE),
        .bias = sv_figure_of(sum.bias, TOO_LARGE),
        .correlation = sv_figure_of(sum.correlation, "the map or the truth does not vary"),
        .mu = sv_figure_of(sum.mu, l->total.truth_squares > 0 ? TOO_LARGE : no_truth),
        .sigma = sv_figure_of(sqrt(l->mu_squares / l->mu_count), l->mu_count > 0 ? TOO_LARGE : why_no_period),
        .lambda_x = sv_figure_of(l->resolution.wavelength, l->resolution.why_none),
        .lambda_t = sv_figure_of(l->resolution.period, l->resolution.why_none),
        .ranks = l->ranks,
        .versus = compare(all, l),
        .values = (long)l->total.count,
        .missing = l->missing,
    };
    if (all->of_points) {
        scores.mu = sv_figure_of(l->mu_count > 0 ? l->mu_mean : NAN, no_day);
        scores.lambda_t = sv_figure_of(NAN, "points give no resolved period");
    }
    score_spread(all, l, &sum, &scores);
    return scores;
}
