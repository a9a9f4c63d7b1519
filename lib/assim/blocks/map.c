/* Maps and members of a whole series, from those of its blocks. */
#include <math.h>
#include <string.h>

#include "assim/background.h"
#include "assim/blocks/parameters.h"
#include "assim/blocks/reader.h"
#include "assim/blocks/waters.h"
#include "assim/outputs.h"
#include "assim/tiling.h"

/* A solver may repeat work for each batch, so they are as large as the threads allow. */
enum { MOST_IN_A_BATCH = 24 };

typedef struct {
    sv_pool pool;
    sv_block block;
    double level;
    float *field; /* [steps][ny][nx]: the anomaly, which members are given and a map is to find */
} slot;

typedef struct {
    sv_job *job;
    sv_blocks state; /* a copy, since the trial reads the model while this map is being solved */
    sv_block_reader reader;
    sv_tiling tiling;
    slot *slots;
    int lead;
    bool draws;
    sv_domain part;        /* that the stage writes */
    double *perturbations; /* [ny][nx][members] */
} mapper;

static int gather(void *context, int index, const sv_piece pieces[SV_AXES], sv_error *error)
{
    mapper *m = context;
    slot *s = &m->slots[index];
    sv_pool_free(&s->pool);
    if (sv_block_read_to_map(&m->reader, pieces, m->lead, &s->block, &s->level, &s->pool, error))
        return -1;
    s->block.team = m->tiling.workers > 1 ? m->job->team : NULL;
    s->field = NULL;
    /* The stream's forecasts come from other windows than this, so their members solve again. */
    if (!m->draws || m->lead >= 0)
        return 0;
    if (!(s->field = sv_block_anomaly(&m->reader, pieces, s->level, "estimate", &s->pool, error)))
        return -1;
    for (size_t i = 0; i < sv_block_size(&s->block); i++)
        s->field[i] = isfinite(s->field[i]) ? s->field[i] : 0;
    return 0;
}

typedef struct {
    const mapper *mapper;
    const slot *slot;
    const sv_piece *pieces;
    float *targets;
    int batch;
    const float *fields; /* of one batch, whose members `targets` then starts with */
} drawing;

static int copy_member(void *context, long k, int worker, sv_error *error)
{
    const drawing *d = context;
    (void)worker;
    (void)error;
    sv_pieces_copy_targets(d->pieces, 1, d->fields + k * sv_block_size(&d->slot->block),
                           d->targets + k * sv_pieces_targets(d->pieces));
    return 0;
}

static int draw_batch(void *context, long index, int worker, sv_error *error)
{
    const drawing *d = context;
    const sv_blocks *state = &d->mapper->state;
    const sv_block *block = &d->slot->block;
    sv_members batch = d->mapper->job->members;
    size_t done = (size_t)index * d->batch, size = sv_pieces_targets(d->pieces);
    (void)worker;
    batch.first += (int)done;
    batch.count = SV_MIN(d->batch, batch.count - (int)done);
    sv_pool pool = {0};
    float *fields = SV_NEW(&pool, float, batch.count *sv_block_size(block));
    int status =
        fields ? sv_block_draw(state->solver, state->values, block, d->slot->field, batch, fields, error)
               : sv_fail_memory(error);
    drawing drawn = {d->mapper, d->slot, d->pieces, d->targets + done * size, .fields = fields};
    if (!status)
        status = sv_team_share(block->team, batch.count, copy_member, &drawn, error);
    sv_pool_free(&pool);
    return status;
}

static int solve(void *context, int index, int worker, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error)
{
    const mapper *m = context;
    slot *s = &m->slots[index];
    (void)worker;
    if (!s->field) {
        if (!(s->field = SV_NEW(&s->pool, float, sv_block_size(&s->block))))
            return sv_fail_memory(error);
        if (sv_block_solve(m->state.solver, m->state.values, &s->block, s->field, error))
            return -1;
    }
    if (m->draws) {
        sv_team *team = m->tiling.workers == 1 ? m->job->team : NULL;
        int count = m->job->members.count, threads = sv_team_size(team);
        drawing d = {m, s, pieces, values, .batch = SV_MIN((count + threads - 1) / threads, MOST_IN_A_BATCH)};
        return sv_team_try(team, (count + d.batch - 1) / d.batch, draw_batch, &d, error);
    }
    sv_block_add_mean(&m->reader, pieces, s->level, 1, s->field);
    sv_pieces_copy_targets(pieces, 1, s->field, values);
    return 0;
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    const mapper *m = context;
    sv_stage *stage = m->job->series.stage;
    size_t cells = sv_domain_cells(&m->part), count = (size_t)m->tiling.fields;
    for (size_t k = 0; k < count; k++)
        for (size_t cell = 0; cell < cells; cell++) {
            if (m->part.sea[cell] && !isfinite(fields[k * cells + cell]))
                return sv_fail(error, "%s found no finite map at step %ld; use --method fit or gauss",
                               m->job->method->name, t);
            m->perturbations[cell * count + k] = fields[k * cells + cell];
        }
    if (!m->draws)
        return sv_stage_put(stage, t, "estimate", fields, error);
    return sv_ensemble_put(stage, t, &m->part, "estimate", m->job->spread, m->perturbations, error);
}

