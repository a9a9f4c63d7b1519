/* A validation's loss, kept in parts, so that a gain can be told from chance. */
#ifndef SV_OPTIM_LOSS_H
#define SV_OPTIM_LOSS_H

enum { SV_LOSS_PARTS = 32 };

/* The loss is the sum of the parts. Each is that of its own data, the same for every candidate, and should be
 * nearly independent of the others. One that has no data is 0. */
typedef struct {
    double parts[SV_LOSS_PARTS];
} sv_loss;

double sv_loss_total(const sv_loss *loss);

/* How far `loss` is below `rival`, in standard errors of that difference, which come from its spread over the
 * parts. What is hard for both cancels. It is -INFINITY if `loss` is not finite. */
double sv_loss_lead(const sv_loss *loss, const sv_loss *rival);

/* Leads that chance gives one time in three, and one in forty. */
#define SV_LIKELY_LEAD 0.5
#define SV_CLEAR_LEAD 2.0

#endif
