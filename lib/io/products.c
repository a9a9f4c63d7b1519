#include "io/products.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "io/values/components.h"
#include "io/values/words.h"

/* Rain and ice are 3 where nothing is known of them. */
#define KARIN_FLAGS                                                                                          \
    "@_qual==0; height_cor_xover_qual==0; ancillary_surface_classification_flag==0; "                        \
    "dynamic_ice_flag==0 or dynamic_ice_flag==3; rain_flag==0 or rain_flag==3"
#define IN_SITU_FLAGS "@_QC POSITION_QC JULD_QC TIME_QC PRES_QC DEPH_QC"

/* The first row that fits is taken. Unfiltered heights come before filtered ones, as their noise is white. */
static const sv_product PRODUCTS[] = {
    {.name = "the SWOT simulator's output",
     .attribute = "source",
     .value = "simulate*",
     .fields = "ssh_karin ssh_true simulated_true_ssh_karin",
     .height = SV_TOPOGRAPHY},
    {.name = "SWOT L2",
     .fields = "ssha_karin ssha_karin_2",
     .always = {.correction = "+height_cor_xover", .keep = KARIN_FLAGS},
     .advised = {.errors = "ssh_karin_uncert"},
     .needs_correction = true},
    {.name = "SWOT L2",
     .marks = "height_cor_xover",
     .fields = "ssh_karin ssh_karin_2",
     .height = SV_ELLIPSOIDAL,
     .needs_correction = true,
     .always = {.correction = "+height_cor_xover", .keep = KARIN_FLAGS},
     .advised = {.errors = "ssh_karin_uncert"}},
    {.name = "SWOT L3",
     .marks = "ssha_unfiltered ssha_filtered ssha_noiseless ssha_unedited",
     .attribute = "platform",
     .value = "swot",
     .fields = "ssha_unfiltered ssha ssha_filtered ssha_noiseless",
     .advised = {.keep = "quality_flag<=3"}},
    {.name = "SWOT L3", .fields = "ssha_unedited", .always = {.keep = "quality_flag<=3"}},
    {.name = "Copernicus along-track", .fields = "sla_unfiltered sla_filtered"},
    {.name = "RADS", .attribute = "title", .value = "RADS*", .fields = "sla adt_*"},
    {.name = "GHRSST L3S",
     .fields = "adjusted_sea_surface_temperature",
     .always = {.keep = "quality_level>=2"},
     .advised = {.keep = "quality_level>=4",
                 .errors = "adjusted_standard_deviation_error sses_standard_deviation"}},
    {.name = "AVHRR Pathfinder",
     .marks = "pathfinder_quality_level",
     .fields = "sea_surface_temperature",
     .always = {.keep = "quality_level>=2"},
     .advised = {.keep = "quality_level>=4; pathfinder_quality_level>=4"}},
    {.name = "GHRSST L2P or L3",
     .marks = "quality_level sses_bias sses_standard_deviation",
     .fields = "sea_surface_temperature",
     .always = {.keep = "quality_level>=2"},
     .advised = {.correction = "-sses_bias",
                 .keep = "quality_level>=4",
                 .errors = "sses_standard_deviation"}},
    {.name = "GHRSST L4", .fields = "analysed_sst", .advised = {.errors = "analysis_error"}, .gapless = true},
    {.name = "NASA's temperature",
     .marks = "qual_sst qual_sst4 qual_sst_triple",
     .fields = "sst sst4 sst_triple",
     .always = {.keep = "qual_@<=2"},
     .advised = {.keep = "qual_@<=1"},
     .times = SV_TIMES_OF_LINES},
    {.name = "NASA ocean colour L2",
     .marks = "l2_flags",
     .fields = "chlor_a *",
     .always = {.flags = "l2_flags",
                .bad = "ATMFAIL LAND HIGLINT HILT HISATZEN STRAYLIGHT CLDICE COCCOLITH HISOLZEN LOWLW "
                       "CHLFAIL NAVWARN MAXAERITER CHLWARN ATMWARN NAVFAIL FILTER"},
     .times = SV_TIMES_OF_LINES},
    {.name = "NASA ocean colour L3",
     .marks = "palette",
     .attribute = "processing_level",
     .value = "L3 Mapped",
     .fields = "chlor_a *",
     .times = SV_TIMES_OF_COVERAGE},
    /* Its codes lie above 1, and a copy that was unpacked no longer says which they are. */
    {.name = "NSIDC ice",
     .fields = "cdr_seaice_conc?(_monthly) seaice_conc?(_monthly)_cdr [FN][0-9][0-9]_ICECON",
     .units = "!(%|percent)",
     .always = {.keep = "@<=1"},
     .gapless = true},
    {.name = "OSI SAF ice",
     .marks = "status_flag total_standard_uncertainty total_uncertainty",
     .fields = "ice_conc",
     .always = {.flags = "status_flag", .bad = "land missing unclassified"},
     .advised = {.errors = "total_standard_uncertainty total_uncertainty total_standard_error"}},
    {.name = "Argo",
     .marks = "JULD_QC JULD+PRES CYCLE_NUMBER+PRES CYCLE_NUMBER+PRES_ADJUSTED PLATFORM_NUMBER+PRES",
     .fields = "TEMP TEMP_ADJUSTED PSAL PSAL_ADJUSTED *",
     .always = {.flags = IN_SITU_FLAGS, .bad = "0 3 4 9"},
     .adjusted = true},
    {.name = "Copernicus or OceanSITES in situ",
     .marks = "POSITION_QC TIME_QC DEPH_QC PRES_QC TEMP_QC PSAL_QC TEMP_ADJUSTED_QC",
     .fields = "TEMP SLEV PSAL *",
     .always = {.flags = IN_SITU_FLAGS, .bad = "3 4 9"},
     .adjusted = true},
};

