#include "train/periods.h"

enum { VALIDATION_PART = 6, LEAST_VALIDATION = 5 };

int choose_periods(const sv_header *header, const char *train_text, const char *valid_text, sv_range *train,
                   sv_range *valid, sv_error *error)
{
    *train = (sv_range){0, header->time.count - 1};
    if (train_text && sv_range_parse(train_text, &header->time, header->calendar, train, error))
        return sv_fail_within(error, "--train");
    if (valid_text && sv_range_parse(valid_text, &header->time, header->calendar, valid, error))
        return sv_fail_within(error, "--valid");
    /* Validation is taken out of the training period, since what follows it may be meant for testing. */
    if (!valid_text) {
        long steps = train->last - train->first + 1;
        steps = SV_MIN(SV_MAX(steps / VALIDATION_PART, LEAST_VALIDATION), steps / 2);
        *valid = (sv_range){train->last - steps + 1, train->last};
    }
    if (!valid_text || !train_text)
        train->last = valid->first - 1;
    if (train->last < train->first || valid->last < valid->first)
        return sv_fail(error, "there are no steps left to train or validate on; give --train and --valid, on "
                              "a series of two steps or more");
    if (train->first <= valid->last && valid->first <= train->last)
        return sv_fail_usage(error,
                             "--train (steps %ld..%ld) and --valid (steps %ld..%ld) overlap; keep them apart",
                             train->first, train->last, valid->first, valid->last);
    return 0;
}
