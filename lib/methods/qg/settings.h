/* The parameters of the method qg, by their place among its values (docs/qg.md). */
#ifndef SV_METHODS_QG_SETTINGS_H
#define SV_METHODS_QG_SETTINGS_H

enum {
    SV_QG_MODEL_ERROR,
    SV_QG_NOISE,
    SV_QG_LENGTH,
    SV_QG_DEEP,
    SV_QG_RADIUS,
    SV_QG_SIGNAL,
    SV_QG_LARGE,
    SV_QG_TIME,
    SV_QG_PERIOD,
    SV_QG_DEEP_LENGTH,
    SV_QG_DEEP_TIME,
    SV_QG_LARGE_LENGTH,
    SV_QG_PASS_ERROR,
    SV_QG_MEAN_FLOW,
    SV_QG_SMOOTHNESS,
    SV_QG_TUNED, /* train searches those above */
    SV_QG_MDT = SV_QG_TUNED,
    SV_QG_CONTRAST,
    SV_QG_CELL,
    SV_QG_ITERATIONS,
    SV_QG_COARSE,
    SV_QG_LARGE_SHARE,
};

#endif