/* For a file that has several variables, and is none of those. */
static const sv_product USUAL = {
    .fields = "sla ssha adt ssh zos ssh_karin sea_surface_temperature sst chlor_a chl sss"};

typedef struct {
    const sv_catalogue *catalogue;
    sv_request request; /* with what the product adds */
    const sv_product *product;
    sv_term field;
    char sum[4 * SV_ITEM_SIZE], error[SV_ITEM_SIZE];
} reading;

/* Whether the file has that variable, as it is written or in either case. Leaves `name` as the file has it.
 */
static bool has(const sv_catalogue *catalogue, char *name)
{
    int (*const cases[])(int) = {toupper, tolower};
    for (int k = 0; !catalogue->terms.has(catalogue->terms.file, name); k++) {
        if (k == SV_COUNT(cases))
            return false;
        for (char *letter = name; *letter; letter++)
            *letter = (char)cases[k]((unsigned char)*letter);
    }
    return true;
}

static bool is_empty(const sv_catalogue *catalogue, const char *name)
{
    return catalogue->is_empty && catalogue->is_empty(catalogue->terms.file, name);
}

static bool has_values(const sv_catalogue *catalogue, char *name)
{
    return has(catalogue, name) && !is_empty(catalogue, name);
}

static bool has_all(const sv_catalogue *catalogue, char *names)
{
    for (const char *at; (at = strsep(&names, "+"));) {
        char name[SV_ITEM_SIZE];
        snprintf(name, sizeof name, "%s", at);
        if (!has(catalogue, name))
            return false;
    }
    return true;
}

static bool is_marked(const sv_product *product, const sv_catalogue *catalogue)
{
    char names[SV_ITEM_SIZE];
    for (const char *list = product->marks; sv_next_word(&list, names);)
        if (has_all(catalogue, names))
            return true;
    if (!product->attribute)
        return !product->marks;
    return sv_is_like(catalogue->attribute(catalogue->terms.file, NULL, product->attribute), product->value);
}

static bool covers(const sv_product *product, const sv_catalogue *catalogue, const char *field)
{
    char pattern[SV_ITEM_SIZE];
    for (const char *list = product->fields; sv_next_word(&list, pattern);)
        if (sv_is_like(sv_last_part(field), pattern))
            return !product->units ||
                   sv_is_like(catalogue->attribute(catalogue->terms.file, field, "units"), product->units);
    return false;
}

/* Whether a later group has a variable of the same name, as the two halves of a swath may. */
static bool has_namesake(const sv_catalogue *catalogue, int index)
{
    const char *name = sv_last_part(catalogue->name(catalogue->terms.file, index)), *other;
    while ((other = catalogue->name(catalogue->terms.file, ++index)))
        if (strcmp(sv_last_part(other), name) == 0)
            return true;
    return false;
}

