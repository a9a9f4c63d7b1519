#include <string.h>
#include <unistd.h>

#include "common/tool.h"
#include "io/export/export.h"
#include "io/export/scores.h"
#include "nc-export/origins.h"

static int name_files(tool *self, void *settings, sv_files *files, sv_error *error)
{
    const sv_texts *scores = &((const sv_exporting *)settings)->scores;
    if (strcmp(self->operands[0], "-") == 0)
        return sv_fail_usage(error, "NetCDF and Zarr cannot go to a pipe; name a file");
    sv_files_add(files, self->operands[0], sv_export_use(self->operands[0], settings));
    for (int i = 0; i < scores->count; i++)
        sv_files_add(files, sv_scores_path(scores->items[i]), SV_FILE_INPUT);
    return 0;
}

static int run(tool *self, void *data, sv_error *error)
{
    sv_exporting *settings = data;
    const char *path = self->operands[0];
    settings->force = self->force;
    if (sv_stage_open(&self->stage, NULL, error))
        return -1;
    /* A stream in a file may be old or from another folder, where the same name was another file's. */
    const bool piped = lseek(STDIN_FILENO, 0, SEEK_CUR) < 0;
    if (piped && !self->force && origins_spare(&self->stage.in, path, sv_export_use(path, settings), error))
        return -1;
    return sv_export(&self->stage, path, settings, error);
}

int main(int argc, char **argv)
{
    static const char *const names[] = {"stream", "duacs", "duacs-adt", NULL};
    sv_exporting settings = {.deflate = 1};
    const sv_option options[] = {
        SV_CHOICE("--names", &settings.names, names,
                  "duacs names estimate sla, as DUACS does; duacs-adt, adt"),
        SV_TEXT("--title", &settings.title, "TEXT", "the file's title"),
        SV_TEXTS("--score", &settings.scores, "[NAME=]FILE",
                 "add the JSON of score as attributes, such as NAME_rmse [score]"),
        SV_TEXT("--date", &settings.date, "DATE",
                "give a series without dates some: its times are days from this one"),
        SV_INTEGER("--deflate", &settings.deflate, "LEVEL", 0, 9, "compression, from 0 for none to 9"),
        SV_FLAG("--quick", &settings.quick, "in NetCDF, compress only the fields that are mostly missing"),
        SV_FLAG("--time-first", &settings.time_first, "put time before member, as CDO needs"),
        SV_INTEGER("--zarr", &settings.zarr, "VERSION", 2, 3,
                   "write Zarr of this version, whatever the name"),
        {0},
    };
    tool self = {
        .name = "nc-export",
        .usage = "FILE < IN",
        .summary = "Writes a stream as CF NetCDF-4, each variable under its own name on the axes (member,) "
                   "time, y, x.\n"
                   "A name that ends in .zarr or .zarr.zip gets the same as a Zarr store, of version 2.\n"
                   "FILE appears, or is replaced, only when the whole stream has been written.",
        .example = "svt-select --var estimate,sd < map.svt | nc-export map.nc",
        .options = options,
        .least_operands = 1,
        .most_operands = 1,
        .replaces = true,
        .name_files = name_files,
        .run = run,
    };
    int status = tool_main(&self, &settings, argc, argv);
    /* HDF5's exit handler crashes on a file that it failed to close, as on a full disk. */
    if (status)
        _exit(status);
    return 0;
}
