/* Text is refused with a message, or gives finite values at places on the globe. */
#include <math.h>

#include "fuzz/support/fuzz.h"
#include "io/text/table.h"

static void read_table(FILE *file, const sv_request *request)
{
    sv_text_table table = {0};
    sv_error error = {0};
    sv_measurement sample;
    sv_fate fate;
    rewind(file);
    int status = sv_text_table_open(&table, file, request, "input", "", &error) ? -1 : 1;
    while (status > 0 && (status = sv_text_table_next(&table, &sample, &fate, &error)) > 0)
        assert(!(fabs(sample.y) > 90) && !isinf(sample.time) && (fate != SV_KEPT || isfinite(sample.value)));
    assert(status == 0 || *error.message);
    sv_text_table_close(&table);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_file(data, size);
    sv_request request = sv_request_defaults();
    read_table(input.file, &request);
    request.variable = "value";
    request.keep = (sv_texts){1, {"variable==sla"}};
    read_table(input.file, &request);
    request.coordinates = "1,2,3";
    request.variable = "4-1";
    request.keep = (sv_texts){1, {"4&3!=1 or 5==a"}};
    request.date_order = SV_MONTH_FIRST;
    request.time_units = "months since 2000-01-31";
    read_table(input.file, &request);
    fclose(input.file);
    return 0;
}