static const char *recommended(const sv_product *product, const sv_catalogue *catalogue)
{
    char pattern[SV_ITEM_SIZE];
    const char *name;
    for (const char *list = product->fields; sv_next_word(&list, pattern) && strcmp(pattern, "*") != 0;)
        for (int i = 0; (name = catalogue->name(catalogue->terms.file, i)); i++)
            if (sv_is_like(sv_last_part(name), pattern))
                return has_namesake(catalogue, i) ? NULL : name;
    return NULL;
}

/* A product's field that is declared and empty gives way to a later product's, but not to another kind of
 * height. */
static const char *choose_field(const sv_request *request, const sv_catalogue *catalogue, sv_error *error)
{
    if (request->component)
        return sv_component_name(catalogue, request->component, error);
    void *file = catalogue->terms.file;
    const bool free_to_choose = !sv_request_is_auxiliary(request) && !catalogue->terms.has(file, request->as);
    const char *field = NULL, *other;
    for (const sv_product *product = PRODUCTS; free_to_choose && product < PRODUCTS + SV_COUNT(PRODUCTS);
         product++) {
        if (!(other = recommended(product, catalogue)) || !is_marked(product, catalogue))
            continue;
        if (field &&
            (other == field || product->height || !is_empty(catalogue, field) || is_empty(catalogue, other)))
            break;
        field = other;
    }
    if (field || (field = catalogue->only(file, request->as, error)))
        return field;
    if (free_to_choose && (field = recommended(&USUAL, catalogue)))
        sv_note(request->notes, catalogue->path,
                "has several variables, and %s is read; --var chooses another", field);
    return field;
}

/* Copies `length` bytes of a text of the table, with the field's name for each @. */
static void expand(const reading *r, const char *text, size_t length, char copy[SV_ITEM_SIZE])
{
    *copy = '\0';
    for (size_t i = 0, used = 0; i < length; i++, used = strlen(copy)) {
        if (text[i] == '@')
            snprintf(copy + used, SV_ITEM_SIZE - used, "%.100s", sv_last_part(r->field.name));
        else
            snprintf(copy + used, SV_ITEM_SIZE - used, "%c", text[i]);
    }
}

static int add_correction(reading *r, const char *correction, sv_error *error)
{
    char name[SV_ITEM_SIZE];
    if (!correction || strstr(r->request.variable, correction + 1))
        return 0;
    snprintf(name, sizeof name, "%s", correction + 1);
    if (r->product->needs_correction && !has(r->catalogue, name))
        return sv_fail(error,
                       "is %s, whose %s is off by metres without %s; fetch that variable too, or give --raw "
                       "if it has been added",
                       r->product->name, r->field.name, correction + 1);
    if (r->product->needs_correction || has_values(r->catalogue, name)) {
        snprintf(r->sum, sizeof r->sum, "%.700s%c%s", r->request.variable, *correction, name);
        r->request.variable = r->sum;
    }
    return 0;
}

static void add_error(reading *r, const char *errors)
{
    sv_request *request = &r->request;
    while (sv_request_is_observed(request) && !request->noise && !request->noise_variable &&
           sv_next_word(&errors, r->error))
        if (has_values(r->catalogue, r->error))
            request->noise_variable = r->error;
}

/* The user's --keep overrules a condition whose variable it names. */
static int add_screens(const reading *r, const sv_treatment *treatment, sv_formula *formula, sv_error *error)
{
    char text[SV_ITEM_SIZE], name[SV_ITEM_SIZE];
    const sv_term_source *terms = &r->catalogue->terms;
    for (const char *at = treatment->keep; at && *at; at += strspn(at, "; ")) {
        expand(r, at, strcspn(at, "<=>"), name);
        expand(r, at, strcspn(at, ";"), text);
        at += strcspn(at, ";");
        if (terms->has(terms->file, name) && !sv_condition_names(&formula->keep, &formula->terms, name) &&
            sv_condition_add(&formula->quality, text, &formula->terms, terms, error))
            return -1;
    }
    for (const char *list = treatment->flags; sv_next_word(&list, text);) {
        expand(r, text, strlen(text), name);
        if (has(r->catalogue, name) && sv_formula_add_screen(formula, name, treatment->bad, error))
            return -1;
    }
    return 0;
}