static int read_model(mapper *m, sv_error *error)
{
    sv_job *job = m->job;
    sv_block_reader *reader = &m->reader;
    const sv_header *header = &job->model->header, *in = &job->series.stage->in;
    sv_box box;
    if (sv_parameters_load(&m->state, job, header, error) ||
        sv_number_load(header, "mean", -1e300, 1e300, &reader->climate.mean, error) ||
        sv_number_load(header, "variance", 0, 1e300, &reader->overall_variance, error) ||
        sv_climate_load(&reader->climate, job->model, in, &job->pool, error))
        return -1;
    job->usual_scale = reader->climate.maps || sv_has_background(in) ? 0 : sqrt(reader->overall_variance);
    /* On another grid, each block takes its variance from its own observations. */
    return -(sv_model_locate(header, in, &box) &&
             !(reader->variance = sv_model_get(job->model, "local_variance", 1, in, "", &job->pool, error)));
}

static int declare(mapper *m, sv_error *error)
{
    sv_job *job = m->job;
    sv_stage *stage = job->series.stage;
    if (!m->draws)
        return -(sv_outputs_declare(stage, (sv_outputs){.lead = m->lead}, error) ||
                 sv_header_set(&stage->out, SV_METHOD_ATTRIBUTE, job->method->name, error) ||
                 sv_parameters_store(&m->state, &stage->out, error));
    return -(!sv_stage_require(stage, "estimate", "make it with infer", error) ||
             (m->lead < 0 && sv_outputs_steps(&stage->in, SV_LEAD_ATTRIBUTE, &m->lead, error)) ||
             sv_ensemble_declare(&stage->out, job->members.count, "estimate", error));
}

static int plan(mapper *m, sv_error *error)
{
    sv_job *job = m->job;
    sv_stage *stage = job->series.stage;
    m->tiling = (sv_tiling){&job->series,  .fields = m->draws ? job->members.count : 1,
                            SV_FLOAT32,    .threaded = m->draws,
                            .context = m,  gather,
                            solve,         deliver,
                            .apart = true, .urgent = job->is_trial};
    sv_block_layouts(&m->reader, (sv_range){0, stage->in.time.count - 1}, m->tiling.layouts, &job->pool);
    if (m->lead >= 0)
        m->tiling.layouts[SV_TIME] = sv_block_forecasts(&m->reader, m->lead, 0, &job->pool);
    if (job->pool.failed)
        return sv_fail_memory(error);
    if (sv_tiling_plan(&m->tiling, job->team, "ask for fewer --members, or map a part with --shard-tiles",
                       error) ||
        sv_domain_crop(&m->part, &m->reader.domain, sv_stage_box(stage), &job->pool, error))
        return -1;
    m->slots = SV_NEW(&job->pool, slot, m->tiling.slots);
    m->perturbations = SV_NEW(&job->pool, double, m->tiling.fields *sv_domain_cells(&m->part));
    return job->pool.failed ? sv_fail_memory(error) : 0;
}

static int run(sv_job *job, bool draws, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    mapper m = {job, *(const sv_blocks *)job->state, .lead = job->lead, .draws = draws};
    /* The first step is read before any memory is taken for what the header only claims. */
    bool failed = (stage->in.time.count > 0 && !sv_stage_frame(stage, 0, error)) ||
                  sv_block_reader_open(&m.reader, job, error) || (job->model && read_model(&m, error)) ||
                  (draws && sv_parameters_load(&m.state, job, &stage->in, error)) || declare(&m, error) ||
                  plan(&m, error) || sv_tiling_run(&m.tiling, job->team, error);
    for (int i = 0; m.slots && i < m.tiling.slots; i++)
        sv_pool_free(&m.slots[i].pool);
    return -failed;
}

int sv_blocks_map(sv_job *job, sv_error *error)
{
    return run(job, false, error);
}

int sv_blocks_draw(sv_job *job, sv_error *error)
{
    return run(job, true, error);
}
