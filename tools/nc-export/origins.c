#include "nc-export/origins.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Cuts the next word off a line of history, in place, and takes away its quotes. */
static char *next_word(char **line)
{
    char *word = *line, *from = word, *to = word;
    for (bool quoted = false; *from && (quoted || *from != ' '); from++) {
        if (*from == '\'') {
            quoted = !quoted;
            continue;
        }
        from += !quoted && *from == '\\' && from[1];
        *to++ = *from;
    }
    *line = from + (*from == ' ');
    *to = '\0';
    return word;
}

/* A line does not tell an operand from an option's value, such as the obs of --as. So after an option, a word
 * counts only if it names a plain file. */
static void add_inputs(sv_files *files, char *line)
{
    for (bool after_option = false; *line && *line != '#';) {
        const char *word = next_word(&line);
        struct stat s;
        if (stat(word, &s) != 0 || !after_option || S_ISREG(s.st_mode))
            sv_files_add(files, word, SV_FILE_INPUT);
        after_option = *word == '-' && !strchr(word, '=');
    }
}

int origins_spare(const sv_header *header, const char *output, sv_file_use use, sv_error *error)
{
    if (access(output, F_OK) != 0)
        return 0;
    sv_files files = {0};
    sv_files_add(&files, output, use);
    for (int i = 0; i < header->history_count; i++) {
        char *line = sv_pool_text(&files.pool, header->history[i]);
        if (line && strcmp(next_word(&line), "nc-import") == 0)
            add_inputs(&files, line);
    }
    const int status = sv_files_check(&files, false, error);
    sv_pool_free(&files.pool);
    return status ? sv_fail_within(error, "by the stream's history, which --force overrules") : 0;
}