static void tell(const reading *r, const sv_formula *formula, bool named)
{
    const sv_request *request = &r->request;
    const sv_treatment *advised = &r->product->advised;
    const bool screens = formula->quality.length > 0 || formula->screen_count > 0;
    const char *adjusted = r->product->adjusted && !request->raw ? ", adjusted where it has been" : "";
    const char *flags = screens ? ", less what its flags condemn" : "";
    char noise[2 * SV_ITEM_SIZE] = "";
    if (request->noise_variable)
        snprintf(noise, sizeof noise, " --noise-var %s", request->noise_variable);
    sv_note(request->notes, r->catalogue->path, "is %s, and is read with --var %s%s%s%s", r->product->name,
            request->variable, noise, adjusted, flags);
    if (named && !request->raw && advised->keep && request->keep.count == 0)
        sv_note(request->notes, r->catalogue->path, "without --var, the producer's advice applies too: %s",
                advised->keep);
}

static int find_product(reading *r, sv_error *error)
{
    const sv_catalogue *catalogue = r->catalogue;
    const char *sum = r->request.variable;
    sv_terms terms = {0};
    if (sv_terms_add(&terms, &catalogue->terms, sum, strlen(sum), error))
        return -1;
    r->field = terms.list[0];
    if (r->field.factor < 0 || !catalogue->terms.has(catalogue->terms.file, r->field.name))
        return 0;
    for (const sv_product *product = PRODUCTS; !r->product && product < PRODUCTS + SV_COUNT(PRODUCTS);
         product++)
        if (covers(product, catalogue, r->field.name) && is_marked(product, catalogue))
            r->product = product;
    return 0;
}

int sv_product_read(const sv_request *request, const sv_catalogue *catalogue, const char *units,
                    const sv_product **product, sv_formula *formula, sv_quantity *quantity, sv_error *error)
{
    void *file = catalogue->terms.file;
    reading r = {.catalogue = catalogue, .request = *request};
    const char *asked = request->variable ? request->variable : choose_field(request, catalogue, error);
    if (!(r.request.variable = asked) || find_product(&r, error))
        return -1;

    /* The formula. */
    const sv_treatment *treatments[2];
    int count = 0;
    if (r.product && !request->raw)
        treatments[count++] = &r.product->always;
    if (count > 0 && !request->variable)
        treatments[count++] = &r.product->advised;
    for (int i = 0; i < count; i++) {
        if (add_correction(&r, treatments[i]->correction, error))
            return -1;
        add_error(&r, treatments[i]->errors);
    }
    if (sv_formula_parse(formula, &r.request, catalogue->path, &catalogue->terms, error))
        return -1;
    for (int i = 0; i < count; i++)
        if (add_screens(&r, treatments[i], formula, error))
            return -1;
    if ((*product = r.product))
        tell(&r, formula, request->variable != NULL);

    /* What it gives. */
    const bool plain = r.field.factor > 0 && formula->summands == 1 + (r.request.variable != asked);
    quantity->units = *units ? units : catalogue->attribute(file, r.field.name, "units");
    quantity->title = plain ? catalogue->attribute(file, r.field.name, "long_name") : "";
    if (!*quantity->title)
        quantity->title = asked;
    sv_quantity_describe(quantity, formula, catalogue, plain);
    if (plain && r.product && r.product->height)
        quantity->standard_name = sv_height_name(quantity->height = r.product->height);
    return 0;
}

int sv_product_adjust(const sv_product *product, const sv_request *request, const sv_catalogue *catalogue,
                      sv_formula *formula, sv_error *error)
{
    for (int i = 0, count = formula->terms.count; product && product->adjusted && !request->raw && i < count;
         i++) {
        sv_term *term = &formula->terms.list[i];
        char name[2 * SV_ITEM_SIZE];
        const int stem = (int)strlen(term->name) - (sv_is_like(term->name, "*_QC") ? 3 : 0);
        snprintf(name, sizeof name, "%.*s_ADJUSTED%s", stem, term->name, term->name + stem);
        if (sv_formula_test_of(formula, i) || !has(catalogue, name))
            continue;
        if ((term->adjusted = sv_formula_add_term(formula, name, error)) < 0)
            return -1;
        formula->terms.list[term->adjusted].measures = term->measures;
    }
    return 0;
}
